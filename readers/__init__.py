"""Fetches files and database extracts, and reads them into batches of cells."""
