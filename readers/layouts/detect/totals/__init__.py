"""Totals within one table whose labels don't say what they add up."""
