"""From a delivered file to validated figures in the store."""
