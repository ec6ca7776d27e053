"""A snapshot as one HTML file, for reading and printing."""
