"""Puts each year's workbook together."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime

import xlsxwriter

from stocktake.contracts.errors import StocktakeError
from stocktake.export.contents import Contents
from stocktake.export.crt.model import Model
from stocktake.export.crt.workbook import background, listings, national, reference, trends
from stocktake.export.crt.workbook.figures import Figures
from stocktake.export.crt.workbook.layouts import Layout, layouts
from stocktake.export.crt.workbook.page import Page
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.crt.workbook.writing import Writer
from stocktake.export.tables import NOTATIONS, scope
from stocktake.export.workbook import LEGEND

KINDS: dict[str, Callable[[Subject, Layout], Page | None]] = {
    "by_gas": national.by_gas,
    "by_chemical": national.by_chemical,
    "in_co2e": national.in_co2e,
    "methods": national.methods,
    "recalculations": national.recalculations,
    "background": background.background,
    "reference": reference.supply,
    "approaches": reference.comparison,
    "key_categories": listings.key_categories,
    "notation": listings.notation,
    "trend": trends.by_category,
    "trend_by_chemical": trends.by_chemical,
    "trend_summary": trends.summary,
}
_PART = re.compile(r"(.+)s(\d)")


def files(contents: Contents, years: Iterable[int]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of a workbook for each of some years that has a figure."""
    if not (years := [year for year in years if year in contents.completeness.estimated_years]):
        raise StocktakeError("That year has only notation keys, so it gets no workbook.")
    previous = Figures(contents.previous) if contents.previous else None
    shared = Subject(contents.year, contents, Model(contents), Figures(contents), previous)
    for year in years:
        mark = "" if contents.completeness.is_complete(year) else "-incomplete"
        yield f"{_version(contents)}-{year}{mark}.xlsx", _workbook(replace(shared, year=year))


def _version(contents: Contents) -> str:
    return f"{contents.settings.country}-CRT-{contents.id}"


def _workbook(subject: Subject) -> bytes:
    contents, buffer = subject.contents, io.BytesIO()
    pages = {layout: KINDS[layout.kind](subject, layout) for layout in layouts()}
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        title = f"Common Reporting Tables: {contents.country}, {subject.year}"
        made = datetime.fromisoformat(contents.snapshot.created_at)
        book.set_properties({"title": title, "created": made})
        corner = str(subject.year), _version(contents), contents.country
        writer = Writer(book, corner, _warning(subject))
        writer.index([(layout, bool(page)) for layout, page in pages.items()], _facts(subject))
        for layout, page in pages.items():
            if page:
                writer.add(layout, _place(layout), page)
    return buffer.getvalue()


def _place(layout: Layout) -> str:
    tables = Counter(found[1] for each in layouts() if (found := _PART.fullmatch(each.name)))
    own = _PART.fullmatch(layout.name)
    return f"(Sheet {own[2]} of {tables[own[1]]})" if own else "(Sheet 1 of 1)"


def _warning(subject: Subject) -> str:
    """Return the line that heads every sheet, unless the year is a sound national total."""
    contents, year, texts = subject.contents, subject.year, []
    if not contents.completeness.is_complete(year):
        texts.append(f"{year} IS INCOMPLETE: yellow cells lack some of their data.")
    elif contents.completeness.is_partial(year):
        texts.append("NOT A NATIONAL TOTAL: some categories are not estimated.")
    if contents.snapshot.errors:
        texts.append("PROVISIONAL: an error was open.")
    return " ".join([*texts, "The Index says more."]) if texts else ""


def _facts(subject: Subject) -> list[tuple[str, str]]:
    contents, errors = subject.contents, len(subject.contents.snapshot.errors)
    whole = "Every main category has a figure or a notation key."
    return [
        ("Inventory", f"{contents.country}, {subject.year}"),
        ("Snapshot", f"{contents.id}, made on {contents.snapshot.created_at[:10]}"),
        ("Release", ", ".join(contents.releases) or "Not released"),
        ("Status", f"Provisional. Errors open: {errors}" if errors else "Clean: no error is open"),
        ("Scope", scope(contents, subject.year) or whole),
        ("GWP", f"{contents.settings.gwp}, over 100 years"),
        ("Notation keys", f"{NOTATIONS}. A removal is negative."),
        ("Marks", f"{LEGEND} Grey: the table has no such cell."),
        *(("Confidentiality", note) for note in contents.withheld.notes),
        (
            "Made by",
            "Stocktake, in the layout of the Common Reporting Tables. The UNFCCC's reporting tool "
            "did not make it, and does not import it.",
        ),
    ]
