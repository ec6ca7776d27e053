"""Reads a Party's workbooks of Common Reporting Tables (CRT), or of the older format (CRF).

`outline` gives each row its category, `table` reads one sheet, `counting` picks the cells that
count, and `submission` puts a workbook's tables together.
"""
