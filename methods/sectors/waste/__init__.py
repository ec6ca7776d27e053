"""Waste (sector 5)."""
