"""A figure or a notation key for each main category and year, with what it lacks and why."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from stocktake.analysis.completeness.expected import Expected, Why
from stocktake.analysis.wording import joined
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.figures import NOTHING_THERE, leaves_no_gap
from stocktake.contracts.text import listed
from stocktake.methods.categories import CATEGORIES, MAIN, lineage, main_category
from stocktake.methods.notation import Statements, statements
from stocktake.methods.reported.splicing import ADDED
from stocktake.warehouse.snapshots.parts import Row

PARTIAL = "partial"
MOST_LISTED = 3


def coverage(entries: Sequence[Expected]) -> float:
    """Return the share of the expected emissions for which there is data."""
    if whole := math.fsum(each.estimated + each.missing for each in entries):
        return round(math.fsum(each.estimated - each.scaled for each in entries) / whole, 12)
    return 1.0


def rows(emissions: Sequence[Row], table: Iterable[Expected], settings: Calculation) -> list[Row]:
    """Return the rows of the view `completeness`. Their figures add up to each year's total."""
    years: dict[int, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in emissions:
        years[row["year"]][main_category(row["category"])].append(row)
    entries = defaultdict(list)
    for each in table:
        if each.category:
            entries[each.year, main_category(each.category)].append(each)
    stated = statements(emissions, settings)
    return [
        {"year": year, "category": code, "title": CATEGORIES[code].title}
        | _state(year, code, own, entries.get((year, code), []), stated)
        for year, own in sorted(years.items())
        for code in CATEGORIES
        if code in MAIN or code in own
    ]


def not_estimated(of_year: Iterable[Row]) -> list[str]:
    """Return what a year's total lacks: whole sectors, and the main categories of the others."""
    own = [row for row in of_year if row["category"] in MAIN]
    lacking = [row["category"] for row in own if "NE" in (row.get("notation") or "").split(",")]
    present = {row["category"][0] for row in own if row["category"] not in lacking}
    return list(dict.fromkeys(code if code[0] in present else code[0] for code in lacking))


def _state(
    year: int, code: str, by_main: dict[str, list[Row]], entries: list[Expected], stated: Statements
) -> Row:
    own = by_main.get(code, [])
    figures = [row for row in own if row["co2e_tonnes"] is not None]
    wider = [up for up in lineage(code)[1:] if any(r["co2e_tonnes"] for r in by_main.get(up, ()))]
    share = {"coverage": coverage(entries)} if own or entries else {}
    if not figures and (said := stated.of(year, code)):
        return share | {"notation": said.key, "status": "stated", "note": said.reason}
    if wider and not own:
        note = f"Included in the figure reported for {wider[0]}"
        return {"notation": "IE", "status": "reported", "note": note}
    notes = [f"{part} is {said.key}: {said.reason}" for part, said in stated.within(year, code)]
    if not own:
        status, note = _why_nothing(code, entries)
        return share | {"notation": "NE", "status": status, "note": "; ".join([note, *notes])}
    is_ours = any(row["method"] != "reported" and row["notation"] != "IE" for row in own)
    status = "calculated" if is_ours else "reported"
    if is_ours and figures and not wider:
        lacking = dict(_lacking_parts(year, code, own, stated))
        needs = CATEGORIES[code].needs
        omits = "" if needs or _is_within(code, own) else CATEGORIES[code].omits
        if unstated := [f"{name} ({p})" for p, name in lacking.items() if not stated.of(year, p)]:
            notes.insert(0, f"No figure for {', '.join(unstated)}")
        notes += [f"Stocktake has no method for {omits}"] if omits else []
        status = PARTIAL if omits or lacking.keys() & needs else status
    return share | {
        "co2e_tonnes": math.fsum(row["co2e_tonnes"] for row in figures) if figures else None,
        "notation": None if figures else _keys(own, entries),
        "status": status,
        "gases": joined(row["gas"] for row in figures),
        "filled": joined(row["filled"] for row in figures),
        "note": "; ".join([*_gaps(own, entries), *notes]) or None,
    }


def _keys(own: list[Row], entries: list[Expected]) -> str | None:
    return joined(
        [*(row["notation"] for row in own), *("NE" for e in entries if e.why == Why.ABSENT)]
    )


def _why_nothing(code: str, entries: list[Expected]) -> tuple[str, str]:
    if feeds := CATEGORIES[code].feeds:
        either = " or ".join(filter(None, [", ".join(feeds[:-1]), feeds[-1]]))
        return "no data", f"No data for it has arrived. It is calculated from {either}"
    if entries:
        return "no data", "Other years have a reported figure, and this one has none"
    return "not calculated", "Stocktake has no method for it; the reported feed can supply it"


def _is_within(code: str, own: list[Row]) -> bool:
    """Tell whether a reported figure covers all of a category."""
    return any(
        row["method"] == "reported" and row["category"] in lineage(code)
        for row in own
        if row["item"] != ADDED and row["co2e_tonnes"] is not None
    )


def _lacking_parts(
    year: int, code: str, own: list[Row], stated: Statements
) -> Iterator[tuple[str, str]]:
    given = {
        above
        for row in own
        if row["co2e_tonnes"] is not None or leaves_no_gap(row["notation"])
        for above in lineage(row["category"])
    }
    for part, name in (CATEGORIES[code].needs | CATEGORIES[code].usual).items():
        said = stated.of(year, part)
        if not (part in given or _is_within(part, own) or (said and said.key in NOTHING_THERE)):
            yield part, name


def _gaps(own: list[Row], entries: list[Expected]) -> Iterator[str]:
    unknown = [row for row in own if {"NE", "C"} & set(row["notation"].split(","))]
    names = {_subject(row["category"], row["item"], row["gas"]) for row in unknown}
    if names:
        yield f"No estimate for {listed(sorted(names), MOST_LISTED)}"
    for why, words in (
        (Why.ABSENT, "Other years have more of"),
        (Why.PART, "Part of the data is missing for"),
    ):
        gaps = sorted((e for e in entries if e.why == why and e.missing), key=lambda e: -e.missing)
        subjects = dict.fromkeys(_subject(each.category, each.item, each.gas) for each in gaps)
        if others := [name for name in subjects if name not in names]:
            yield f"{words} {listed(others, MOST_LISTED)}"


def _subject(category: str, item: str, gas: str) -> str:
    return f"{gas} of {category if item in ('reported', '') else item}".replace("_", " ")
