"""What a file was read to, in words, for `add` and `check`."""

import json
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.text import quoted
from stocktake.pipeline.trial import ANY_COUNTRY, trial_activity, trial_emissions
from stocktake.terminal import table_lines
from stocktake.warehouse.activity.overview import in_words, sums_table, yearly_sums
from stocktake.warehouse.query import Connection, records

MOST_SHEETS = 5


class Account:
    """Describes the one delivery of a trial: its evidence, its counts and its yearly sums."""

    def __init__(self, db: Connection, settings: Calculation | None) -> None:
        self._settings = settings
        self._read = [*_evidence(db), *_counts(db)]
        self._years, self._sums = sums_table(yearly_sums(db, 1))
        self._activity = trial_activity(db, self._years, settings)

    def lines(self, parameters: Path | None) -> Iterator[str]:
        """Yield the account. Its CO2e, which takes longer than the trial, is calculated here."""
        yield from self._read
        if not (years := self._years):
            return
        tonnes = trial_emissions(self._activity, self._settings, parameters)
        co2e = [in_words(tonnes[y], "t") if y in tonnes else "not calculated" for y in years]
        rows = [[name, *sums] for name, sums in (self._sums | {"CO2e": co2e}).items()]
        yield ""
        yield from table_lines(["Yearly sums", *map(str, years)], rows)
        if tonnes and not self._settings:
            yield f"With no workspace, the CO2e takes the default factors of country {ANY_COUNTRY}."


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
