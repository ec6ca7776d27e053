"""Why two snapshots differ, and what other choices would change."""
