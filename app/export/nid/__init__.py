"""The tables of the National Inventory Document, as a DOCX file for the compiler to write on."""

from stocktake.export.nid.outline import document

__all__ = ["document"]
