"""Telling an energy balance from other files, by the flows that it names."""

from pathlib import Path

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.labels import PRODUCT_THEN_FLOW, known
from stocktake.contracts.reference.flows import Role, roles
from stocktake.readers.formats import open_sheets
from stocktake.readers.layouts.detect.tables.sample import TEXT, load, shape_of

BALANCE, SALES = "energy_balance", "fuel_sales"
AS_SALES = (
    "This file looks like an energy balance. As fuel sales its supply is left out, and its signs "
    "and subtotals need settings."
)
MOST_SHEETS = 5
MOST_TEXTS = 400  # Of one column.
# A table of sales may have imports or power stations, but a balance has all three of these.
SIDES = (
    {Role.SUPPLY, Role.EXPORT, Role.TOTAL_SUPPLY},
    {Role.PLANT, Role.CONVERTER, Role.OWN_USE, Role.TOTAL},
    {Role.FINAL, Role.TOTAL_FINAL},
)


def is_balance(path: Path, name: str = "") -> bool:
    """Say whether one of a file's first sheets names supply, transformation and final use."""
    try:
        for sheet in open_sheets(path, name or path.name)[:MOST_SHEETS]:
            columns = load(sheet)[0].columns.values()
            texts = {text for cells in columns for text in cells.texts[:MOST_TEXTS]}
            found = {_role(text.strip()) for text in texts if shape_of(text) == TEXT}
            if all(found & side for side in SIDES):
                return True
    except Unreadable:  # Reading it will say why.
        pass
    return False


def _role(text: str) -> Role | None:
    flow = known("flow", text) or known("flow", text.partition(PRODUCT_THEN_FLOW)[2])
    return roles().get(flow or "")
