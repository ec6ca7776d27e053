"""Made-up fuel sales, one row a transaction. The same arguments give the same bytes."""

from collections import Counter
from datetime import date
from itertools import zip_longest
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import xlsxwriter
from numpy.typing import NDArray

from benchmarks.measuring import Totals

SETTINGS = """\
country = "NA"

[sources.fuel_sales]
rows = "transactions"
"""
FIRST_DAY = date(2014, 1, 1)
TEN_YEARS = 3652
BATCH_ROWS = 500_000

# Each product as the file spells it, and as Stocktake names it.
PRODUCTS = {
    "Diesel": "diesel",
    "Petrol": "petrol",
    "Jet A-1": "jet_fuel",
    "Kerosene": "kerosene",
    "Fuel oil": "fuel_oil",
}
# Product, channel, and its share of the sales.
SERIES = (
    ("Diesel", "Service stations", 0.24),
    ("Diesel", "Road", 0.10),
    ("Diesel", "Mining", 0.09),
    ("Diesel", "Agriculture", 0.06),
    ("Diesel", "Fishing", 0.05),
    ("Diesel", "Construction", 0.03),
    ("Diesel", "Rail", 0.01),
    ("Petrol", "Service stations", 0.29),
    ("Petrol", "Government", 0.03),
    ("Jet A-1", "Domestic flights", 0.02),
    ("Jet A-1", "International flights", 0.02),
    ("Kerosene", "Households", 0.03),
    ("Fuel oil", "Industry", 0.02),
    ("Fuel oil", "Power stations", 0.01),
)
REGIONS = ("Highlands", "Coast", "Lakes", "Plains", "Capital", "Delta", "Desert", "Valley")
SUPPLIERS = ("Acacia Oil", "Baobab Fuels", "Dune Energy", "Marula", "Oryx Trade")
# A bad row has one of these in place of its own cell.
FAULTS = (
    ("quantity", "-250.5"),
    ("quantity", "#REF!"),
    ("product", "Turbo 9"),
    ("channel", "Key accounts"),
    ("unit", "gallons"),
    ("period", "2019-02-30"),
)
COLUMNS = ("period", "product", "channel", "region", "supplier", "quantity", "unit")
DAILY_TOTALS = """
SELECT period, list(concat_ws(',', period, product, 'Total', '', '', litres, 'L') ORDER BY product)
FROM (SELECT period, product, sum(quantity) AS litres
      FROM read_csv(?, types = {quantity: 'DECIMAL(18, 1)'}) GROUP BY ALL)
GROUP BY period ORDER BY period
"""


def write_sales(
    path: Path,
    rows: int,
    *,
    first_day: date = FIRST_DAY,
    days: int = TEN_YEARS,
    regions: int = len(REGIONS),
    bad_share: float = 0.0,
    seed: int = 0,
) -> Totals:
    """Write sales spread evenly over the days, in date order, and return the good rows' litres.

    The result's keys are like "2014 diesel". `bad_share` of the rows get one bad cell each;
    the other rows are the same as without it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    sound, faulty = np.random.default_rng(seed).spawn(2)
    tenths: Counter[str] = Counter()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(f"{','.join(COLUMNS)}\n".encode())
        for start in range(0, rows, BATCH_ROWS):
            position = np.arange(start, min(start + BATCH_ROWS, rows))
            day = np.datetime64(first_day) + position * days // rows
            sales = _sales(sound, day, regions)
            is_bad = faulty.random(len(day)) < bad_share
            tenths.update(_sums(sales.filter(~is_bad)))
            pyarrow.csv.write_csv(_spoiled(faulty, _as_text(sales), is_bad), file, options)
    return {key: total / 10 for key, total in tenths.items()}


def add_daily_totals(sales: Path, path: Path) -> int:
    """Copy a file of sales, with a total for each product after each day. Return how many."""
    days = duckdb.execute(DAILY_TOTALS, [str(sales)]).fetchall()
    text, start = sales.read_bytes(), 0
    ends = [f"\n{day},".encode() for day, _ in days[1:]]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for (_, lines), next_day in zip_longest(days, ends):
            end = text.index(next_day, start) + 1 if next_day else len(text)
            file.write(text[start:end] + "".join(f"{line}\n" for line in lines).encode())
            start = end
    return sum(len(lines) for _, lines in days)


def as_workbook(sales: Path) -> Path:
    """Replace a file of sales with a workbook of dates, numbers and shared texts, as Excel's."""
    path, table = sales.with_suffix(".xlsx"), pyarrow.csv.read_csv(sales)
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet("Sales")
        for number, name in enumerate(table.column_names):
            sheet.write_column(0, number, [name, *table[name].to_pylist()])
    sales.unlink()
    return path


def _sales(random: np.random.Generator, day: NDArray[np.datetime64], regions: int) -> pa.Table:
    products, channels, shares = zip(*SERIES, strict=True)
    series = random.choice(len(SERIES), len(day), p=shares)
    places = [f"{REGIONS[n % len(REGIONS)]} {n // len(REGIONS) or ''}" for n in range(regions)]
    return pa.table(
        {
            "period": day,
            "product": pa.array(products).take(series),
            "channel": pa.array(channels).take(series),
            "region": pa.array(map(str.strip, places)).take(
                random.integers(regions, size=len(day))
            ),
            "supplier": pa.array(SUPPLIERS).take(random.integers(len(SUPPLIERS), size=len(day))),
            "tenths": np.ceil(10 * random.lognormal(7, 0.8, len(day))).astype(np.int64),
        }
    )


def _sums(sales: pa.Table) -> dict[str, int]:
    dated = sales.append_column("year", pc.year(sales["period"]))
    sums = dated.group_by(["year", "product"]).aggregate([("tenths", "sum")]).to_pylist()
    return {f"{row['year']} {PRODUCTS[row['product']]}": row["tenths_sum"] for row in sums}


def _as_text(sales: pa.Table) -> dict[str, pa.Array]:
    whole, tenth = (
        pa.array(part).cast("string") for part in divmod(sales["tenths"].to_numpy(), 10)
    )
    return {name: sales[name].cast("string") for name in COLUMNS[:5]} | {
        "quantity": pc.binary_join_element_wise(whole, tenth, "."),
        "unit": pa.repeat("L", len(sales)),
    }


def _spoiled(
    random: np.random.Generator, columns: dict[str, pa.Array], is_bad: NDArray[np.bool_]
) -> pa.Table:
    if is_bad.any():
        fault = random.integers(len(FAULTS), size=len(is_bad))
        for number, (name, text) in enumerate(FAULTS):
            columns[name] = pc.if_else(is_bad & (fault == number), text, columns[name])
    return pa.table(columns)
