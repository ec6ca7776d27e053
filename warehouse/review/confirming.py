"""Readings that need a person: layouts that were worked out, and files held for their text."""

from collections import defaultdict
from collections.abc import Iterator

from stocktake.contracts.evidence import PERIOD, Evidence
from stocktake.contracts.text import listed, quoted
from stocktake.warehouse import tables
from stocktake.warehouse.activity.overview import yearly_sums
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.query import Connection, literal, one
from stocktake.warehouse.review.failure import Failure, identify
from stocktake.warehouse.review.signatures import claim, is_worked_out, of_layout, signature

UNCONFIRMED = "unconfirmed_reading"
OF_ONE_FILE = ":"
MOST_QUOTED = 3
COUNTED = "FROM store.sums WHERE state IS NULL AND numbers > 0"


def list_readings(db: Connection, history: History) -> None:
    """Bring `store.readings` up to the event log. An ordinary night only adds its own."""
    events = history.events[tables.applied(db).get("readings", 0) :]
    numbers = {event.body["delivery"] for event in events if event.kind == "reading"}
    if any(event.kind in ("decision", "version", "drafted", "migrated") for event in events):
        numbers = set(history.deliveries)
    rows = [
        {"delivery": number, "source": history.deliveries[number].source, **each._asdict()}
        for number in sorted(numbers)
        for each in history.evidence.get(number, ())
    ]
    db.execute(f"DELETE FROM store.readings WHERE delivery IN {tables.numbers(numbers)}")
    tables.insert(db, "store.readings", rows)
    tables.note_applied(db, readings=history.position)


def unconfirmed(db: Connection, history: History) -> Iterator[Failure]:
    """Yield one item for each source. Add all that rests on it to `store.doubts`."""
    for (source, feed), layouts in _waiting(db, history).items():
        name = identify(source, UNCONFIRMED, sorted(set(layouts.values())))
        own = f"{COUNTED} AND delivery IN {tables.numbers(layouts)}"
        db.execute(f"""
            INSERT INTO store.doubts
            SELECT {literal(name)}, min(series), min(first_day), max(last_day), sum(amount), NULL
            FROM ({own}) JOIN store.series USING (series) GROUP BY item, measure, year
        """)
        latest = history.deliveries[max(layouts)]
        said = _statement(history, layouts, _latest_sums(db, max(layouts)))
        message = (
            f"{said} If it is right, accept this warning, which confirms the layout for later "
            "editions too. If not, withdraw the delivery or change the source's settings."
        )
        figures = one(db, f"SELECT sum(figures) {own}")
        about = (source, feed, latest.delivery, latest.file)
        yield Failure(
            name, UNCONFIRMED, "warning", message, *about, figures=figures, statement=said
        )


def accepting(db: Connection, history: History, failure: Body) -> Body:
    """Return what accepting an item records for later editions; nothing for other kinds."""
    if failure["rule"] == UNCONFIRMED:
        layouts = _waiting(db, history)[failure["source"], failure["feed"]]
        return {"confirms": sorted(set(layouts.values()))}
    fault = history.readings.get(failure["delivery"] or 0, {}).get("failure", {})
    return {"disregard": fault["texts"]} if fault.get("texts") else {}


def fixed_period(evidence: list[Evidence]) -> str:
    """Return the period, in quotes, that a source's settings give to every file; or ""."""
    fixed = (e for e in evidence if e.aspect in ("period", "year") and e.basis == "setting")
    texts = (e.evidence.partition(" gives ")[2] for e in fixed if PERIOD in e.value)
    return next(filter(None, texts), "")


def confirmation(evidence: list[Evidence], sha256: str) -> str:
    """Return what a change records to confirm a file's reading.

    With a fixed period it holds for this file alone, since next year's would pass for its revision.
    """
    return signature(evidence) + f"{OF_ONE_FILE}{sha256}" * bool(fixed_period(evidence))


def unconfirmed_sources(db: Connection, position: int) -> list[str]:
    """Return the sources that are still unconfirmed, of those that had delivered by a position."""
    query = f"""
        SELECT source FROM store.failures WHERE status = 'open' AND rule = '{UNCONFIRMED}'
        INTERSECT SELECT source FROM store.deliveries WHERE position <= {int(position)} ORDER BY 1
    """
    return [source for (source,) in db.execute(query).fetchall()]


def _waiting(db: Connection, history: History) -> dict[tuple[str, str], dict[int, str]]:
    """Return, by source and feed, the deliveries in force whose layout nobody has confirmed."""
    confirmed = _confirmed(history)
    drafted = {event.body["source"] for event in history.of("drafted")}
    drafted |= {source for source, own in confirmed.items() if OF_ONE_FILE in "".join(own)}
    counted = {number for (number,) in db.execute(f"SELECT DISTINCT delivery {COUNTED}").fetchall()}
    waiting: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for number, evidence in history.evidence.items():
        delivery = history.deliveries[number]
        if number in counted and (delivery.source in drafted or is_worked_out(evidence)):
            layout = signature(evidence)
            own = {layout, confirmation(evidence, delivery.sha256)}
            if own.isdisjoint(confirmed[delivery.source]):
                waiting[delivery.source, delivery.feed][number] = layout
    return waiting


def _confirmed(history: History) -> dict[str, set[str]]:
    confirmed = defaultdict(set)
    for event in history.decisions("accept"):
        confirmed[event.body["source"]].update(event.body.get("confirms", ()))
    for event in history.decisions("change"):
        for source, layout in event.body.get("confirms", {}).items():
            confirmed[source].add(layout)
    return confirmed


def _statement(history: History, layouts: dict[int, str], sums: str) -> str:
    delivery, every = history.deliveries[max(layouts)], history.evidence
    evidence = [
        each for number in sorted(layouts, reverse=True) for each in of_layout(every[number])
    ]
    confirmed = _confirmed(history)[delivery.source]
    earlier = [
        of_layout(own)
        for number, own in every.items()
        if history.deliveries[number].source == delivery.source and signature(own) in confirmed
    ]
    if earlier:
        what = f"This edition differs from the confirmed one. {_changes(earlier[-1], evidence)}"
    else:
        what = f"Its layout was worked out, and nobody has confirmed it. {_weak(evidence)}"
    if period := fixed_period(evidence):
        what += f"All its figures are taken to be of {period}, whatever the file says. "
    others = len({history.deliveries[number].file for number in layouts}) - 1
    files = delivery.file + f" and {others:,} more" * bool(others)
    return f"{files}: {what}{sums}Compare that with the file."


def _weak(evidence: list[Evidence]) -> str:
    assumed = [each for each in evidence if each.basis == "assumption"]
    unexplained = [each for each in evidence if each.basis == "unexplained"]
    return _sentence("Assumed", assumed) + _sentence("Not accounted for", unexplained)


def _changes(before: list[Evidence], after: list[Evidence]) -> str:
    old, new = ({claim(each) for each in side} for side in (before, after))
    added = _sentence("New", [each for each in after if claim(each) not in old])
    return added + _sentence("Gone", [each for each in before if claim(each) not in new])


def _sentence(start: str, evidence: list[Evidence]) -> str:
    named = list(dict.fromkeys(f"{each.aspect} {quoted(each.value)}" for each in evidence))
    return f"{start}: {listed(named, MOST_QUOTED)}. " if named else ""


def _latest_sums(db: Connection, delivery: int) -> str:
    sums = yearly_sums(db, delivery)
    last = [each for each in sums if each.year == sums[-1].year]
    latest = [f"{each.shown} ({each.name})" if each.name else each.shown for each in last]
    return f"For {sums[-1].year} it gives {listed(latest, MOST_QUOTED)}. " if sums else ""
