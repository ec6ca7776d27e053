"""A snapshot as tidy tables, for programs: CSV or Parquet."""

import pandas as pd

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.export.contents import Contents
from stocktake.export.sums import Sums
from stocktake.terminal import inert
from stocktake.warehouse.snapshots.parts import Row


def files(contents: Contents, form: str) -> dict[str, bytes]:
    """Return a file for each table that has rows, by its name."""
    encode = _csv if form == "csv" else _parquet
    return {f"{name}.{form}": encode(frame) for name, frame in _frames(contents).items()}


def _frames(contents: Contents) -> dict[str, pd.DataFrame]:
    implied = [row for row in contents.implied_factors if not row["memo"]]
    tables = {
        "totals": _totals(contents),
        "emissions": contents.emissions,
        "memo_items": contents.memo_items,
        "activity": contents.snapshot.rows(contents.folder, "activity"),
        "implied_factors": implied,
        "parameters": contents.parameters,
        "uncertainty": contents.uncertainty,
        "uncertainty_totals": list(contents.uncertainty_totals.values()),
        "comparison": contents.comparison,
        **contents.summaries,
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


def _csv(frame: pd.DataFrame) -> bytes:
    texts = {name: frame[name].map(inert) for name in frame.select_dtypes(exclude="number")}
    return (
        frame.assign(**{str(n): t for n, t in texts.items()})
        .to_csv(index=False, lineterminator="\n")
        .encode()
    )


def _parquet(frame: pd.DataFrame) -> bytes:
    return frame.to_parquet(index=False)
