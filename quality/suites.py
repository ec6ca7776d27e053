"""Running every check on the deliveries not yet judged: one table and one suite per feed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import ModuleType

import pandas as pd

from stocktake.contracts.config.checks import RULES, Checks
from stocktake.contracts.feeds import FEEDS
from stocktake.quality.evidence import Evidence, FailedCases, gathered, statements_of
from stocktake.quality.expectations import unexpected
from stocktake.quality.rules import flocks, gaps, hidden_totals, jumps, pairs, repeats
from stocktake.warehouse.events.findings import ABSENCES, CheckFinding, SuspectFigure, findings
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import identify
from stocktake.warehouse.review.holds import still_open

# A figure that fails several checks goes to the first of these, which says the most about why.
ORDER = (
    "looks_like_total", "unit_slip", "bod_above_cod", "weight_per_bird", "sent_again", "jump",
    "flock_and_census", *ABSENCES,
)  # fmt: skip
MOST_ITEMS = 200  # Of one rule and source in a night. The smaller ones beyond become one item.


def find(
    db: Connection,
    history: History,
    fresh: set[int],
    checks: Checks,
    parameters: Callable[[], pd.DataFrame],
) -> list[CheckFinding]:
    """Return what is doubtful in some deliveries."""
    past = findings(history, "warning", "error")
    live = still_open(db, history, past)
    absent = {d.figure for each in live if each.rule in ABSENCES for d in each.doubts}
    feeds = {history.deliveries[number].feed for number in fresh}
    if "livestock" in feeds and any(d.feed == "poultry" for d in history.deliveries.values()):
        feeds.add("poultry")  # Its suite compares the flock with the census.
    with gathered(db, history, fresh, past, live):
        leads = [
            (feed, lead)
            for feed in sorted(feeds)
            for lead in _leads(Evidence(db, FEEDS[feed], absent, parameters), checks)
        ]
        leads.sort(key=lambda each: ORDER.index(each[1].rule))
        leads.sort(key=lambda each: checks.severity(each[0], each[1].rule) != "error")
        return _bounded(list(_findings(db, leads)))


def _leads(evidence: Evidence, checks: Checks) -> Iterator[FailedCases]:
    feed = evidence.feed.name
    modules: list[ModuleType] = [jumps, repeats, gaps, hidden_totals]
    modules += [pairs] * (feed in pairs.PAIRS) + [flocks] * (feed == "poultry")
    cases = [module.cases(evidence) for module in modules]
    table = pd.concat([each.filter(items=RULES).astype(float) for each in cases], ignore_index=True)
    table = table.dropna(how="all")
    if table.empty:
        return
    failing = unexpected(feed, table, checks)
    first = 0
    for module, own in zip(modules, cases, strict=True):
        places = own.index + first
        failed = {rule: pd.Series(places.isin(failing.get(rule, ())), own.index) for rule in RULES}
        first += len(own)
        if any(each.any() for each in failed.values()):
            yield from module.leads(evidence, own, failed)


def _findings(db: Connection, leads: list[tuple[str, FailedCases]]) -> Iterator[CheckFinding]:
    """Name each lead's figures by what they say, and give no figure to two findings."""
    jumped = {p: v for _, lead in leads if lead.rule == "jump" for p, v in lead.points.items()}
    wanted = {p for _, lead in leads for each in (lead.points, *lead.beside.values()) for p in each}
    stated = statements_of(db, wanted)
    taken: set[int] = set()
    for feed, lead in leads:
        if lead.rule in pairs.RULES:
            lead = _blamed(lead, jumped)
        points = [p for p in lead.points if taken.isdisjoint((p, *lead.beside.get(p, ())))]
        doubts = list(lead.absent)
        for point in points:
            beside = tuple(each for other in lead.beside.get(point, ()) for each in stated[other])
            expected = lead.points[point]
            share = None if expected is None else expected / len(stated[point])
            doubts += [SuspectFigure(figure, share, beside) for figure in stated[point]]
            taken.update(
                (point, *lead.beside.get(point, ())) if lead.rule in pairs.RULES else [point]
            )
        if doubts:
            doubts.sort(key=lambda doubt: (doubt.figure.start, doubt.figure.spelling))
            name = identify(lead.source, lead.rule, lead.name or [d.figure for d in doubts])
            yield CheckFinding(name, lead.rule, feed, lead.source, tuple(doubts), lead.about)


def _blamed(lead: FailedCases, jumped: dict[int, float | None]) -> FailedCases:
    """Of two figures that cannot both be right, doubt the one that also jumped."""
    points, beside = {}, {}
    for point, [other] in lead.beside.items():
        if other in jumped and point not in jumped:
            point, other = other, point
        points[point], beside[point] = jumped.get(point), [other]
    return replace(lead, points=points, beside=beside)


def _bounded(found: list[CheckFinding]) -> list[CheckFinding]:
    """Keep a night's list readable: beyond the largest of a kind, the rest are one item."""
    kept = []
    rest: dict[tuple[str, str, str], list[SuspectFigure]] = defaultdict(list)
    seen: Counter[tuple[str, str, str]] = Counter()
    for finding in sorted(found, key=lambda each: (-_size(each), each.failure)):
        kind = (finding.rule, finding.feed, finding.source)
        seen[kind] += 1
        if seen[kind] <= MOST_ITEMS:
            kept.append(finding)
        else:
            rest[kind] += finding.doubts
    for (rule, feed, source), doubts in rest.items():
        name = identify(source, rule, [doubt.figure for doubt in doubts])
        kept.append(CheckFinding(name, rule, feed, source, tuple(doubts), {"is_crowd": True}))
    return kept


def _size(finding: CheckFinding) -> float:
    return sum(abs(float(d.figure.amount or 0) - (d.expected or 0)) for d in finding.doubts)
