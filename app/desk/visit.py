"""What a page needs to handle one request: the workspace, the user, and ways to respond."""

import getpass
import re
import secrets
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import quote, unquote
from zoneinfo import ZoneInfo

import duckdb
import jinja2
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import FormData

from stocktake.analysis.completeness.views import create_completeness
from stocktake.analysis.explain import tree
from stocktake.analysis.wording import letters, spans, title
from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.config.settings import Inventory
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feed_groups import feed_groups
from stocktake.contracts.text import counted
from stocktake.desk import log, words
from stocktake.pipeline.deciding import Change
from stocktake.review_queue import deferred, due
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, reading, records
from stocktake.warehouse.version import code_version

Row = dict[str, Any]

NAME_COOKIE = "stocktake_name"
PAGE_ROWS = 50
NOTICES_KEPT = 500

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("stocktake.desk"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals |= {"link": words.link, "period": words.period}
TEMPLATES.globals["notation_keys"] = words.NOTATION_KEYS
TEMPLATES.globals["feed_groups"] = feed_groups
TEMPLATES.filters["largest"] = log.largest
TEMPLATES.filters["precise"] = tree.number
TEMPLATES.filters["full_title"] = title
TEMPLATES.filters |= {
    each.__name__: each
    for each in (
        *(words.number, words.exact, words.signed, words.percent, counted, words.day),
        *(
            words.heading,
            words.statement,
            words.where,
            words.spelt_out,
            words.spoken,
            words.plain,
            words.category,
            words.titled,
            words.cell,
        ),
        *(letters, spans),
    )
}


class Missing(StocktakeError):
    """The thing that a URL names does not exist. It becomes a 404 page."""


@dataclass(frozen=True)
class Notice:
    """A message about a submitted form, shown at the top of the next page."""

    text: str
    is_problem: bool = False
    decisions: Sequence[int] = ()  # The decisions that its Undo button takes back.
    changes: Sequence[Change] | None = None
    typed: dict[str, list[str]] = field(default_factory=dict)  # To refill a refused form.
    raised: Sequence[Row] = ()  # The new items that a decision caused.


@dataclass(frozen=True)
class Page:
    """One page of a long list."""

    rows: list[Row]
    number: int
    total: int

    @property
    def last(self) -> int:
        return max(1, -(-self.total // PAGE_ROWS))


@dataclass(frozen=True)
class Sent:
    """A submitted form."""

    fields: FormData

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    def texts(self, name: str) -> list[str]:
        return [value.strip() for value in self.fields.getlist(name) if isinstance(value, str)]

    def number(self, name: str) -> int | None:
        return int(self.text(name)) if self.text(name).isdecimal() else None

    @property
    def typed(self) -> dict[str, list[str]]:
        return {name: self.texts(name) for name in self.fields}


class Visitor(ExitStack):
    """One request's access to the workspace.

    The warehouse is opened on first use and only once, so a page never mixes two versions of it.
    """

    def __init__(self, request: Request) -> None:
        super().__init__()
        self.request = request
        self.folder: Folder = request.app.state.folder
        self.user: str | None = getattr(request.state, "user", None)
        self._notices: dict[str, Notice] = request.app.state.notices

    @cached_property
    def db(self) -> Connection:
        """Return the warehouse, or an empty one before the first refresh."""
        if self.folder.current.exists():
            return self.enter_context(reading(self.folder))
        db = self.enter_context(tables.connect())
        tables.create(db)
        views.create_views(db)
        create_completeness(db)
        return db

    @cached_property
    def settings(self) -> Inventory:
        return load_settings(self.folder.settings)

    @cached_property
    def history(self) -> History:
        return History.read(self.folder)

    @cached_property
    def position(self) -> int:
        """Return how much of the event log the page shows. A form sends it back as `seen`."""
        return int(tables.applied(self.db).get("position", 0))

    def logged(self, decision: int) -> log.Logged:
        return log.logged(self.history, decision)

    def rows(self, query: str, *parameters: object) -> list[Row]:
        try:
            return records(self.db, query, parameters)
        except (duckdb.CatalogException, duckdb.BinderException):
            if tables.applied(self.db).get("code", code_version()) == code_version():
                raise
            raise StocktakeError(
                "Another version of Stocktake made this warehouse, so this page can't be shown "
                "yet. Choose Refresh, or run `stocktake refresh`."
            ) from None

    def row(self, query: str, *parameters: object) -> Row:
        """Return the first row; empty if there is none."""
        return next(iter(self.rows(f"{query} LIMIT 1", *parameters)), {})

    def paged(self, query: str, order: str, *parameters: object) -> Page:
        """Return the page of rows that the URL asks for, or the last if the list has shrunk."""
        asked = self.request.query_params.get("page", "")
        total = self.row(f"SELECT count(*) AS n FROM ({query})", *parameters)["n"]
        number = min(max(int(asked), 1), Page([], 1, total).last) if asked.isdecimal() else 1
        part = f"ORDER BY {order} LIMIT {PAGE_ROWS} OFFSET {(number - 1) * PAGE_ROWS}"
        return Page(self.rows(f"{query} {part}", *parameters), number, total)

    def here(self, **changes: object) -> str:
        """Return this page's URL, with some query parameters changed."""
        query = {**self.request.query_params, "notice": None, **changes}
        return words.link(quote(self.request.scope["path"]), **query)

    def page(self, template: str, **context: Any) -> Response:
        """Render a whole page, with the counts and the notice that its frame shows."""
        notice = self._notices.get(self.request.query_params.get("notice", ""))
        state = self.row(f"""
            SELECT count(*) FILTER ({due()}) AS due,
                   count(*) FILTER ({deferred()}) AS deferred,
                   count(*) FILTER (status = 'open' AND severity = 'error') AS errors,
                   (SELECT max(snapshot) FROM store.snapshots WHERE is_latest) AS snapshot,
                   (SELECT max(status) FROM store.snapshots WHERE is_latest) AS status
            FROM store.failures
        """)
        zone = ZoneInfo(self.settings.schedule.timezone)
        return self.part(
            template,
            state=state,
            notice=notice,
            typed=notice.typed if notice else {},
            who=self.user or unquote(self.request.cookies.get(NAME_COOKIE, "")) or _login(),
            moment=lambda when: words.moment(when, zone),
            **context,
        )

    def part(self, template: str, status: int = 200, **context: Any) -> Response:
        """Render a template from the given context only, without opening the warehouse."""
        text = TEMPLATES.get_template(f"{template}.html").render(visit=self, **context)
        return HTMLResponse(text, status)

    def go(self, path: str, notice: Notice | None = None) -> Response:
        """Redirect to one of the desk's own pages. Any other address leads to the home page."""
        if not re.fullmatch(r"/(?![/\\])[!-~]*", path):
            path = "/"
        if notice:
            token = secrets.token_urlsafe(9)
            self._notices[token] = notice
            for old in list(self._notices)[:-NOTICES_KEPT]:
                self._notices.pop(old, None)
            path += f"{'&' if '?' in path else '?'}notice={token}"
        return RedirectResponse(path, 303)


def download(content: bytes, name: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, 200, {"Content-Disposition": disposition}, "application/octet-stream")


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # As in a container, whose user may have no name.
        return ""


def _visiting(request: Request) -> Iterator[Visitor]:
    with Visitor(request) as visitor:
        yield visitor


async def _sent(request: Request) -> AsyncIterator[Sent]:
    async with request.form() as fields:
        yield Sent(fields)


Visit = Annotated[Visitor, Depends(_visiting)]
Form = Annotated[Sent, Depends(_sent)]
