"""The fixes of an item that change a setting or a parameter, or take a page of their own."""

import json
from collections.abc import Iterator

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.fixes import Fix, ParameterFix, page, setting
from stocktake.methods.categories import CATEGORIES, NON_ENERGY
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.selection import Row

FUEL_USES = ("1.A.", "1.D.1.", "1.D.2")
# The faults of single rows that usually come from how their whole file is read.
OF_A_READING = (
    "layout_note", "unconfirmed_reading", "ambiguous_number", "ambiguous_period", "ambiguous_date",
    "missing_unit", "wrong_unit", "conflicting_unit", "ambiguous_unit", "missing_label",
    "missing_basis", "missing_gwp", "ragged_row", "repeated_key", "implausible_size",
    "unknown_label",
)  # fmt: skip


def own_fixes(db: Connection, history: History, failure: Row) -> list[Fix]:
    """Return those that it was raised with, and those that follow from what it is about."""
    declared: list[Fix] = json.loads(failure["fixes"] or "[]")
    fixes = [*declared, *_of_sources(db, history, failure), *_of_parameters(failure, declared)]
    delivery = failure["delivery"] or 0
    is_unread = "failure" in history.readings.get(delivery, {})
    is_misread = failure["rule"] in OF_A_READING or (
        failure["field"] == "period" and failure["row"]
    )
    if delivery > 0 and (is_unread or is_misread):
        fixes.append(page("reading", "Put the reading right"))
    if failure["rule"] in ("recalculated", "reading_changed") and not delivery:
        fixes.append(page("changes", "See why the totals changed"))
    if failure["rule"] == "retired_source":
        fixes.append(page("deliveries", "See its deliveries", source=failure["value"]))
    return fixes


def parts_of(parameter: str) -> dict[str, str]:
    """Return the known names among which a parameter's shares divide a whole, with their titles."""
    from stocktake.contracts.reference.vocabulary import load
    from stocktake.methods.engine.registry import all_parameters
    from stocktake.methods.parameters.loading import defaults
    from stocktake.methods.parameters.rows import vocabulary_for

    declared = all_parameters()[parameter]
    if declared.over == "category":
        uses = {code: _use(code) for code in CATEGORIES if code.startswith(FUEL_USES)}
        return uses | {NON_ENERGY: "Not burned (non-energy use)"}
    vocabulary = vocabulary_for(declared, declared.over or "")
    names = load(vocabulary).names if vocabulary else defaults().get(declared.over, ())
    return {name: name.replace("_", " ") for name in sorted({*names} - {""})}


def applies_to(fix: ParameterFix) -> str:
    named = [
        _use(text) if text in CATEGORIES else text.replace("_", " ")
        for text in fix["labels"].values()
        if text
    ]
    return f" ({', '.join(named)})" if named else ""


def parts_to_offer(fix: ParameterFix) -> dict[str, str]:
    """Return the parts for which a fix's item has defaults, as steel has for furnaces; else all."""
    from stocktake.methods.engine.registry import all_parameters
    from stocktake.methods.parameters.loading import defaults

    over, table, parts = all_parameters()[fix["name"]].over, defaults(), parts_of(fix["name"])
    if over != "process":
        return parts
    own = {*table.loc[table["item"] == fix["labels"].get("item"), over]}
    return {name: title for name, title in parts.items() if name in own} or parts


def _use(code: str) -> str:
    """Return a category's code and title, with its parent's where its own says too little."""
    own = CATEGORIES[code]
    is_vague = (
        sum(each.title == own.title for each in CATEGORIES.values()) > 1 or code.count(".") > 3
    )
    above = CATEGORIES[own.parent].title if is_vague and code.count(".") > 2 else ""
    return f"{code} {above}: {own.title}" if above else f"{code} {own.title}"


def _of_sources(db: Connection, history: History, failure: Row) -> Iterator[Fix]:
    source, rule = failure["source"], failure["rule"]
    if rule == "part_year":
        for name in sorted({d.source for d in history.deliveries.values() if d.feed == "poultry"}):
            title = f"Scale the part years of {name} up to whole years"
            effect = "The missing periods are taken to be like the others, and marked as filled."
            yield setting(f"scale:{name}", title, effect, ["sources", name, "part_years"], "scale")
    if not source or source == STEWARD:
        return
    rules = history.rules(source, failure["feed"]) if failure["feed"] else None
    if rule == "total_disagrees" and rules and rules.totals != "partial":
        effect = (
            f"{source} never lists all the parts. Whatever a total has beyond them counts as "
            "unallocated, in all its files. A total below its parts is still held."
        )
        path = ["sources", source, "totals"]
        yield setting("partial", "Mark this source's totals as partial", effect, path, "partial")
    if rule in ("overlap", "outranked_by_less") and failure["feed"]:
        yield from _priorities(db, history, failure)


def _priorities(db: Connection, history: History, failure: Row) -> Iterator[Fix]:
    query = """SELECT DISTINCT item FROM store.disputes
        WHERE rule = ? AND feed = ? AND starts_with(item, ? || '/') AND contains(?, message)"""
    given = [failure[name] for name in ("rule", "feed", "source", "message")]
    for row in records(db, f"{query} ORDER BY item LIMIT 1", given):
        pair = row["item"].split("/")
        if STEWARD in pair or len(set(pair)) != 2:
            continue
        for first, second in (pair, pair[::-1]):
            own, other = (history.rules(n, failure["feed"]).priority or 0 for n in (first, second))
            if own <= other:
                title = f"Give {first} priority over {second}"
                effect = "Wherever they overlap, now or later, its figures count."
                path = ["sources", first, "priority"]
                yield setting(f"prefer:{first}", title, effect, path, int(other) + 1)


def _of_parameters(failure: Row, declared: list[Fix]) -> Iterator[Fix]:
    if failure["source"] or failure["delivery"]:
        return
    from stocktake.methods.engine.registry import all_parameters

    name = failure["field"] if failure["field"] in all_parameters() else ""
    if (failure["file"] or "").startswith("parameters/") and failure["row"]:
        where = {"file": failure["file"], "row": str(failure["row"])}
        yield page("parameter", "Change or remove this row", name=name, **where)
    elif name or (failure["rule"] == "out_of_range" and not declared):
        yield page("parameter", "See the factors in force", name=name)
