"""Where files come from: an inbox, a database or a URL."""
