"""The desk's pages. Each module has a router, which `application.py` includes."""
