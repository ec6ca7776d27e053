"""Turning the figures in force into yearly activity, which is what the methods read."""
