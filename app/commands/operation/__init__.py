"""Commands that run the refresh and watch it."""
