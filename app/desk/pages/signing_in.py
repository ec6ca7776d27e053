"""The sign-in page."""

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.guard import SESSION_COOKIE, Guard
from stocktake.desk.visit import Form, Visit

router = APIRouter()


@router.get("/sign-in")
def sign_in_page(visit: Visit, back: str = "/") -> Response:
    return visit.part("sign_in", back=back)


@router.post("/sign-in")
def sign_in(visit: Visit, form: Form) -> Response:
    guard: Guard = visit.request.app.state.guard
    name, back = form.text("name"), form.text("back")
    try:
        token = guard.sessions.sign_in(name, str(form.fields.get("password", "")))
    except StocktakeError as error:
        return visit.part("sign_in", 401, back=back, name=name, problem=str(error))
    response = visit.go(back)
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
