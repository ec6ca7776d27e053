"""Figures that come from a steward: corrections and new entries. Each passes its contract."""

from typing import Any

import numpy as np
import pandas as pd

from stocktake.contracts.config.settings import STEWARD, Rules
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Checked, Period
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.parsing.values import BELOW_LIMIT, decimal_mark, read_number
from stocktake.contracts.validate import Contract
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import latest_today
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import Connection
from stocktake.warehouse.staging.appending import appending
from stocktake.warehouse.staging.batch import Batch
from stocktake.warehouse.staging.columns import as_facts

Cell = dict[str, Any]

NUMBER_COLUMNS: dict[str, Any] = {"row": "int32", "column": "int32", "value": "float64"}


def typed(text: str) -> Cell:
    """Return the value columns of a cell that a steward typed."""
    return read_number(text, decimal_mark([text]))._asdict()


def corrected_cells(
    db: Connection, facts: list[dict[str, Any]], field: str, value: str
) -> list[Cell]:
    """Return stored facts as the cells that they came from, with one field changed."""
    numbers = tables.numbers({fact["series"] for fact in facts})
    meanings = db.execute(f"SELECT series, meaning FROM store.series WHERE series IN {numbers}")
    series = {number: decode(meaning) for number, meaning in meanings.fetchall()}
    cells = []
    for fact in facts:
        own = series[fact["series"]]
        number = fact["value"] if fact["reported"] is None else fact["reported"]
        period = Period(fact["period_start"], fact["period_end"])
        cell = {
            **{name: fact[name] or "" for name in ("sheet", "notation", "text")},
            "row": fact["row"],
            "column": fact["column"],
            "period": describe(period) if fact["period_start"] else fact["period_text"] or "",
            **own.written,
            "field": own.field,
            "unit": own.unit,
            "readings": own.readings,
            "value": None if number is None else float(number),
            "problem": _problem(number, fact),
        }
        cells.append(cell | (typed(value) if field == own.field else {field: value}))
    return cells


def _problem(number: Any, fact: dict[str, Any]) -> str:
    """Return what the reader found wrong with a value, which correcting a label doesn't fix."""
    if (fact["text"] or "").startswith(("<", "≤")) and number is not None:
        return BELOW_LIMIT
    return "not_a_number" if number is None and not fact["notation"] else ""


def entered_cell(body: dict[str, Any]) -> Cell:
    """Return the cell of a `set` decision."""
    place = {"sheet": "", "row": 0, "column": 0, "period": body["period"]}
    required = {label.name: "" for label in FEEDS[body["feed"]].labels if label.required}
    what = {"field": body["field"], "unit": body["unit"]}
    return {**place, **required, **body["labels"], **what, **typed(body["value"])}


def check_cells(cells: list[Cell], rules: Rules, country: str) -> tuple[Checked, pd.DataFrame]:
    frame = pd.DataFrame(cells)
    for name in frame:
        kind = NUMBER_COLUMNS.get(str(name))
        frame[name] = (
            frame[name].astype(kind) if kind else frame[name].fillna("").astype("category")
        )
    contract = Contract(FEEDS[rules.feed], rules.labels, rules.year_starts, country)
    return contract.check(frame), frame


def refuse_future(checked: Checked) -> None:
    """Refuse a period that has not begun, since its figure would be that year's national total."""
    for period in checked.periods:
        if isinstance(period, Period) and period.start > latest_today():
            raise StocktakeError(
                f"Nothing was changed. {describe(period)} has not begun, so it can have no figure "
                "yet. Check the period."
            )


def insert_corrections(
    db: Connection, history: History, body: dict[str, Any], facts: list[dict[str, Any]]
) -> None:
    """Store corrected copies of some facts, with the same deliveries and cell addresses."""
    rules = history.rules(body["source"], body["feed"])
    cells = corrected_cells(db, facts, body["field"], body["value"])
    alike: dict[tuple[str, ...], list[int]] = {}
    for index, cell in enumerate(cells):  # A label that a file lacks must not become a blank.
        alike.setdefault(tuple(cell), []).append(index)
    extra = f", 'correction' AS derived, {int(body['decision'])} AS decision"
    for indices in alike.values():
        deliveries = [facts[index]["delivery"] for index in indices]
        _insert(db, history, body["source"], rules, [cells[i] for i in indices], deliveries, extra)


def insert_entry(db: Connection, history: History, body: dict[str, Any]) -> None:
    number = int(body["decision"])
    rules = history.rules(STEWARD, body["feed"])
    _insert(db, history, STEWARD, rules, [entered_cell(body)], [-number], f", {number} AS decision")


def _insert(
    db: Connection,
    history: History,
    source: str,
    rules: Rules,
    cells: list[Cell],
    deliveries: list[int],
    extra: str,
) -> None:
    checked, frame = check_cells(cells, rules, history.country)
    facts = as_facts(Batch.of(frame, checked, np.array(deliveries, np.int32)))
    with appending(db, source, FEEDS[rules.feed], extra) as appender:
        appender.add(facts, checked.series, checked.faults)
