"""What each column of a table is. The steps fill in a `Plan`, in the order of `planning.py`."""
