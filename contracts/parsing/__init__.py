"""Periods, numbers, units and labels, as publishers write them."""
