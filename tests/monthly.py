"""Made-up monthly files for the checks' tests."""

import math
import random

from stocktake.contracts.config.checks import RULES
from stocktake.warehouse.query import reading, records

REGIONS = {"North": 52_000, "South": 31_000, "East": 18_500, "West": 9_700}


def months(first, last):
    """Return the months from one to another, both written as 2020-01."""
    start, end = (int(each[:4]) * 12 + int(each[5:]) - 1 for each in (first, last))
    return [f"{month // 12}-{month % 12 + 1:02}" for month in range(start, end + 1)]


def litres(month, region):
    """Return a sale with a mild season and some noise."""
    season = 1 + 0.1 * math.sin(int(month[5:]) / 2)
    return round(REGIONS[region] * season * random.Random(month + region).uniform(0.97, 1.03))


def sales(first, last=None, value=litres):
    """Return a file of diesel sales by month and region. A value of None leaves its row out."""
    rows = [(m, r, value(m, r)) for m in months(first, last or first) for r in REGIONS]
    return "period,product,channel,region,quantity,unit\n" + "".join(
        f"{month},diesel,road,{region},{amount},L\n"
        for month, region, amount in rows
        if amount is not None
    )


def changed(change, month=None, region=None):
    """Return the usual sales, with a change to those of a month or region."""

    def value(its_month, its_region):
        usual = litres(its_month, its_region)
        is_chosen = month in (None, its_month) and region in (None, its_region)
        return change(usual) if is_chosen else usual

    return value


def found(country, severity="warning"):
    """Return the open items of the checks, with their private columns."""
    query = f"FROM store.failures WHERE status = 'open' AND severity = ? AND rule IN {RULES}"
    with reading(country.folder) as db:
        return records(db, f'{query} ORDER BY file, "row", rule', [severity])
