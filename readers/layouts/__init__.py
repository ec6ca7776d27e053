"""From sheets of text to figures.

A sheet is cut into `tables`; a `plan` says what each column of a table is; `melt` turns its rows
into `cells`. Whole files then have their `repeats` dropped and their unnamed `totals` found.
"""
