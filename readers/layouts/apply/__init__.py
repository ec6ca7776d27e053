"""Turning a table with a known layout into cells."""
