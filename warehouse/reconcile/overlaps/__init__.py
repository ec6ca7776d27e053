"""Totals that come with their parts, and sources that describe the same thing."""
