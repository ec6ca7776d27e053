"""A snapshot as the Common Reporting Tables (CRT) see it, and its hand-over in their forms."""
