"""A workbook for each year, laid out as the Common Reporting Tables. It starts in `book.py`."""
