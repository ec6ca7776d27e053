"""Running each feed's checks on new figures, and turning what fails into findings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from stocktake.contracts.config.checks import Checks
from stocktake.contracts.feeds import FEEDS
from stocktake.quality.evidence import Evidence, FailedCases, News, amounts_at, figures_at, gathered
from stocktake.quality.results import Validation
from stocktake.quality.rule import DeliveryRule
from stocktake.quality.rules import DELIVERY_RULES
from stocktake.warehouse.events.findings import (
    CheckFinding,
    FigureReference,
    SuspectFigure,
    findings,
)
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Progress, quiet
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import identify
from stocktake.warehouse.review.holds import still_open

MOST_ITEMS = 200  # For one rule and source in a refresh. Any smaller ones become a single item.
MANY_CASES = 50_000  # A check of this many takes long enough to be named as it runs.

AnyRule = DeliveryRule[Any]
Judge = Callable[[str, AnyRule, pd.DataFrame, float], list[Hashable]]  # Returns the failed rows.


class Cause(NamedTuple):
    """Failed cases that share a cause, with the feed and the check that they failed."""

    feed: str
    rule: AnyRule
    cases: FailedCases


def run_suites(
    db: Connection,
    history: History,
    fresh: set[int],
    checks: Checks,
    parameters: Callable[[], pd.DataFrame],
    progress: Progress = quiet,
) -> tuple[list[CheckFinding], list[Validation]]:
    """Check the `fresh` deliveries. Return the findings, and the result of each expectation."""
    from stocktake.quality.expectations import new_batches, validate

    batches = cache(new_batches)
    validations: list[Validation] = []

    def judge(feed: str, rule: AnyRule, rows: pd.DataFrame, limit: float) -> list[Hashable]:
        if len(rows) >= MANY_CASES:
            progress(f"{feed}: checking {len(rows):,} cases for {rule.name}")
        results, failed = validate(batches(), feed, rule, rows, limit)
        validations.extend(results)
        return failed

    rules = list(DELIVERY_RULES.values())
    return _run(db, history, News(fresh), checks, parameters, rules, judge), validations


def run_at_once(
    db: Connection,
    history: History,
    news: News,
    checks: Checks,
    parameters: Callable[[], pd.DataFrame],
    every_rule: bool = False,
) -> list[CheckFinding]:
    """Run the checks that can judge single figures, or every one, without Great Expectations."""

    def judge(feed: str, rule: AnyRule, rows: pd.DataFrame, limit: float) -> list[Hashable]:
        return list(rows.index[~rule.is_met(rows, limit)])

    rules = [
        rule for rule in DELIVERY_RULES.values() if every_rule or not rule.needs_whole_delivery
    ]
    return _run(db, history, news, checks, parameters, rules, judge)


def _run(
    db: Connection,
    history: History,
    news: News,
    checks: Checks,
    parameters: Callable[[], pd.DataFrame],
    rules: list[AnyRule],
    judge: Judge,
) -> list[CheckFinding]:
    past = findings(history, "warning", "error")
    live = still_open(db, history, past)
    absent = {suspect.figure for each in live if each.is_absence for suspect in each.doubts}
    compared = [{*rule.feeds, *rule.compares_with} for rule in rules if rule.compares_with]
    spoiling = {rule.name for rule in rules if rule.spoils_history}
    suites = defaultdict(list)
    for rule in rules:
        suites[rule.runs_with or rule.name].append(rule)
    causes = []
    with gathered(db, history, news, past, live, compared, spoiling):
        for feed in sorted(_feeds_to_check(history, news, rules)):
            evidence = Evidence(db, history, FEEDS[feed], absent, parameters)
            for together in suites.values():
                causes += _run_suite(evidence.for_next_suite(), checks, together, judge)
        causes.sort(key=lambda c: (checks.severity(c.feed, c.rule.name) != "error", c.rule.rank))
        return _bounded(list(_findings(db, causes)))


def _feeds_to_check(history: History, news: News, rules: list[AnyRule]) -> set[str]:
    """Return the feeds that have news, and those that a check compares with them."""
    feeds = {history.deliveries[number].feed for number in news.deliveries}
    feeds |= {figure["feed"] for figure in news.figures}
    delivered = {delivery.feed for delivery in history.deliveries.values()}
    comparing = [rule for rule in rules if feeds.intersection(rule.compares_with)]
    return feeds | delivered.intersection(feed for rule in comparing for feed in rule.feeds)


def _run_suite(
    evidence: Evidence, checks: Checks, rules: list[AnyRule], judge: Judge
) -> list[Cause]:
    """Run those of some checks that apply to one feed and are turned on."""
    feed = evidence.feed.name
    failing = []
    for rule in rules:
        if feed not in (rule.feeds or FEEDS) or checks.severity(feed, rule.name) == "off":
            continue
        setting = checks.limit(feed, rule.name)
        limit = rule.limit if setting is None else setting
        rows = rule.metric(evidence, limit)
        if not rows.empty and (failed := judge(feed, rule, rows, limit)):
            evidence.failed[rule.name] = failed
            failing.append((rule, rows))
    # Only now, since grouping one check's failed rows may need another's.
    return [
        Cause(feed, rule, cases)
        for rule, rows in failing
        for cases in rule.causes(evidence, rows, evidence.has_failed(rule.name, rows))
    ]


def _findings(db: Connection, causes: list[Cause]) -> Iterator[CheckFinding]:
    """Make a finding of each cause. A figure goes only to the first cause that names it."""
    groups = [cause.cases for cause in causes]
    jumped = {p: v for cases in groups if cases.is_jump for p, v in cases.points.items()}
    wanted = {
        p for cases in groups for each in (cases.points, *cases.beside.values()) for p in each
    }
    figures = figures_at(db, wanted)
    amounts = amounts_at(db, wanted)
    taken: set[int] = set()
    for feed, rule, cases in causes:
        if cases.is_pair:
            cases = _blamed(cases, jumped)
        points = [p for p in cases.points if taken.isdisjoint((p, *cases.beside.get(p, ())))]
        suspects = list(cases.absent)
        for point in points:
            others = cases.beside.get(point, ())
            beside = tuple(each for other in others for each in figures[other])
            shares = _shares(cases.points[point], figures[point], amounts[point])
            suspects += [SuspectFigure(*each, beside) for each in shares]
            taken.update((point, *others) if cases.is_pair else [point])
        if suspects:
            suspects.sort(key=lambda suspect: (suspect.figure.start, suspect.figure.spelling))
            name = identify(cases.source, rule.name, cases.name or [s.figure for s in suspects])
            if cases.is_mixed:
                suspects.sort(key=_difference, reverse=True)
            yield CheckFinding(name, rule.name, feed, cases.source, tuple(suspects), cases.about)


def _shares(
    expected: float | None, figures: list[FigureReference], amount: float
) -> Iterator[tuple[FigureReference, float | None]]:
    """Yield each of a point's figures with its share of what was expected of the point."""
    for figure in figures:
        is_even = len(figures) == 1 or amount <= 0
        share = 1 / len(figures) if is_even else float(figure.amount or 0) / amount
        yield figure, None if expected is None else expected * share


def _blamed(cases: FailedCases, jumped: dict[int, float | None]) -> FailedCases:
    """Of two figures that cannot both be right, suspect the one that also jumped."""
    points, beside = {}, {}
    for point, [other] in cases.beside.items():
        if other in jumped and point not in jumped:
            point, other = other, point
        points[point], beside[point] = jumped.get(point), [other]
    return replace(cases, points=points, beside=beside)


def _bounded(found: list[CheckFinding]) -> list[CheckFinding]:
    """Keep the largest findings of each rule and source, and merge the rest into one."""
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
    for (rule, feed, source), suspects in rest.items():
        name = identify(source, rule, [suspect.figure for suspect in suspects])
        kept.append(CheckFinding(name, rule, feed, source, tuple(suspects), {"is_crowd": True}))
    return kept


def _size(finding: CheckFinding) -> float:
    return sum(map(_difference, finding.doubts))


def _difference(suspect: SuspectFigure) -> float:
    return abs(float(suspect.figure.amount or 0) - (suspect.expected or 0))
