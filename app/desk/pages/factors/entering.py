"""Entering, changing and removing a national value, or a set of shares."""

import math

import numpy as np
from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from stocktake.contracts.edits import ParameterEdit, ParameterRow, from_json, to_json
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.parsing.values import read_number
from stocktake.contracts.text import quoted
from stocktake.desk import changing, options, words
from stocktake.desk.pages.factors import labels, values
from stocktake.desk.pages.factors.values import Value
from stocktake.desk.visit import Form, Missing, Sent, Visit, Visitor
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.matching import fold
from stocktake.methods.parameters.files import snake
from stocktake.methods.parameters.loading import SHARE_TOLERANCE
from stocktake.methods.parameters.rows import DISTRIBUTIONS, Row
from stocktake.methods.vocabularies import LABELS
from stocktake.pipeline.editing import parameter_rows
from stocktake.warehouse.review.decisions import Request

router = APIRouter(prefix="/factors")

LABEL = "label_"  # Begins the name of a label's field.
SHARE_LINES, SPARE_LINES = 8, 3
REMARKS = ("source", "distribution", "note")
NEARBY_SHOWN = 8


@router.get("/enter")
def entry_page(visit: Visit, name: str, file: str = "", row: int = 0) -> Response:
    """Show the form: for the row at a place, or else for the labels in the query."""
    parameter, query = values.parameter_named(name), visit.request.query_params
    existing = values.in_force(visit, name)
    members = _set_at(existing, (file, row)) if file else []
    written = parameter_rows(visit.folder)
    old = [written[each.place] for each in members if each.is_national]
    if members:
        given, years = members[0].labels, members[0].years
    else:
        known = ("item", "category", *LABELS, *parameter.labels, *parameter.keys, "season")
        given = {label: query[label] for label in known if query.get(label)}
        years = (options.year(query.get("from_year", "")), options.year(query.get("to_year", "")))
    fields = labels.fields(visit, parameter, existing, given)
    shares = [
        (each.labels.get(parameter.over or "", ""), old[at] if old else _share(each))
        for at, each in enumerate(members)
    ]
    nearby = [each for each in existing if each.meets(given)]
    return visit.page(
        "factors/enter",
        values=values,
        parameter=parameter,
        fields=[each for each in fields if each.name != parameter.over],
        over=next((each for each in fields if each.name == parameter.over), None),
        given={"item": labels.EVERY if members and parameter.items else ""} | given,
        years=years,
        cells=old[0] if old else {},
        shares=shares + [("", {})] * max(SHARE_LINES - len(shares), SPARE_LINES),
        old=to_json([ParameterEdit(tuple(old), ())]),
        removal=words.link("/factors/remove", file=file, row=row) if old else "",
        nearby=nearby[:NEARBY_SHOWN],
        distributions=[(each, each.capitalize()) for each in DISTRIBUTIONS],
    )


@router.post("/enter/preview")
def preview(visit: Visit, form: Form) -> Response:
    """Show how the value was understood and how it compares, above its effect."""
    try:
        [request] = _entry(visit, form)
        effect = changing.effect(visit, [request])
    except StocktakeError as error:
        return changing.no_effect(visit, error)
    parameter = values.parameter_named(form.text("name"))
    cautions: list[str] = []
    if not parameter.over and not form.text("value").isalpha():
        number = float(_numbers(parameter, form)["value"])
        cautions += values.cautions(values.in_force(visit, parameter.name), _labels(form), number)
    about = visit.part("factors/understood", summary=request.summary, cautions=cautions)
    return HTMLResponse(bytes(about.body) + bytes(effect.body))


@router.post("/enter")
def save(visit: Visit, form: Form) -> Response:
    return changing.record(visit, form, lambda: _entry(visit, form))


@router.get("/remove")
def removal_page(visit: Visit, file: str, row: int) -> Response:
    written, every = parameter_rows(visit.folder), values.in_force(visit)
    if (file, row) not in written:
        raise Missing("That value is no longer there. The factors show what is in force now.")
    is_read = any(each.place == (file, row) for each in every)
    members = _set_at(every, (file, row)) if is_read else []
    old = [written[each.place] for each in members] or [written[file, row]]
    return visit.page(
        "factors/remove",
        values=values,
        members=members,
        cells=old[0],
        old=to_json([ParameterEdit(tuple(old), ())]),
    )


@changing.change_form(router, "/remove")
def remove(visit: Visitor, form: Sent) -> list[Request]:
    if not (old := _old(form)):
        raise StocktakeError("The form is incomplete. Open the page again.")
    what = ", ".join(filter(None, [snake(old[0].get("name", "")), old[0].get("item")]))
    was = ", ".join(row.get("value", "no value") for row in old)
    summary = f"{values.title(what or 'A factor')}: removed the national value ({was})"
    return [
        Request("change", form.text("failure"), edits=(ParameterEdit(old, ()),), summary=summary)
    ]


def _set_at(existing: list[Value], place: tuple[str, int]) -> list[Value]:
    """Return the row at a place and, if it is a share, the others of its set."""
    found = next((each for each in existing if each.place == place), None)
    if not found:
        raise Missing("That value is no longer there. The factors show what is in force now.")
    return [v for v in existing if v.is_in_set_of(found)] if found.parameter.over else [found]


def _share(default: Value) -> ParameterRow:
    return {"value": _digits(default.value or 0)}


def _old(form: Sent) -> tuple[ParameterRow, ...]:
    edits = from_json(form.text("old"))
    return tuple(row for edit in edits if isinstance(edit, ParameterEdit) for row in edit.old)


def _entry(visit: Visitor, form: Sent) -> list[Request]:
    parameter, old = values.parameter_named(form.text("name")), _old(form)
    if parameter.items and parameter.over != "item" and not form.text(f"{LABEL}item"):
        raise StocktakeError(f"Choose the {parameter.items} that it is for.")
    scope, years = _labels(form), _years(form)
    common = {
        **{name: text for row in old for name, text in row.items() if name in values.SETTLED},
        "name": parameter.name,
        "unit": parameter.unit,
        **{name: form.text(name) for name in (*REMARKS, "from_year", "to_year")},
        **scope,
    }
    rows = _shares(parameter, form) if parameter.over else [_numbers(parameter, form)]
    rows = [row | _own_remarks(parameter, row, old, form) for row in rows]
    new = tuple({name: text for name, text in (common | row).items() if text} for row in rows)
    for row in new:
        for _, _, fault in Row(row, ".", {}).faults:
            raise StocktakeError(fault.replace(parameter.name, values.title(parameter.name)))
    _check_years_are_free(visit, parameter, scope, years, old)
    summary = f"{values.title(parameter.name)} for {values.scope(scope, years)}: "
    summary += _stated(parameter, new) + (f" (was {_stated(parameter, old)})" if old else "")
    edit = ParameterEdit(old, new)
    return [Request("change", form.text("failure"), edits=(edit,), summary=summary)]


def _labels(form: Sent) -> dict[str, str]:
    texts = {
        name.removeprefix(LABEL): form.text(name) for name in form.fields if name.startswith(LABEL)
    }
    return {label: text for label, text in texts.items() if text not in ("", labels.EVERY)}


def _years(form: Sent) -> values.Years:
    first, last = options.year(form.text("from_year")), options.year(form.text("to_year"))
    if first and last and first > last:
        raise StocktakeError(f"The first year, {first}, is after the last, {last}.")
    return first, last


def _numbers(parameter: Parameter, form: Sent, suffix: str = "") -> ParameterRow:
    """Return a value and its range, as a parameter file has them."""
    texts = {name: form.text(name + suffix) for name in ("value", "low", "high", "uncertainty")}
    if not texts["value"]:
        raise StocktakeError("Enter the value.")
    if texts["uncertainty"] and (texts["low"] or texts["high"]):
        raise StocktakeError("Give the range by its two ends or as a percentage, not both.")
    if bool(texts["low"]) != bool(texts["high"]):
        raise StocktakeError("Give both ends of the range, or neither.")
    for name, text in texts.items():
        may_be_class = name == "uncertainty" or (name == "value" and parameter.classes)
        if text and not (may_be_class and text.isalpha()):
            is_percent = name == "uncertainty" or parameter.unit == "%"
            texts[name] = _digits(options.number(text.strip("±% ") if is_percent else text))
            texts[name] += "%" * (name == "uncertainty")
    return texts


def _shares(parameter: Parameter, form: Sent) -> list[ParameterRow]:
    over = parameter.over or ""
    rows: list[ParameterRow] = []
    for suffix in (name.removeprefix("part") for name in form.fields if name.startswith("part_")):
        part = form.text(f"part{suffix}")
        if bool(part) != bool(form.text(f"value{suffix}")):
            raise StocktakeError("Fill in both sides of each line, or leave both empty.")
        if any(fold(part) == fold(row[over]) for row in rows):
            raise StocktakeError(f"{quoted(values.label_text(over, part))} is given twice.")
        rows += [{over: part} | _numbers(parameter, form, suffix)] if part else []
    total, whole = math.fsum(float(row["value"]) for row in rows), parameter.total
    if not rows:
        raise StocktakeError("Fill in at least one line.")
    if whole is not None and not math.isclose(total, whole, rel_tol=SHARE_TOLERANCE):
        raise StocktakeError(f"These add up to {total:g}, and must add up to {whole:g}.")
    return rows


def _own_remarks(
    parameter: Parameter, row: ParameterRow, old: tuple[ParameterRow, ...], form: Sent
) -> ParameterRow:
    """Return what a share said for itself, where the form still has the first share's words."""
    over = parameter.over or ""
    was = next((each for each in old if fold(each.get(over, "")) == fold(row.get(over, ""))), None)
    return {n: was.get(n, "") for n in REMARKS if was and form.text(n) == old[0].get(n, "")}


def _digits(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _stated(parameter: Parameter, rows: tuple[ParameterRow, ...]) -> str:
    def amount(text: str) -> str:
        number = read_number(text, ".")
        shown = text if number.problem or math.isnan(number.value) else words.exact(number.value)
        return f"{shown} {values.unit_of(parameter)}".strip()

    over = parameter.over or ""
    return ", ".join(
        f"{values.label_text(over, row.get(over, ''))} {amount(row.get('value', ''))}".strip()
        for row in rows
    )


def _check_years_are_free(
    visit: Visitor,
    parameter: Parameter,
    scope: dict[str, str],
    years: values.Years,
    old: tuple[ParameterRow, ...],
) -> None:
    """Refuse years that overlap those of another national value for the same labels."""
    if years == (None, None):
        return
    written = parameter_rows(visit.folder)
    for each in values.in_force(visit, parameter.name):
        if not each.is_national or each.years in (years, (None, None)):
            continue
        labelled = {n: fold(text) for n, text in each.labels.items() if n != parameter.over}
        starts, ends = zip(years, each.years, strict=True)
        if (
            labelled == {label: fold(text) for label, text in scope.items()}
            and max(year or 0 for year in starts) <= min(year or 9999 for year in ends)
            and written.get(each.place) not in old
        ):
            raise StocktakeError(
                f"There is a national value for {each.scope} already, and the years overlap. "
                "Give other years, or change that value first."
            )
