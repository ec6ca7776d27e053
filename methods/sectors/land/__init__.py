"""Land use, land-use change and forestry (sector 4)."""
