"""Industrial processes and product use (2)."""
