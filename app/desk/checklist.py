"""What stands between the latest version and a release, each with where it is put right."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from stocktake.analysis.completeness.main_categories import PARTIAL
from stocktake.analysis.completeness.years import COMPLETE
from stocktake.analysis.wording import spans
from stocktake.contracts.text import counted
from stocktake.desk import words
from stocktake.desk.visit import Row, Visitor
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.pipeline.releases import gaps_of
from stocktake.review_queue import LARGEST_EFFECT_FIRST
from stocktake.warehouse.review.confirming import UNCONFIRMED

HERE = "/releases"
MOST_ITEMS = 5
Link = tuple[str, str]  # Its words and its URL.


@dataclass(frozen=True)
class Point:
    """One thing to put right."""

    title: str
    text: str = ""
    links: list[Link] = field(default_factory=list)


@dataclass(frozen=True)
class Check:
    title: str  # What was found, or that nothing was.
    points: list[Point]
    advice: str = ""
    needs_reason: bool = False  # Whether its points stop a release that gives no reason.


def checklist(visit: Visitor) -> list[Check]:
    """Return the checks. They read the stored tables of completeness, and calculate nothing."""
    years = {row["year"]: row for row in visit.rows("FROM store.years")}
    span = visit.settings.years or (min(years, default=1), max(years, default=0))
    gaps = gaps_of(years, range(span[0], span[1] + 1))
    return [
        _refresh(visit),
        _errors(visit),
        _readings(visit),
        _warnings(visit),
        _years(visit, years, gaps) if years else _no_emissions(),
        *([_categories(visit)] if years else []),
    ]


def in_words(note: str) -> str:
    """Return a note on completeness with the titles of its categories."""
    text = words.plain(words.spelt_out(note))
    text = text.replace("the reported feed can supply it", "an estimate made elsewhere can count")
    return f"{text[:1].upper()}{text[1:]}."


def _refresh(visit: Visitor) -> Check:
    run = visit.history.last("run")
    if run.get("status", "completed") == "completed":
        return Check("No refresh is unfinished", [])
    point = Point(
        "New files may be missing from this version", links=[("See the refreshes", "/refresh")]
    )
    return Check("The last refresh has not finished", [point])


def _errors(visit: Visitor) -> Check:
    points, count = _items(visit, "severity = 'error'")
    if not count:
        return Check("No error is open", [])
    is_provisional = visit.row("FROM snapshots WHERE is_latest").get("status") != "clean"
    advice = "An error keeps its figures out of the totals, so this version is provisional."
    return Check(
        f"{counted(count, 'error is', 'errors are')} open",
        points,
        advice if is_provisional else "They are all outside the inventory's years.",
        needs_reason=is_provisional,
    )


def _warnings(visit: Visitor) -> Check:
    points, count = _items(visit, f"severity = 'warning' AND rule <> '{UNCONFIRMED}'")
    if not count:
        return Check("No other warning is open", [])
    title = f"{counted(count, 'warning is', 'warnings are')} open"
    return Check(title, points, "Their figures count, though something about them is in doubt.")


def _items(visit: Visitor, which: str) -> tuple[list[Point], int]:
    rows = visit.rows(f"""
        SELECT *, count(*) OVER () AS items FROM store.failures WHERE status = 'open' AND {which}
        ORDER BY {LARGEST_EFFECT_FIRST} LIMIT {MOST_ITEMS}
    """)
    points = [
        Point(words.heading(row["rule"]), _stake(row), [("Decide", f"/review/{row['failure']}")])
        for row in rows
    ]
    count = rows[0]["items"] if rows else 0
    if count > MOST_ITEMS:
        points.append(Point(f"And {count - MOST_ITEMS:,} more", links=[("Review all", "/review")]))
    return points, count


def _stake(row: Row) -> str:
    tonnes = row["co2e_at_stake"] and f"about {words.number(row['co2e_at_stake'])} t CO₂e"
    about = (
        row["file"] or row["source"],
        row["deferred_until"] and "waiting for an answer",
        tonnes,
    )
    return ", ".join(filter(None, about)) or words.statement(row)


def _readings(visit: Visitor) -> Check:
    rows = visit.rows(
        "FROM store.failures WHERE status = 'open' AND rule = ? ORDER BY source", UNCONFIRMED
    )
    if not rows:
        return Check("No source waits for its reading to be confirmed", [])
    return Check(
        f"Nobody has confirmed how {counted(len(rows), 'source was', 'sources were')} read",
        [
            Point(row["source"], row["file"], [("Check the reading", f"/review/{row['failure']}")])
            for row in rows
        ],
        "Their figures count. Compare each reading with its file.",
    )


def _no_emissions() -> Check:
    links = [("Add a source", "/sources"), ("Count reported estimates", "/settings/reported")]
    return Check("There are no emissions", [Point("No figure counts yet", "", links)], "", True)


def _years(visit: Visitor, years: dict[int, Row], gaps: dict[str, list[int]]) -> Check:
    if not gaps:
        return Check("Every year is complete", [])
    incomplete = {year for own in gaps.values() for year in own}
    by_category: dict[str, list[Row]] = defaultdict(list)
    for row in visit.rows(f"FROM completeness WHERE coverage < {COMPLETE} ORDER BY year"):
        if row["year"] in incomplete:
            by_category[row["category"]].append(row)
    absent: dict[str, list[int]] = defaultdict(list)
    for year in sorted(incomplete & years.keys()):
        for code in filter(None, (years[year]["missing_categories"] or "").split(", ")):
            absent[code].append(year)
    links = [("Choose other years", "/settings/inventory")]
    points = [Point(spans(own), in_words(gap), links) for gap, own in gaps.items()]
    points += [_lacking(by_category[code], absent) for code in CATEGORIES if code in by_category]
    return Check(
        f"{counted(len(incomplete), 'year is', 'years are')} incomplete",
        points,
        "These years lack something that was delivered or that other years have, so their totals "
        "can't be compared with the others.",
        needs_reason=True,
    )


def _lacking(rows: list[Row], absent: dict[str, list[int]]) -> Point:
    """Return a main category's gap. `absent` has the years in which a category has no figure."""
    code = rows[0]["category"]
    links = [("See its figures", words.link("/results", category=code, years="all"))]
    for feed in CATEGORIES[code].feeds[:1]:
        links.append(("Enter a figure", words.link("/enter", feed=feed)))
        links.append(("Fill the gap", words.link("/settings/filling", feed=feed, back=HERE)))
    for part in [part for part in absent if code in lineage(part)][:MOST_ITEMS]:
        url = _statement(part, first=absent[part][0], last=absent[part][-1])
        links.append((f"Say why {words.titled(part)} has no figure", url))
    title = f"{words.titled(code)}, {spans(row['year'] for row in rows)}"
    return Point(title, in_words(rows[-1]["note"] or "Part of it is missing"), links)


def _categories(visit: Visitor) -> Check:
    rows = visit.rows(f"""
        SELECT completeness.* FROM completeness JOIN store.years USING (year)
        WHERE is_default AND (status = '{PARTIAL}' OR contains(notation, 'NE'))
    """)
    if not rows:
        return Check("Every main category has a figure, or a reason for having none", [])
    lacking = counted(len(rows), "main category lacks", "main categories lack")
    return Check(
        f"{lacking} all or part of an estimate in {rows[0]['year']}",
        list(_unestimated(visit, rows)),
        "So the total is not a national total. A release says so, and needs no reason for it.",
    )


def _unestimated(visit: Visitor, rows: list[Row]) -> Iterator[Point]:
    query = "SELECT DISTINCT item FROM store.activity WHERE feed = 'reported' AND year = ?"
    items = [row["item"] for row in visit.rows(query, rows[0]["year"])]
    reported = {code for item in items if item in CATEGORIES for code in lineage(item)}
    order = list(CATEGORIES)
    for row in sorted(rows, key=lambda row: order.index(row["category"])):
        code = row["category"]
        links = [("Count the reported estimate", "/settings/reported")] * (code in reported)
        links += [("Add a source", "/sources")] * (code not in reported)
        links += [("Say why it has no figure", _statement(code))] * (row["status"] != "stated")
        yield Point(words.titled(code), in_words(row["note"] or "Not estimated"), links)


def _statement(code: str, **years: int) -> str:
    return words.link("/settings/notation", category=code, back=HERE, **years)
