"""Totals beside their parts, and sources that overlap."""
