"""Checks of new deliveries against their history and each other, with Great Expectations.

Each check is declared in one file in `rules/`. `rule.py` says what a declaration contains.
"""
