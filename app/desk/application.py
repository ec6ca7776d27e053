"""The desk's FastAPI application. A new page is a module in `pages/`, listed in `PAGES`."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.editor.drafts import Drafts
from stocktake.desk.guard import HEADERS, Address, Guard
from stocktake.desk.pages import (
    answers,
    decisions,
    deliveries,
    factors,
    filling,
    items,
    overview,
    refreshing,
    releases,
    results,
    settings,
    signing_in,
    sources,
    start,
    uploads,
    workbooks,
)
from stocktake.desk.pages.staging import Uploads
from stocktake.desk.visit import Missing, Visitor
from stocktake.warehouse.folder import Folder

PAGES = (
    *(overview, items, decisions, deliveries, sources, uploads),
    *(refreshing, workbooks, answers, results, signing_in),
    *(start, factors, settings, releases, filling),
)


def create_app(folder: Folder, address: Address) -> FastAPI:
    """Return a workspace's desk. Raise if others could reach the address and there are no users."""
    app = FastAPI(openapi_url=None)
    app.state.folder = folder
    app.state.guard = Guard(folder, address)
    app.state.notices = {}
    app.state.refresher = refreshing.Refresher(folder)
    app.state.answers = {}
    app.state.uploads = Uploads()
    app.state.fillings = {}
    app.state.drafts = Drafts()
    app.middleware("http")(start.until_made)
    app.middleware("http")(app.state.guard)  # Added last, so it runs first.
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for module in PAGES:
        app.include_router(module.router)
    for kind in (StocktakeError, OSError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _problem)
    return app


def _problem(request: Request, error: Exception) -> Response:
    """Show an error as a page. The server also logs the unexpected ones."""
    match error:
        case StocktakeError():
            status, text = 404 if isinstance(error, Missing) else 409, str(error)
        case HTTPException() | RequestValidationError():
            status, text = getattr(error, "status_code", 404), "The desk has no such page."
        case OSError():
            status, text = 500, f"A file could not be read or written: {error}"
        case _:
            status = 500
            text = (
                "This page could not be shown. If Stocktake was just upgraded, a refresh will fix "
                "it. Otherwise, look for the cause in the terminal where the desk was started."
            )
    response = Visitor(request).part("problem", status, text=text, is_missing=status == 404)
    response.headers.update(HEADERS)
    return response
