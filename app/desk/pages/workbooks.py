"""Workbooks to send to providers: questions on their figures, and a blank template for each feed.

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
from stocktake.desk.answered import COMMENT, FIGURE_HEADINGS, REFERENCE, RIGHT_FIGURE, RIGHT_NAME
from stocktake.desk.visit import Missing, Visit, Visitor, download
from stocktake.export.confidential.marks import Marks
from stocktake.warehouse.review.questions import asked, figures, is_about_a_name

router = APIRouter()

SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": "#1f5f5b", "valign": "vcenter"}
WRAPPED: dict[str, Any] = {"text_wrap": True, "valign": "top"}
TO_FILL = {"bg_color": "#fbf2d9", "border": 1, "border_color": "#e3e1d9"}
FIGURE_WIDTHS = (28, 14, 9, 12, 40, 14, 16, 10)
SEE_FIGURES = " Figures go on the sheet Figures, beside this question's number."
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
    """Return a workbook of questions, with the figures that they are about on a second sheet."""
    failures = asked(visit.db, source)
    if not failures:
        raise Missing(f"{source} has no open item that its provider could answer.")
    numbers = {each["failure"]: number for number, each in enumerate(failures, 1)}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        wrapped = book.add_format(WRAPPED)
        blank = book.add_format(WRAPPED | TO_FILL)
        as_text = book.add_format(WRAPPED | TO_FILL | {"num_format": "@"})
        widths = {"Question": 10, "Where": 30, "What we ask": 70, RIGHT_NAME: 30, COMMENT: 40}
        sheet = _sheet(book, "Questions", widths | {REFERENCE: 14})
        for at, each in enumerate(failures, 1):
            where, is_name = words.where(each), is_about_a_name(each)
            text = each["question"] + ("" if is_name or not each["figures"] else SEE_FIGURES)
            sheet.set_row(at, 15 * (1 + max(len(text) // 68, len(where) // 28)) + 6)
            _write(sheet, at, [at, where, text, None, None, each["failure"]], wrapped)
            sheet.write_blank(at, 3, None, as_text if is_name else wrapped)
            sheet.write_blank(at, 4, None, as_text)
        widths = {"Question": 10} | dict(zip(FIGURE_HEADINGS, FIGURE_WIDTHS, strict=True))
        widths |= {RIGHT_FIGURE: 18, COMMENT: 30, REFERENCE: 14}
        found = figures(visit.db, failures)
        if Marks.read(visit.folder, visit.history):  # An item may be about two sources' figures.
            found = (each for each in found if each[0]["source"] == source)
        for at, (fact, shown) in enumerate(found):
            if at % SHEET_ROWS == 0:
                sheet = _sheet(book, f"Figures {at // SHEET_ROWS + 1}" if at else "Figures", widths)
                prompt = {"validate": "any", "input_message": FIGURE_HELP}
                sheet.data_validation(0, len(shown) + 1, SHEET_ROWS, len(shown) + 1, prompt)
            row, name = at % SHEET_ROWS + 1, fact["failure"]
            _write(sheet, row, [numbers[name], *shown, None, None, name])
            sheet.write_blank(row, len(shown) + 1, None, blank)
            sheet.write_blank(row, len(shown) + 2, None, as_text)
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
