"""Versions of the inventory that never change."""
