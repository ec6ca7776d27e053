"""The feed of refrigerants."""
