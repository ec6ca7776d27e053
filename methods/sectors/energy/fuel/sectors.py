"""Allocates fuel sales to the sectors that burned them, by product and sales channel."""

import numpy as np
import pandas as pd

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.fixes import parameter
from stocktake.methods.categories import NON_ENERGY
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Mask
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.messages import add_row
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.sectors.energy.fuel.products import BASE_FUELS, of_kind

NO_SECTOR = "1.A.5"
# The categories to which the channel alone may send aviation fuel, and marine fuel.
FLYING = ("1.A.3.a", "1.D.1.a", "1.D.2", "1.A.5.b", NON_ENERGY)
SAILING = ("1.A.3.d", "1.D.1.b", "1.A.4.c.iii", "1.D.2", "1.A.5.b", NON_ENERGY)


def by_sector(context: Context, sales: pd.DataFrame) -> pd.DataFrame:
    """Return the sales with a row for each sector that has a share in them.

    `shared` rows have a `sector_share`. `unplaced` rows are fuel for aircraft or ships that could
    be either domestic or an international bunker. To count bitumen as burned, or jet fuel as an
    industrial fuel, the `sector_share` must name the product; one for the whole channel won't do.
    """
    rows = context.expand(sales, "sector_share")
    match = context.match(CodedFrame(rows), "sector_share")
    shared = match.best >= 0
    named = np.append((context.parameters["item"] != "").to_numpy(), False)[match.best]
    faulty = shared & np.isnan(context.matcher.values(match)) | (rows["notation"] != "")
    category, product = rows["category"], rows["item"]
    flies = product.isin(of_kind("aviation")) | (~shared & (rows["channel"] == "aviation"))
    sails = product.isin(of_kind("marine")) | (~shared & (rows["channel"] == "navigation"))
    astray = ~named & (flies & ~category.isin(FLYING) | sails & ~category.isin(SAILING))
    material = product.isin(of_kind("non_energy")) & ~named
    astray &= ~material
    category = category.mask(category == "", NO_SECTOR).mask(material & ~shared, NON_ENERGY)
    return rows.assign(
        category=category.mask(astray & flies, FLYING[0]).mask(astray & ~flies, SAILING[0]),
        shared=shared,
        unplaced=astray & ~faulty,
        burned=~material & (category != NON_ENERGY),
    )


def unplaced(rows: pd.DataFrame, parameters: pd.DataFrame) -> Mask:
    """Say which sales are of aviation or marine fuel with no sector, and so must be held.

    `rows` has `year`, `product`, `channel` and any other labels; `parameters` are as loaded.
    """
    sales = rows.assign(
        item=rows["product"],
        parent=rows["product"].map(BASE_FUELS),
        notation="",
        position=np.arange(len(rows)),
    )
    context = Context(pd.DataFrame(), parameters, Calculation.model_construct(country=""))
    placed = by_sector(context, sales)
    return np.isin(np.arange(len(rows)), placed.loc[placed["unplaced"], "position"])


def report_sectors(context: Context, rows: pd.DataFrame) -> None:
    """Report fuel whose sector isn't known."""
    stated = rows["notation"] == ""
    for product, channel in _pairs(rows[stated & rows["unplaced"]]):
        context.report(
            "no_sector",
            "error",
            f"{_sale(product, channel)} may be domestic or an international bunker, so it is not "
            "estimated (NE).",
            "channel",
            f"{product}, {channel}".rstrip(", "),
            advice=_fix(product, channel),
            fixes=[parameter("sector_share", item=product, channel=channel)],
        )
    for product, channel in _pairs(
        rows[stated & rows["burned"] & ~rows["shared"] & ~rows["unplaced"]]
    ):
        context.report(
            "no_sector",
            "warning",
            f"{_sale(product, channel)} has no sector, so it is counted in {NO_SECTOR} (other).",
            "channel",
            f"{product}, {channel}".rstrip(", "),
            advice=_fix(product, channel),
            fixes=[parameter("sector_share", item=product, channel=channel)],
        )


def _pairs(rows: pd.DataFrame) -> list[tuple[str, str]]:
    return list(rows[["item", "channel"]].drop_duplicates().itertuples(index=False, name=None))


def _sale(product: str, channel: str) -> str:
    return f"The {product} sold " + (f'to "{channel}"' if channel else "with no channel")


def _fix(product: str, channel: str) -> str:
    row = add_row(all_parameters()["sector_share"], {"item": product, "channel": channel}, "1")
    return f"Say who bought it, or {row}."
