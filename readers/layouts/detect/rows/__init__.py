"""What only the rows can show: which are data, the decimal mark, nesting, totals."""
