"""The views, and replacing the file that analysts open."""
