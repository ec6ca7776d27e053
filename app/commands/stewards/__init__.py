"""Commands for reviewing failures."""
