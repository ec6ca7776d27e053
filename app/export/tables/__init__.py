"""The tables that the report, the workbook and the document share."""

from stocktake.export.tables.emissions import (
    NOTATIONS,
    SECTORS,
    approaches,
    comparison,
    completeness,
    key_categories,
    own_figure,
    scope,
    tree,
)
from stocktake.export.tables.inputs import applies_to, factors, failures, method, sources
from stocktake.export.tables.ranges import total_and_trend, uncertainty
from stocktake.export.tables.recalculated import cause, change, changes, recalculations
from stocktake.export.tables.table import (
    CODE,
    KILO,
    ExportTable,
    Kind,
    TableColumn,
    TableRow,
    Value,
    shown,
    words,
)

__all__ = [
    "CODE",
    "KILO",
    "NOTATIONS",
    "SECTORS",
    "ExportTable",
    "Kind",
    "TableColumn",
    "TableRow",
    "Value",
    "applies_to",
    "approaches",
    "cause",
    "change",
    "changes",
    "comparison",
    "completeness",
    "factors",
    "failures",
    "key_categories",
    "method",
    "own_figure",
    "recalculations",
    "scope",
    "shown",
    "sources",
    "total_and_trend",
    "tree",
    "uncertainty",
    "words",
]
