"""A provider's answers, as proposed corrections for the steward to tick."""

import secrets

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.answered import Answer, Proposal, proposals, read_answers
from stocktake.desk.changing import change_form
from stocktake.desk.visit import Form, Missing, Notice, Sent, Visit, Visitor
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.precedence import LOOK_AGAIN, Overtaken

router = APIRouter()

WORKBOOKS_KEPT = 20


@router.get("/answers")
def upload_page(visit: Visit) -> Response:
    return visit.page("answered")


@router.post("/answers")
def upload(visit: Visit, form: Form) -> Response:
    text = "That is not a workbook of questions from this desk, or its headings were changed."
    return received(visit, form) or visit.go("/answers", Notice(text, is_problem=True))


def received(visit: Visitor, form: Sent) -> Response | None:
    """Open the answers in a form's file. Return None if it is no workbook of questions."""
    file = form.fields.get("file")
    answers = read_answers(file.file) if isinstance(file, UploadFile) else None
    if answers is None:
        return None
    kept, token = _kept(visit), secrets.token_urlsafe(9)
    kept[token] = answers
    for old in list(kept)[:-WORKBOOKS_KEPT]:
        kept.pop(old, None)
    return visit.go(f"/answers/{token}")


@router.get("/answers/{token}")
def proposed(visit: Visit) -> Response:
    return visit.page("answered", proposals=_proposals(visit))


@change_form(router, "/answers/{token}")
def ticked(visit: Visitor, form: Sent) -> list[Request]:
    offered = {str(each.number): each.request for each in _proposals(visit) if each.request}
    if not form.texts("answer"):
        raise StocktakeError("Tick at least one answer.")
    if not offered.keys() >= set(form.texts("answer")):
        raise Overtaken(f"An item was decided or resolved meanwhile. {LOOK_AGAIN}")
    return [offered[number] for number in form.texts("answer")]


def _kept(visit: Visitor) -> dict[str, list[Answer]]:
    kept: dict[str, list[Answer]] = visit.request.app.state.answers
    return kept


def _proposals(visit: Visitor) -> list[Proposal]:
    answers = _kept(visit).get(visit.request.path_params["token"])
    if answers is None:
        raise Missing("The desk no longer has these answers. Upload the workbook again.")
    return list(proposals(visit, answers))
