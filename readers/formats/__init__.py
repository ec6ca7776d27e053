"""Reads any supported file as sheets of text cells, which `sheet.py` describes."""

from stocktake.readers.formats.detect import open_sheets
from stocktake.readers.formats.sheet import Block, CellKind, Merge, Sheet

__all__ = ["Block", "CellKind", "Merge", "Sheet", "open_sheets"]
