"""How methods are declared, given their parameters, and run."""
