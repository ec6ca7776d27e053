"""The feeds of this sector."""
