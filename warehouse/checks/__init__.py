"""Checks of what has arrived against its history, and of figures against one another."""
