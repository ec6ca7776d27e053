"""What a figure that a steward enters would replace, or be added to."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import NESTING, Period, Series
from stocktake.contracts.text import listed, plain, quoted
from stocktake.warehouse.activity.overview import in_words
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.label_paths import (
    contains,
    dimensions,
    find_overlaps,
    paths_of_labels,
)
from stocktake.warehouse.review.failure import Failure, identify

MOST_NAMED = 3
LIKENESS = 0.8  # Of two names, by difflib, from which one may be the other misspelt.


@dataclass(frozen=True)
class EntryEffect:
    """In sentences. Each caution is something that the steward may not have meant."""

    summary: str
    cautions: list[str]


def effect_of(db: Connection, history: History, body: Body) -> EntryEffect:
    """Describe a `set` decision that has been prepared, and not yet recorded."""
    from stocktake.warehouse.staging.entries import check_cells, entered_cell

    feed = FEEDS[body["feed"]]
    rules = history.rules(STEWARD, feed.name)
    checked, _ = check_cells([entered_cell(body)], rules, history.country)
    [entry], [period] = checked.series, checked.periods
    assert isinstance(period, Period)
    rows = _in_force(db, feed, entry.field, period)
    paths = {n: paths_of_labels(feed, row["series"].labels) for n, row in enumerate(rows)}
    own = paths_of_labels(feed, entry.labels)
    overlapping = set(find_overlaps(paths | {-1: own}).get(-1, ()))
    replaced = [rows[n] for n in sorted(overlapping)]
    item = entry.labels[feed.item]
    beside = [
        row
        for n, row in enumerate(rows)
        if n not in overlapping and row["series"].labels[feed.item] == item
    ]
    summary = f"It replaces {_described(feed, replaced)}." if replaced else "It replaces nothing."
    if beside:
        summary += f" It is added to {_described(feed, beside)}."
    cautions = [
        f"It names no {name}, so it takes the place of every {name}. To change one, name it."
        for at, name in enumerate(dimensions(feed))
        if not own[at] and len({paths[n][at] for n in overlapping} - {()}) > 1
    ]
    if any(not contains(own, paths[n]) for n in overlapping):
        cautions.append("It is only a part of what it replaces, and the rest will no longer count.")
    return EntryEffect(summary, [*cautions, *_misspelt(db, feed, entry)])


def misspelt_entries(db: Connection, history: History) -> Iterator[Failure]:
    """Yield the entries in force that add a name which is nearly one that a source has."""
    if not history.decisions("set"):
        return
    query = """
        SELECT DISTINCT decision, feed, meaning FROM store.marked JOIN store.series USING (series)
        WHERE delivery < 0 AND state IS NULL AND decision IS NOT NULL ORDER BY decision
    """
    for decision, feed, meaning in db.execute(query).fetchall():
        if cautions := list(_misspelt(db, FEEDS[feed], decode(meaning))):
            message = (
                f"Decision {decision} entered a figure. {' '.join(cautions)} If so, undo the "
                "decision and enter it again. If not, accept this warning."
            )
            name = identify(STEWARD, "new_name", decision)
            yield Failure(name, "new_name", "warning", message, STEWARD, feed)


def _in_force(db: Connection, feed: Feed, field: str, period: Period) -> list[Body]:
    rows = records(
        db,
        f"""
        SELECT meaning, title, measure, figures, amount FROM (
            SELECT series, count(*) AS figures, sum(value)::DOUBLE AS amount FROM store.facts
            WHERE state IS NULL AND period_start <= ? AND period_end >= ? GROUP BY series
        ) JOIN store.series USING (series)
        WHERE feed = {literal(feed.name)} AND field = ? AND measure IS NOT NULL
        ORDER BY amount DESC NULLS LAST, title
        """,
        [period.end, period.start, field],
    )
    return [row | {"series": decode(row["meaning"])} for row in rows]


def _described(feed: Feed, rows: list[Body]) -> str:
    amounts: dict[str, float] = {}
    for row in rows:
        measure = feed.measure(row["measure"])
        count = 1 if measure.kind is Kind.FLOW else row["figures"]
        if measure.kind is not Kind.SAMPLE and row["amount"] is not None:
            amounts[measure.unit] = amounts.get(measure.unit, 0) + row["amount"] / count
    titles = list(dict.fromkeys(quoted(row["title"]) for row in rows))
    total = " and ".join(in_words(amount, unit) for unit, amount in amounts.items())
    return f"{total or 'the figures'} of {listed(titles, MOST_NAMED)}"


def _misspelt(db: Connection, feed: Feed, entry: Series) -> Iterator[str]:
    for label in feed.labels:
        if label.vocabulary or not label.keyed or not (text := entry.labels[label.name]):
            continue
        query = f"""
            SELECT DISTINCT "{label.name}" FROM store.series
            WHERE feed = ? AND source <> ? AND "{label.name}" <> '' ORDER BY 1
        """
        known = [name for (name,) in db.execute(query, [feed.name, STEWARD]).fetchall()]
        own = paths_of_labels(feed, {label.name: text})
        if any(contains(own, paths_of_labels(feed, {label.name: name})) for name in known):
            continue
        # A nested name counts by its last level too: "Oshana" alone is not "North > Oshana".
        names = {plain(part): name for name in known for part in (name.split(NESTING)[-1], name)}
        for near in get_close_matches(plain(text), names, 1, LIKENESS):
            yield (
                f"No source has the {label.name} {quoted(text)}, so it counts as one more. "
                f"Was {quoted(names[near])} meant?"
            )
