"""The settings in `inventory.toml`."""
