"""What every form that decides or changes something shares: its preview, saving and refusal."""

import threading
from collections.abc import Callable, Sequence
from urllib.parse import quote

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.visit import NAME_COOKIE, Form, Notice, Sent, Visit, Visitor
from stocktake.pipeline import deciding
from stocktake.pipeline.entering import entry_effect
from stocktake.warehouse.review.decisions import Request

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
    if not visit.folder.current.exists():
        return visit.part("preview", changes=None)
    with _previewing:
        changes = deciding.preview(visit.folder, requests[0])
    return visit.part("preview", changes=changes, entry=entry_effect(visit.folder, requests[0]))


def no_effect(visit: Visitor, refusal: StocktakeError) -> Response:
    return visit.part("preview", problem=str(refusal).removeprefix("Nothing was changed. "))


def record(
    visit: Visitor,
    form: Sent,
    read: Callable[[], Sequence[Request]],
    then: Callable[[], str] | None = None,
) -> Response:
    """Record a form's decisions and go on, or go back to the form with all that was typed."""
    who = visit.user or form.text("who")
    try:
        requests = read()
        outcome = deciding.decide(visit.folder, requests, who, form.text("reason"))
    except StocktakeError as error:
        return visit.go(form.text("back"), Notice(str(error), is_problem=True, typed=form.typed))
    first, last = outcome.decisions[0], outcome.decisions[-1]
    text = f"Decision {first} is" if first == last else f"Decisions {first} to {last} are"
    notice = Notice(
        " ".join([f"{text} recorded.", *outcome.summary.notes]),
        decisions=() if requests[0].action == "undo" else outcome.decisions,
        changes=outcome.changes,
    )
    response = visit.go(then() if then else form.text("then") or form.text("back"), notice)
    response.set_cookie(NAME_COOKIE, quote(who), NAME_KEPT_SECONDS, httponly=True, samesite="lax")
    return response
