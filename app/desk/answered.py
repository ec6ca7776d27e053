"""The provider's workbook, filled in: reading its answers, and the decisions that they suggest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import IO, Any
from zipfile import ZipFile

import openpyxl

from stocktake.contracts.errors import StocktakeError
from stocktake.desk import words
from stocktake.desk.visit import Row, Visitor
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.review import questions
from stocktake.warehouse.review.choices import MAPPED
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.numbers import clearly
from stocktake.warehouse.review.precedence import Declined
from stocktake.warehouse.review.preparing import prepare
from stocktake.warehouse.review.questions import AskedFigure

REFERENCE, COMMENT = "Our reference", "Your comment"
RIGHT_NAME, RIGHT_FIGURE = "The right name, unit or period", "The right figure"
FIGURE_HEADINGS = ("File", "Sheet", "Cell", "Period", "About", "Column", "As written", "Unit")
MOST_AT_ONCE = 200  # Each proposal is checked when its page is shown.


@dataclass(frozen=True)
class Answer:
    failure: str
    figure: AskedFigure | None  # None for an answer to a whole question.
    value: str
    comment: str


@dataclass(frozen=True)
class Proposal:
    number: int  # Its answer's position in the workbook.
    answer: Answer
    about: str
    title: str  # What would be decided, or why nothing can be.
    request: Request | None = None


def read_answers(file: IO[bytes]) -> list[Answer] | None:
    """Return the rows in which something is filled in, or None if this is some other file."""
    answers, is_ours = [], False
    try:
        with ZipFile(file) as package:  # Every upload comes by here, so tell ours cheaply.
            if b'name="Questions"' not in package.read("xl/workbook.xml"):
                return None
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True):
            rows = sheet.iter_rows(values_only=True)
            headings = [_text(each) for each in next(rows, ())]
            if REFERENCE in headings and {RIGHT_NAME, RIGHT_FIGURE} & set(headings):
                is_ours = True
                answers += [_answer(dict(zip(headings, row, strict=False))) for row in rows]
    except Exception:  # openpyxl has no one error for a file that is no workbook, or is damaged.
        return None
    finally:
        file.seek(0)
    return [each for each in answers if each.value or each.comment] if is_ours else None


def proposals(visit: Visitor, answers: list[Answer]) -> Iterator[Proposal]:
    """Yield a proposal for each answer, checked against the items as they are now."""
    names = sorted({answer.failure for answer in answers})
    rows = visit.rows("FROM store.failures WHERE list_contains(?::VARCHAR[], failure)", names)
    failures = {each["failure"]: each for each in rows}
    still_open = [each for each in rows if each["status"] == "open"]
    facts = {(f["failure"], _key(shown)): f for f, shown in questions.figures(visit.db, still_open)}
    history = visit.history.until(visit.position)
    taken: set[object] = set()
    offered = 0
    for number, answer in enumerate(answers):
        failure = failures.get(answer.failure)
        fact = facts.get((answer.failure, _key(answer.figure))) if answer.figure else None
        proposal = Proposal(number, answer, _about(answer, failure), "")
        try:
            title, request = _decision(answer, failure, fact)
            own = answer.figure[:5] if answer.figure else answer.failure
            if own in taken or answer.failure in taken or offered == MOST_AT_ONCE:
                raise Declined("This can be offered once the other answers are recorded.")
            prepare(visit.db, history, request)
        except StocktakeError as error:
            why = error.statement if isinstance(error, Declined) else str(error)
            yield replace(proposal, title=why.removeprefix("Nothing was changed. "))
            continue
        if request.action != "map":  # Two decisions on one cell can't be made at once.
            taken.add(own)
        offered += 1
        said = " — ".join(filter(None, (answer.value, answer.comment)))
        yield replace(proposal, title=title, request=replace(request, answer=said))


def _decision(answer: Answer, failure: Row | None, fact: Row | None) -> tuple[str, Request]:
    name, value = answer.failure, answer.value
    if not failure:
        raise Declined("Its reference is that of no item here.")
    if failure["status"] != "open":
        raise Declined("Its item is resolved.")
    if not value or not (answer.figure or questions.is_about_a_name(failure)):
        raise Declined("This is a comment, for you to act on at the item.")
    if not answer.figure:
        if failure["rule"] in MAPPED and failure["value"]:
            return f"Map “{failure['value']}” to “{value}”", Request("map", name, value)
        title = f"Correct the {words.spoken(failure['field'])} to {value}"
        return title, Request("correct", name, value, failure["field"])
    if not fact:
        raise Declined("That figure has since been decided or sent again, or its row was edited.")
    if not fact["row"]:
        series = decode(fact["meaning"])
        cells = {**series.written, "period": answer.figure.period, "unit": series.unit}
        request = Request("set", failure["feed"], cells=cells | {series.field: value})
        return f"Enter {value} {series.unit}".rstrip(), request
    if clearly(answer.figure.written) != value and answer.figure.written != value:
        title = f"Correct {answer.figure.written or 'the blank'} to {value}"
        cell = fact["row"], fact["column"], fact["file"], fact["sheet"] or ""
        return title, Request("correct", name, value, fact["field"], *cell)
    if failure["figures"] > 1 or failure["rule"] == "restated":
        raise Declined("This confirms one of the item's figures. Decide on them at the item.")
    return f"Accept {value} as it is", Request("accept", name)


def _about(answer: Answer, failure: Row | None) -> str:
    if figure := answer.figure:
        place = ", ".join(filter(None, (figure.file, figure.sheet, figure.cell)))
        return ": ".join(filter(None, (place, f"“{figure.about}” for {figure.period}")))
    if not failure:
        return "A question"
    return ": ".join(filter(None, (words.where(failure), words.heading(failure["rule"]))))


def _key(figure: AskedFigure) -> tuple[str, ...]:
    return tuple(text.strip() for text in figure)


def _answer(cells: dict[str, Any]) -> Answer:
    is_figure = RIGHT_FIGURE in cells
    shown = (_text(cells.get(name)) for name in FIGURE_HEADINGS)
    value = cells.get(RIGHT_FIGURE if is_figure else RIGHT_NAME)
    return Answer(
        _text(cells.get(REFERENCE)),
        AskedFigure(*shown) if is_figure else None,
        clearly(_text(value)) if isinstance(value, float) else _text(value),
        _text(cells.get(COMMENT)),
    )


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()[:10]
    return (
        f"{value:.15g}" if isinstance(value, float) else str("" if value is None else value).strip()
    )
