"""Stocktake: a national greenhouse-gas inventory as a data workflow."""
