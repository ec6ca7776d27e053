"""The methods, by sector of the inventory."""
