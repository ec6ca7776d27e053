"""The steward's desk: pages rendered on the server, over one workspace."""
