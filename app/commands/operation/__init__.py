"""Commands that run the refresh and monitor it."""
