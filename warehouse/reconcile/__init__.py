"""Deciding which figures count, where several describe the same thing.

`revisions/` runs first, and compares figures with the same key within one source. `overlaps/` then
compares what is left by its label paths: totals with their parts, and sources with each other.
"""
