"""What a file was read to, in words, for `add` and `check`."""

import json
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.text import quoted
from stocktake.pipeline.trial import ANY_COUNTRY, trial_emissions
from stocktake.terminal import table_lines
from stocktake.warehouse.activity.overview import in_words, sums_table, yearly_sums
from stocktake.warehouse.query import Connection, records

MOST_SHEETS = 5


def account(db: Connection, settings: Calculation | None, parameters: Path | None) -> list[str]:
    """Describe the one delivery of a trial: its evidence, its counts and its yearly sums."""
    return [*_evidence(db), *_counts(db), *_sums(db, settings, parameters)]


def _evidence(db: Connection) -> Iterator[str]:
    rows = sorted(records(db, "FROM readings"), key=lambda row: row["sheet"] or "")
    sheets = [(sheet, list(own)) for sheet, own in groupby(rows, itemgetter("sheet"))]
    for sheet, own in sheets[:MOST_SHEETS]:
        yield f"How sheet {quoted(sheet)} was read:" if sheet else "How it was read:"
        width = max(len(row["aspect"]) for row in own)
        for row in own:
            if row["basis"] != "unexplained":
                why = ": ".join(filter(None, (row["basis"], row["evidence"])))
                yield f"  {row['aspect']:<{width}}  {row['value']} ({why})"
        if unexplained := [row for row in own if row["basis"] == "unexplained"]:
            yield "Not accounted for:"
        for row in unexplained:
            is_quoted = row["evidence"].startswith('"')
            text = row["evidence"] if is_quoted else f"{quoted(row['value'])}: {row['evidence']}"
            yield f"  {row['aspect']:<{width}}  {text}"
    if (more := len(sheets) - MOST_SHEETS) > 0:
        yield f"After a refresh, the readings view has these and {more:,} more sheets."


def _counts(db: Connection) -> Iterator[str]:
    query = "SELECT min(period_start), max(period_end) FROM figures_history"
    [(first, last)] = db.execute(query).fetchall()
    if first:
        yield f"Periods: {first} to {last}."
    [delivery] = records(db, "FROM deliveries")
    yield "Figures: {accepted:,} accepted, {held:,} held, {skipped:,} skipped.".format(**delivery)
    query = "SELECT outcome, count(*) FROM figures_history WHERE counts_as = 'skipped' GROUP BY ALL"
    skipped = json.loads(delivery["left_out"] or "{}") | dict(db.execute(query).fetchall())
    for reason, figures in sorted(skipped.items(), key=lambda each: (-each[1], each[0])):
        yield f"  {figures:>9,} skipped: {reason}"


def _sums(db: Connection, settings: Calculation | None, parameters: Path | None) -> Iterator[str]:
    years, rows = sums_table(yearly_sums(db, 1))
    if not years:
        return
    tonnes = trial_emissions(db, years, settings, parameters)
    rows["CO2e"] = [in_words(tonnes[y], "t") if y in tonnes else "not calculated" for y in years]
    yield ""
    yield from table_lines(["Yearly sums", *map(str, years)], [[n, *v] for n, v in rows.items()])
    if tonnes and not settings:
        yield f"With no workspace, the CO2e takes the default factors of country {ANY_COUNTRY}."
