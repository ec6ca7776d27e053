"""Any file to sheets of text cells. `sheet.py` describes what callers get."""

from stocktake.readers.formats.detect import open_sheets
from stocktake.readers.formats.sheet import Block, CellKind, Merge, Sheet

__all__ = ["Block", "CellKind", "Merge", "Sheet", "open_sheets"]
