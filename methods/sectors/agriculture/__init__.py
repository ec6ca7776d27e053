"""Agriculture (sector 3)."""
