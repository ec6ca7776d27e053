"""The equations and their default tables."""
