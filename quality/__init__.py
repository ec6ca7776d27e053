"""Checks of new deliveries against their history, with Great Expectations."""
