"""A snapshot as files for others: a workbook, CSV, Parquet or PRIMAP2's interchange format."""
