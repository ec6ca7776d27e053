"""Settling an energy balance: its signs, its totals, and whether it adds up."""
