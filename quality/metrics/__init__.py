"""Calculations that several checks share."""
