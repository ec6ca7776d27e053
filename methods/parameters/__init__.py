"""Loading the default parameters and the country's own."""
