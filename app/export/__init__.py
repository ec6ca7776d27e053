"""Exporting a snapshot as a workbook, CSV, Parquet or PRIMAP2's interchange format."""
