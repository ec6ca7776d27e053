"""Stocktake: a national greenhouse-gas inventory as a data workflow."""

from stocktake.contracts.errors import StocktakeError
from stocktake.workspace import Workspace

__all__ = ["StocktakeError", "Workspace"]
