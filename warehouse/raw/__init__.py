"""The delivered files: finding new ones, and archiving them unchanged."""
