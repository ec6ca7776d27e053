"""What a steward has in view: a step of the editing, one sheet, and what they point at."""

from functools import cached_property

from stocktake.adding.survey import Found
from stocktake.adding.table_edits import Scope
from stocktake.contracts.errors import Unreadable
from stocktake.desk.editor import sheet as sheets
from stocktake.desk.editor.controls import Controls
from stocktake.desk.editor.drafts import Drafts
from stocktake.desk.editor.pointing import Pointer
from stocktake.desk.editor.sheet import Point, Window
from stocktake.desk.visit import Row, Visitor
from stocktake.desk.words import link
from stocktake.readers.formats import Sheet
from stocktake.readers.submissions.submission import is_submission
from stocktake.warehouse.query import records

KEPT_IN_VIEW = ("sheet", "top", "left", "at", "layout", "label", "page")


class View:
    """All of it is in the URL."""

    def __init__(self, visit: Visitor, token: str) -> None:
        self.visit, self.asked = visit, visit.request.query_params
        self.drafts: Drafts = visit.request.app.state.drafts
        self.step = self.drafts.find(token)
        self.trial = self.drafts.trial(visit, self.step)
        self.sheets = self.drafts.sheets(self.step)

    @cached_property
    def sheets_read(self) -> list[str]:
        query = "SELECT coalesce(sheet, '') FROM store.facts GROUP BY ALL ORDER BY count(*) DESC, 1"
        return [name for (name,) in self.trial.db.execute(query).fetchall()]

    @cached_property
    def sheet(self) -> Sheet | None:
        """Return the sheet that was asked for, or that holds the file, or that gives the most."""
        by_name = {sheet.name: sheet for sheet in self.sheets}
        failed = self.trial.reading.get("failure", {}).get("sheet")
        names = (self.asked.get("sheet"), failed, *self.sheets_read, *by_name)
        return next((by_name[name] for name in names if name in by_name), None)

    @cached_property
    def tables(self) -> list[Found]:
        if is_submission(self.trial.evidence):  # Its layout is not detected.
            return []
        try:
            return self.drafts.tables(self.visit, self.step, self.sheet) if self.sheet else []
        except Unreadable:  # The trial says why.
            return []

    @cached_property
    def point(self) -> Point:
        point, text = Point.of(self.asked.get("at", "")), self.asked.get("find", "").strip()
        if not text or not self.sheet:
            return point
        is_again = self.asked.get("found") == text
        with self.drafts.lock:
            return sheets.find(self.sheet, text, point if is_again else Point())

    @cached_property
    def window(self) -> Window | None:
        if not self.sheet:
            return None
        corner = max(1, self.number("top") or 1), self.number("left") or 0
        try:
            with self.drafts.lock:
                return sheets.window(self.sheet, self.tables, self.trial, *corner, self.point)
        except Unreadable:
            return None

    @cached_property
    def controls(self) -> Controls:
        row, at = self.point
        count, chosen = len(self.step.table.get("layouts", ())), self.number("layout")
        chosen = chosen if chosen is not None and chosen < count else None

        def fit(table: Found) -> tuple[bool, ...]:
            has_column = at is not None and bool(table.column(at))
            return table.layout == chosen, table.has_row(row or 0), has_column, not table.fits

        table = max(self.tables, key=fit, default=None)
        if chosen is None and count:
            chosen = table.layout if table else count - 1
        name, names = self.sheet.name if self.sheet else "", [sheet.name for sheet in self.sheets]
        scope = Scope(self.step.table, chosen)
        return Controls(scope, self.step.feed, table, name, names, self.sheets_read)

    @cached_property
    def pointer(self) -> Pointer:
        row, texts = self.point.row, {}
        if row and self.sheet and self.window:
            with self.drafts.lock:
                texts = sheets.read_rows(self.sheet, row, 1).get(row, {})
        return Pointer(self.controls, self.point, texts)

    @property
    def figure(self) -> Row:
        """Return what the pointed cell was read as; empty if it is no figure."""
        row, at = self.point
        query = """FROM figures_history
            WHERE coalesce(sheet, '') = ? AND "row" = ? AND "column" = ? LIMIT 1"""
        place = [self.controls.sheet, row, (at or 0) + 1]
        return next(iter(records(self.trial.db, query, place) if at is not None else ()), {})

    def number(self, name: str) -> int | None:
        text = self.asked.get(name, "")
        return int(text[:9]) if text.isdecimal() else None

    def state(self, **changes: object) -> dict[str, object]:
        """Return what is in view, with some of it changed."""
        own: dict[str, object] = {name: self.asked.get(name) for name in KEPT_IN_VIEW}
        own |= {"sheet": self.controls.sheet, "at": self.point.address}
        if self.window:
            own |= {"top": self.window.top, "left": self.window.left}
        return {name: value for name, value in (own | changes).items() if value not in (None, "")}

    def url(self, end: str = "", **changes: object) -> str:
        return link(self.step.url + end, **self.state(**changes))
