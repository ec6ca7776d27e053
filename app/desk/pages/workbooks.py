"""Workbooks to send to providers: their open failures, and a blank template for each feed.

All text is written with `write_string`, so that it can never become a formula.
"""

import io
from datetime import date
from typing import Any

import xlsxwriter
from fastapi import APIRouter, Response

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference import vocabulary
from stocktake.desk import words
from stocktake.desk.visit import Missing, Visit, Visitor, download
from stocktake.warehouse.review.confirming import UNCONFIRMED
from stocktake.warehouse.review.failure import place

router = APIRouter()

SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": "#1f5f5b", "valign": "vcenter"}
PERIOD_HELP = "A year, quarter, month or day: 2023, 2023-Q1, 2023-04 or 2023-04-05."
FIGURE_HELP = (
    "Write 0 only for a true zero. Without a figure, write NE (not known), NO (not occurring) "
    "or C (confidential)."
)


@router.get("/templates/{feed}")
def template(feed: str) -> Response:
    if feed not in FEEDS:
        raise Missing(f'There is no feed "{feed}".')
    return download(blank_template(FEEDS[feed]), f"{feed}-template.xlsx")


@router.get("/questions/{source}")
def questions(visit: Visit, source: str) -> Response:
    return download(_questions(visit, source), f"{source}-questions-{date.today()}.xlsx")


def blank_template(feed: Feed) -> bytes:
    """Return a workbook with the feed's columns. Selecting a cell shows what to enter in it."""
    helps = {"period": PERIOD_HELP}
    for label in feed.labels:
        names = vocabulary.load(label.vocabulary).names[:8] if label.vocabulary else ()
        examples = f", such as {', '.join(map(words.plain, names))}" if names else ""
        need = "Required." if label.required else "It may be left blank."
        helps[label.name] = f"{label.description}{examples}. {need}"
    for field in feed.fields:
        first, *others = [measure for measure in feed.measures if measure.field == field]
        what = "The amount" if others else f"{first.description}, in {first.unit}"
        helps[field] = f"{what}. {FIGURE_HELP}"
    if len(feed.fields) < len(feed.measures):
        helps["unit"] = f"Such as {', '.join(measure.unit for measure in feed.measures)}. Required."
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = _sheet(book, feed.name, {name: max(16, len(name) + 4) for name in helps})
        as_text = book.add_format({"num_format": "@"})  # Otherwise Excel turns 2023-04 into a date.
        for at, (name, text) in enumerate(helps.items()):
            if name not in feed.fields:
                sheet.set_column(at, at, 20, as_text)
            prompt = {"validate": "any", "input_title": name, "input_message": text[:255]}
            sheet.data_validation(0, at, SHEET_ROWS, at, prompt)
    return content.getvalue()


def _questions(visit: Visitor, source: str) -> bytes:
    """Return a workbook of a source's open failures, with their figures on a second sheet."""
    open_ones = "FROM store.failures WHERE source = $1 AND status = 'open'"
    open_ones += f" AND rule <> '{UNCONFIRMED}'"  # That is for a steward, not the provider.
    failures = visit.rows(f'{open_ones} ORDER BY severity, file, sheet, "row", failure', source)
    if not failures:
        raise Missing(f"{source} has no open items, so there is nothing to ask.")
    figures = visit.db.execute(
        f"""
        SELECT failure, file, sheet, "row", "column", period_start, period_end, labels, field,
               value_as_written, unit_as_written
        FROM held_rows SEMI JOIN ({open_ones}) USING (failure)
        ORDER BY file, sheet, "row", "column"
        """,
        [source],
    ).fetchall()
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        widths = {"Question": 12, "Where": 30, "What we found": 80, "Figures": 9, "Your answer": 40}
        sheet = _sheet(book, "Questions", widths)
        for at, each in enumerate(failures, 1):
            where = place(each["file"] or "", each["sheet"], each["row"])
            found = words.statement(each)
            sheet.set_row(at, 15 * (1 + max(len(found) // 80, len(where) // 28)) + 6)
            _write(sheet, at, [each["failure"], where, found, each["figures"]], wrapped)
        widths = {"Question": 12, "File": 28, "Sheet": 14, "Cell": 9, "Period": 12, "About": 40}
        widths |= {"Column": 14, "As written": 16, "Unit": 10, "The right figure": 18}
        for at, (failure, file, tab, row, column, start, end, *rest) in enumerate(figures):
            if at % SHEET_ROWS == 0:
                sheet = _sheet(book, f"Figures {at // SHEET_ROWS + 1}" if at else "Figures", widths)
            cell = words.cell({"row": row, "column": column})
            line = [failure, file, tab, cell, words.period(start, end), *rest]
            _write(sheet, at % SHEET_ROWS + 1, line)
    return content.getvalue()


def _sheet(book: Any, name: str, widths: dict[str, int]) -> Any:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_row(0, 22)
    for at, width in enumerate(widths.values()):
        sheet.set_column(at, at, width)
    _write(sheet, 0, list(widths), book.add_format(HEADER))
    return sheet


def _write(sheet: Any, row: int, values: list[Any], style: Any = None) -> None:
    for at, value in enumerate(values):
        if isinstance(value, int):
            sheet.write_number(row, at, value, style)
        elif value:
            sheet.write_string(row, at, value, style)
