"""The questions of `add`. It asks only at a terminal, and only what the file does not say."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from stocktake.adding.draft import Draft
from stocktake.adding.rules import REPEATED, TriedFile
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.readers.layouts.detect.columns.plan import CHANGED, NeedsSetting
from stocktake.readers.read import Reading
from stocktake.terminal import say

_MOST_QUESTIONS = 20
_BY_RULE = {
    "ambiguous_number": (("decimal",), 'Is the decimal mark "." or ","?'),
    "ambiguous_date": (("date_order",), "Is the day first (dmy) or the month (mdy)?"),
    "fiscal_year": (("year_starts",), "On which day does the year start (07-01 is 1 July)?"),
    "missing_basis": (("constants", "basis"), "Is the energy net or gross?"),
    "missing_unit": (("constants", "unit"), "What is the unit?"),
    REPEATED: (("rows",), "Are such rows added (transactions) or counted once (repeated)?"),
}


class Question(NamedTuple):
    setting: tuple[str, ...]
    cause: str
    text: str


def at_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def read_asking(draft: Draft) -> Reading:
    """Work out the layout, asking for each setting that it lacks. Enter gives up."""
    lack, unanswered = None, draft.table
    while True:
        try:
            return draft.work_out()
        except NeedsSetting as error:
            lack, unanswered, cause = error, draft.table, str(error)
        except Unreadable as error:
            if lack is None or error.rule != CHANGED:
                raise
            draft.table, cause = unanswered, str(error)  # The answer is not in the file.
        if not at_terminal() or not (answer := _ask(cause, lack.question)):
            raise lack
        is_column = answer.casefold() in lack.columns
        _apply(draft, ("columns", lack.setting[1]) if is_column else lack.setting, answer)


def ask_about(draft: Draft, trial: TriedFile) -> bool:
    """Ask about the errors that a trial found. Return whether any answer was given."""
    questions = {question.setting: question for question in reversed(list(_questions(trial)))}
    answered = False
    for question in list(reversed(questions.values()))[:_MOST_QUESTIONS]:
        while answer := _ask(question.cause, question.text):
            if _apply(draft, question.setting, answer):
                answered = True
                break
    return answered


def _questions(trial: TriedFile) -> Iterator[Question]:
    for error in trial.errors:
        rule, value = error["rule"], error["value"]
        if rule in _BY_RULE:
            setting, text = _BY_RULE[rule]
            yield Question(setting, error["message"], text)
        elif rule in ("unknown_label", "ambiguous_unit", "unknown_unit") and value:
            setting = ("labels", error["field"], value)
            yield Question(setting, error["message"], f'What does "{value}" mean?')


def _ask(cause: str, question: str) -> str:
    say(f"\n{cause}\n{question} (Enter leaves it open.)")
    return sys.stdin.readline().strip().strip('"')


def _apply(draft: Draft, setting: tuple[str, ...], answer: str) -> bool:
    try:
        draft.set(setting, answer)
    except StocktakeError as error:
        say(f"That answer cannot be used: {error}.")
        return False
    return True
