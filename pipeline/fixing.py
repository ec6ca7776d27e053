"""Turning a failure's own fix, and what a steward typed for it, into a change."""

import math
from collections.abc import Sequence

from stocktake.contracts.edits import ParameterEdit, SettingEdit
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.fixes import ParameterFix, SettingFix
from stocktake.contracts.parsing.values import read_number
from stocktake.pipeline.editing import stated
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import reading
from stocktake.warehouse.review.decisions import Request, open_failure
from stocktake.warehouse.review.numbers import unclear
from stocktake.warehouse.review.own_fixes import applies_to, own_fixes, parts_of
from stocktake.warehouse.review.precedence import Declined

SHARES_WITHIN = 1e-6


def fix_request(
    folder: Folder, failure: str, name: str, given: Sequence[tuple[str, str]], source: str
) -> Request:
    """Return the change that an item's fix of some name makes.

    For a parameter, `given` has each share's name and size, or else "" and the value.
    """
    with reading(folder) as db:
        history = History.read(folder).until(tables.applied(db)["position"])
        item = open_failure(db, history, failure)
        fixes = {f["name"]: f for f in own_fixes(db, history, item) if f["kind"] != "page"}
    if name not in fixes:
        raise Declined(
            "Nothing was changed. The item no longer has that fix.",
            f'{failure} has no fix "{name}". Its fixes: {", ".join(fixes) or "none"}.',
        )
    if (fix := fixes[name])["kind"] == "setting":
        return _of_setting(folder, item["failure"], fix)
    return _of_parameter(item["failure"], fix, given, source)


def _of_setting(folder: Folder, failure: str, fix: SettingFix) -> Request:
    old, new = stated(folder, fix["path"]), fix["value"]
    if fix["how"] == "add" and isinstance(new, dict):  # Tables apply in their order.
        new = [*(old if isinstance(old, list) else []), new]
    elif fix["how"] != "set":
        members = [str(each) for each in (old if isinstance(old, list) else [old] if old else [])]
        others = [each for each in members if each not in new]
        new = sorted([*others, *new]) if fix["how"] == "add" else others or None
    edit = SettingEdit(tuple(fix["path"]), old, new)
    return Request("change", failure, edits=(edit,), summary=fix["title"])


def _of_parameter(
    failure: str, fix: ParameterFix, given: Sequence[tuple[str, str]], source: str
) -> Request:
    from stocktake.methods.engine.matching import BLANK
    from stocktake.methods.engine.registry import all_parameters

    declared = all_parameters()[fix["name"]]
    over, titles = declared.over, parts_of(fix["name"])
    given = [(part, text) for part, text in given if part or text.strip("%")]
    if not given:
        raise StocktakeError("Choose where it goes." if over else "Enter the value.")
    parts = [part for part, _ in given]
    if not over and parts != [""]:
        raise StocktakeError("Give one value, since this is not a set of shares.")
    if over and (not all(parts) or len(set(parts)) < len(parts)):
        raise StocktakeError(f"Give each share its own {over.replace('_', ' ')}.")
    if over and len(given) == 1 and not given[0][1].strip("%") and declared.total:
        given = [(parts[0], f"{declared.total:g}")]  # One part alone is the whole.
    values = [_number(text, declared.unit) for _, text in given]
    scale, unit = (100, "%") if over and declared.unit == "fraction" else (1, f" {declared.unit}")
    if over and declared.total and abs(sum(values) - declared.total) > SHARES_WITHIN:
        raise StocktakeError(
            f"The shares add up to {sum(values) * scale:g}{unit}, and must add up to "
            f"{declared.total * scale:g}{unit}."
        )
    common = {"name": declared.name, "unit": declared.unit, "source": source}
    common |= {label: text or BLANK for label, text in fix["labels"].items()}
    rows = tuple(
        common | {"value": f"{value:.15g}"} | ({over: part} if over else {})
        for part, value in zip(parts, values, strict=True)
    )
    said = ", ".join(
        f"{value * scale:.12g}{unit}" + (f" to {titles.get(part, part)}" if over else "")
        for part, value in zip(parts, values, strict=True)
    )
    summary = f"{'Sector' if over == 'category' else declared.description}{applies_to(fix)}: {said}"
    return Request("change", failure, edits=(ParameterEdit((), rows),), summary=summary)


def _number(text: str, unit: str) -> float:
    is_percent = text.endswith("%") and unit in ("fraction", "%")
    text = text.rstrip("% ") if is_percent else text
    number = read_number(text, None)
    if number.problem == "ambiguous_number":
        raise StocktakeError(unclear(text))
    if number.problem or math.isnan(number.value):
        raise StocktakeError(f'"{text}" is not a number.' if text else "Give each share its size.")
    return number.value / (100 if is_percent and unit == "fraction" else 1)
