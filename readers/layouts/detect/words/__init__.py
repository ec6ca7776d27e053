"""What words mean: the keyword tables, and the search for units, periods and countries in text."""
