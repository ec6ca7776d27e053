"""Reference tables: labels and their synonyms, units, months and codes."""
