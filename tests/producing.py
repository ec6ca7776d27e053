"""Made-up production, and the outside answers that the tests of industry share."""

import pandas as pd
from calculating import activity, own_rows, run, select

from support import reference

GAS, BOF, EAF = "steam_reforming", "basic_oxygen", "electric_arc"
PER_AMMONIA, PER_UREA = 37.5 * 15.3 * 44 / 12 / 1000, 44 / 60


def made(product, mass, process="", **labels):
    return {"product": product, "tonnes": mass, "process": process} | labels


def produce(*rows, own=(), beside=(), **settings):
    delivered = pd.concat([activity("production", *rows), *beside], ignore_index=True)
    texts = delivered.columns.difference(["year", "value", "coverage"])
    delivered[texts] = delivered[texts].fillna("")
    return run(delivered, own_rows(*own) if own else "", **settings)


def keys(results, **labels):
    return set(select(results.emissions, **labels)["notation"])


def pakistan():
    return pd.read_csv(reference("oracles/pakistan_crt_2024/industry_2022.csv"), index_col=1)


def italy(year):
    """Return the rows of Table 2(I).A-H by code, with a column for each of the sheet's."""
    cells = pd.read_csv(reference(f"oracles/italy_crt_2025_other_sectors/italy_{year}_cells.csv"))
    rows = cells[cells["sheet"] == "Table2(I).A-H"].pivot(
        index="row", columns="column", values="value"
    )
    rows.index = rows.pop("B").str.split(". ", regex=False).str[0]
    return rows.apply(pd.to_numeric, errors="coerce")
