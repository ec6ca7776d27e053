"""Scripts that run in processes of their own. None imports the harness."""
