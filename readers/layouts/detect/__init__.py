"""Working out the layout of a file."""
