"""Commands that query, explain and hand on the inventory."""
