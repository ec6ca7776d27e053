"""The page that makes a workspace, where the desk was started without one."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from stocktake.contracts.errors import StocktakeError
from stocktake.desk import options
from stocktake.desk.visit import Form, Notice, Visit, Visitor
from stocktake.pipeline.creating import create

router = APIRouter()


async def until_made(
    request: Request, answer: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Lead every request to the start page while there is no workspace."""
    is_needed = request.scope["path"].startswith(("/start", "/static/", "/sign-"))
    if is_needed or not request.app.state.folder.is_new:
        return await answer(request)
    return RedirectResponse("/start", 303)


@router.get("/start")
def start_page(visit: Visit) -> Response:
    return _page(visit, {}) if visit.folder.is_new else visit.go("/")


@router.post("/start")
def start(visit: Visit, form: Form) -> Response:
    if not visit.folder.is_new:
        made = options.countries()[visit.settings.country]
        text = f"Someone has made the workspace already, for {made}. Your choices were not used."
        return visit.go("/settings", Notice(text, is_problem=True))
    try:
        country = options.chosen(form, "country", options.countries(), "the country")
        create(
            visit.folder,
            country,
            options.years(form),
            options.chosen(form, "gwp", options.GWP_SETS, "the warming potentials"),
            options.chosen(form, "timezone", options.time_zones(), "the time zone"),
        )
    except StocktakeError as error:
        return _page(visit, form.typed, str(error))
    text = f"The workspace for {options.countries()[country]} is ready. Add its first source."
    return visit.go("/sources", Notice(text))


def _page(visit: Visitor, typed: dict[str, list[str]], problem: str = "") -> Response:
    others = (path for path in visit.folder.root.glob("*") if path != visit.folder.store)
    return visit.part(
        "start",
        409 if problem else 200,
        options=options,
        has_files=any(not path.name.startswith(".") for path in others),
        typed=typed,
        problem=problem,
    )
