"""Energy (sector 1)."""
