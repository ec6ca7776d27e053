"""What every form that decides or changes something shares: its preview, saving and refusal."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from urllib.parse import quote

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.desk import words
from stocktake.desk.visit import NAME_COOKIE, Form, Notice, Sent, Visit, Visitor
from stocktake.pipeline import deciding
from stocktake.pipeline.entering import entry_effect
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.precedence import Declined, Overtaken

FormReader = Callable[[Visitor, Sent], Sequence[Request]]

NAME_KEPT_SECONDS = 365 * 24 * 3600

_previewing = threading.Lock()  # Each preview copies the warehouse, so they take turns.


def change_form(router: APIRouter, path: str) -> Callable[[FormReader], FormReader]:
    """Serve a form that ends with `parts.change`, given the function that reads its fields.

    That function refuses a form by raising `StocktakeError`.
    """

    def serve(read: FormReader) -> FormReader:
        @router.post(f"{path}/preview")
        def preview(visit: Visit, form: Form) -> Response:
            try:
                return effect(visit, read(visit, form))
            except StocktakeError as error:
                return no_effect(visit, error)

        @router.post(path)
        def save(visit: Visit, form: Form) -> Response:
            return record(visit, form, lambda: read(visit, form))

        return read

    return serve


def effect(visit: Visitor, requests: Sequence[Request]) -> Response:
    """Show what decisions would do to the totals. Raise if they would be refused."""
    errors: list[str] = []
    with _previewing:
        changes = deciding.preview(visit.folder, requests, errors.append)
    entry = entry_effect(visit.folder, requests[0])
    return visit.part(
        "preview", changes=changes, entry=entry, errors=[*map(words.spelt_out, errors)]
    )


def no_effect(visit: Visitor, refusal: StocktakeError) -> Response:
    return visit.part("preview", problem=_said(refusal).removeprefix("Nothing was changed. "))


def record(
    visit: Visitor,
    form: Sent,
    read: Callable[[], Sequence[Request]],
    then: Callable[[Visitor], str] | None = None,
) -> Response:
    """Record a form's decisions and go on, or go back to the form with all that was typed."""
    who = visit.user or form.text("who")
    try:
        requests = [replace(request, seen=form.number("seen")) for request in read()]
        outcome = deciding.decide(visit.folder, requests, who, form.text("reason"))
    except StocktakeError as error:
        return visit.go(form.text("back"), _refusal(error, form))
    with Visitor(visit.request) as after:  # `visit` may have opened the warehouse as it was.
        notice = _success(after, outcome, is_undo=requests[0].action == "undo")
        response = visit.go(then(after) if then else form.text("then") or form.text("back"), notice)
    response.set_cookie(NAME_COOKIE, quote(who), NAME_KEPT_SECONDS, httponly=True, samesite="lax")
    return response


def _said(refusal: StocktakeError) -> str:
    return words.spelt_out(refusal.statement if isinstance(refusal, Declined) else str(refusal))


def _refusal(error: StocktakeError, form: Sent) -> Notice:
    """After another's decision no choice is filled in again, since it may now mean something else.

    The form may be gone altogether, so the notice repeats what was typed.
    """
    text, typed = _said(error), form.typed
    if isinstance(error, Overtaken):
        value = form.text(f"{form.text('action')}_value")
        own = [f"“{each}”" for each in (value, form.text("reason")) if each]
        text += f" You had written {' and '.join(own)}."
        typed = {name: texts for name, texts in typed.items() if name not in ("action", "seen")}
    return Notice(text, is_problem=True, typed=typed)


def _success(visit: Visitor, outcome: deciding.Outcome, is_undo: bool) -> Notice:
    first, last = outcome.decisions[0], outcome.decisions[-1]
    text = f"Decisions {first} to {last} are recorded."
    if first == last:
        text = f"Decision {first} is recorded: {visit.logged(first).title}."
    bodies = [event.body for event in visit.history.of("decision")[first - 1 : last]]
    overrides = dict.fromkeys(body["overrides"] for body in bodies if "overrides" in body)
    notes = outcome.summary.notes  # The terminal's, which name any new items by their ids.
    named = "FROM store.failures WHERE contains(?, failure)"
    raised = visit.rows(named, " ".join(notes)) if notes else []
    notes = [note for note in notes if not any(each["failure"] in note for each in raised)]
    return Notice(
        " ".join([text, *overrides, *notes]),
        decisions=() if is_undo else outcome.decisions,
        changes=outcome.changes,
        raised=raised,
    )
