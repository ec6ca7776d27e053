"""Commands that query, explain, release and export the inventory."""
