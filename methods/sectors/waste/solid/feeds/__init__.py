"""The feeds of solid waste."""
