"""A snapshot as tidy tables, for programs: CSV or Parquet."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.contracts.feeds import FEEDS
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
        parts = contents.snapshot.table(contents.folder, "activity", columns=["feed"])
        feeds = sorted(set(pc.unique(parts["feed"]).to_pylist()))
        types = columnar.ACTIVITY | {n: "str" for feed in feeds for n in FEEDS[feed].label_names}
    schema = pa.schema(
        (column, pa.string() if kind == "str" else ARROW_TYPES[kind])
        for column, kind in ({"snapshot": "str"} | types).items()
    )
    opened = pyarrow.csv.CSVWriter if form == "csv" else pyarrow.parquet.ParquetWriter
    with opened(file, schema) as writer:
        for part in _parts(contents, name):
            columns = [
                _column(part, field, form) if field.name in part.column_names else None
                for field in schema
            ]
            columns[0] = pa.repeat(contents.id, len(part))
            pairs = zip(columns, schema.types, strict=True)
            filled = [pa.nulls(len(part), kind) if own is None else own for own, kind in pairs]
            writer.write_table(pa.table(filled, schema=schema))


def _parts(contents: Contents, name: str) -> Iterator[pa.Table]:
    table = "activity" if name == "activity" else "emissions"
    for each in getattr(contents.snapshot.calculated, table):
        part = columnar.read_table(contents.folder, table, each)
        if table == "emissions":
            part = part.filter(pc.equal(part["memo"], name == "memo_items"))
        if len(part):
            yield part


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
        **contents.summaries,
        "gwp_star_analysis": contents.gwp_star,
    }
    frames = {}
    for name, rows in tables.items():
        if rows:
            frame = pd.DataFrame(rows).drop(columns="memo", errors="ignore")
            frame.insert(0, "snapshot", contents.id)
            whole = [
                c for c in ("rank", "tier", "from_year", "to_year", "cumulative_from") if c in frame
            ]
            frames[name] = frame.mask(frame.isin([""])).astype(dict.fromkeys(whole, "Int64"))
    return frames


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
        for year in contents.completeness.years
    ]


def _csv(frame: pd.DataFrame, file: IO[bytes]) -> None:
    texts = {str(name): frame[name].map(inert) for name in frame.select_dtypes(exclude="number")}
    file.write(frame.assign(**texts).to_csv(index=False, lineterminator="\n").encode())


def _parquet(frame: pd.DataFrame, file: IO[bytes]) -> None:
    file.write(frame.to_parquet(index=False))
