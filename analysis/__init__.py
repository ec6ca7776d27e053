"""Questions to snapshots: where from, why it changed, how sure."""
