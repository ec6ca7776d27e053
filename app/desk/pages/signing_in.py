"""The sign-in page."""

from typing import Any
from urllib.parse import parse_qs, urlencode

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.guard import SESSION_COOKIE, Guard
from stocktake.desk.users import read_users
from stocktake.desk.visit import Form, Notice, Visit, Visitor

router = APIRouter()

UNSENT = (
    "Your sign-in had ended, so this is not recorded yet. What you typed is below: check it, and "
    "press the button again."
)


@router.get("/sign-in")
def sign_in_page(visit: Visit, back: str = "/", unsent: bool = False) -> Response:
    return _page(visit, 200, back=back, has_ended=unsent)


@router.post("/sign-in")
def sign_in(visit: Visit, form: Form, unsent: bool = False) -> Response:
    """Sign in. An `unsent` form is another page's, which the sign-in form then carries."""
    guard: Guard = visit.request.app.state.guard
    name, back, kept = form.text("name"), form.text("back"), form.text("kept")
    if unsent:
        kept = urlencode(form.typed, doseq=True) if back else ""
        return _page(visit, 401, back=back, kept=kept, has_ended=True)
    try:
        token = guard.sessions.sign_in(name, str(form.fields.get("password", "")))
    except StocktakeError as error:
        return _page(visit, 401, back=back, kept=kept, name=name, problem=str(error))
    typed = parse_qs(kept, keep_blank_values=True)
    response = visit.go(back, Notice(UNSENT, is_problem=True, typed=typed) if typed else None)
    secure = guard.address.origin.startswith("https:")
    response.set_cookie(SESSION_COOKIE, token, httponly=True, secure=secure, samesite="lax")
    return response


@router.post("/sign-out")
def sign_out(visit: Visit) -> Response:
    guard: Guard = visit.request.app.state.guard
    guard.sessions.sign_out(visit.request.cookies.get(SESSION_COOKIE, ""))
    response = visit.go("/")
    response.delete_cookie(SESSION_COOKIE)
    return response


def _page(visit: Visitor, status: int, **context: Any) -> Response:
    return visit.part("sign_in", status, has_users=bool(read_users(visit.folder)), **context)
