"""A snapshot as tidy tables, for programs: CSV or Parquet."""

from collections.abc import Callable
from functools import partial
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.contracts.feeds import FEEDS
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.withheld import OWN_COLUMNS
from stocktake.export.contents import Contents
from stocktake.export.sums import Sums
from stocktake.methods.engine.figures import ARROW_TYPES, EMISSION_COLUMNS
from stocktake.terminal import inert
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.parts import Row

Writer = Callable[[IO[bytes]], object]


def writers(contents: Contents, form: str) -> dict[str, Writer]:
    """Return, by its name, what writes the file of each table that has rows."""
    found: dict[str, Writer] = {
        name: partial(_csv if form == "csv" else _parquet, frame)
        for name, frame in _frames(contents).items()
    }
    for name in ("emissions", "memo_items", "activity"):
        if name == "activity" or getattr(contents, name):
            found[name] = partial(_by_region, contents, name, form)
    return {f"{name}.{form}": writer for name, writer in found.items()}


def _by_region(contents: Contents, name: str, form: str, file: IO[bytes]) -> None:
    """Write a table that has every region's rows, one part at a time."""
    types = {column: kind for column, kind in EMISSION_COLUMNS.items() if column != "memo"}
    if name == "activity":
        labels = (label for feed in contents.feeds for label in FEEDS[feed].label_names)
        types = columnar.ACTIVITY | dict.fromkeys(labels, "str")
    schema = pa.schema(
        (column, pa.string() if kind == "str" else ARROW_TYPES[kind])
        for column, kind in ({"snapshot": "str"} | types).items()
    )
    opened = pyarrow.csv.CSVWriter if form == "csv" else pyarrow.parquet.ParquetWriter
    with opened(file, schema) as writer:
        for part in filter(len, contents.by_region(name)):
            columns = [
                _column(part, field, form) if field.name in part.column_names else None
                for field in schema
            ]
            columns[0] = pa.repeat(contents.id, len(part))
            pairs = zip(columns, schema.types, strict=True)
            filled = [pa.nulls(len(part), kind) if own is None else own for own, kind in pairs]
            writer.write_table(pa.table(filled, schema=schema))


def _column(part: pa.Table, field: pa.Field, form: str) -> pa.Array | pa.ChunkedArray:
    if field.type != pa.string():
        return part[field.name]
    coded = columnar.coded(part[field.name])
    texts = [(inert(text) if form == "csv" else text) or None for text in coded.texts]
    return pa.array(texts, pa.string()).take(coded.codes)


def _frames(contents: Contents) -> dict[str, pd.DataFrame]:
    implied = [row for row in contents.implied_factors if not row["memo"]]
    tables = {
        "totals": _totals(contents),
        "implied_factors": implied,
        "parameters": contents.parameters,
        "uncertainty": contents.uncertainty,
        "uncertainty_totals": list(contents.uncertainty_totals.values()),
        "comparison": contents.comparison,
        "reference_approach": contents.reference_approach,
        "approach_comparison": contents.approach_comparison,
        **contents.summaries,
        "gwp_star_analysis": contents.gwp_star,
    }
    frames = {}
    for name, rows in tables.items():
        if rows:
            frame = pd.DataFrame([_marked(row) for row in rows]).drop(
                columns=["memo", *OWN_COLUMNS], errors="ignore"
            )
            frame.insert(0, "snapshot", contents.id)
            whole = [
                c for c in ("rank", "tier", "from_year", "to_year", "cumulative_from") if c in frame
            ]
            frames[name] = frame.mask(frame.isin([""])).astype(dict.fromkeys(whole, "Int64"))
    return frames


def _marked(row: Row) -> Row:
    """Give a table that has no notation keys a column for them, if any of its rows is withheld."""
    return row | {"notation": C} if row.get("withheld") else row


def _totals(contents: Contents) -> list[Row]:
    """Return what the view `totals` says of each year's completeness, beside its sums."""
    sums = Sums(contents.emissions, contents.completeness)
    return [
        {
            "year": year,
            "co2e_tonnes": sums.number(TOTAL, year),
            "co2e_tonnes_without_land_use": sums.number(WITHOUT_LAND_USE, year),
        }
        | contents.completeness.of_year(year)
        | {"withheld": sums.is_withheld(TOTAL, year) or sums.is_withheld(WITHOUT_LAND_USE, year)}
        for year in contents.completeness.years
    ]


def _csv(frame: pd.DataFrame, file: IO[bytes]) -> None:
    texts = {str(name): frame[name].map(inert) for name in frame.select_dtypes(exclude="number")}
    file.write(frame.assign(**texts).to_csv(index=False, lineterminator="\n").encode())


def _parquet(frame: pd.DataFrame, file: IO[bytes]) -> None:
    file.write(frame.to_parquet(index=False))
