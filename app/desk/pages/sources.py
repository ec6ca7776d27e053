"""The sources: adding a provider from a file, and putting the reading of its files right."""

import json
import re
from pathlib import Path

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from stocktake.adding import wording
from stocktake.adding.recognising import AS_SALES, SALES, is_balance
from stocktake.adding.table_edits import Put, as_field, changed, typed
from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.desk import words
from stocktake.desk.changing import change_form
from stocktake.desk.editor import findings, saving
from stocktake.desk.editor.controls import PUTS
from stocktake.desk.editor.drafts import Drafts, Step
from stocktake.desk.editor.sheet import MARKS
from stocktake.desk.editor.view import View
from stocktake.desk.pages.staging import Uploads, safe_name
from stocktake.desk.reading import evidence_card
from stocktake.desk.visit import PAGE_ROWS, Form, Missing, Notice, Page, Sent, Visit, Visitor
from stocktake.warehouse.query import records
from stocktake.warehouse.raw import archive
from stocktake.warehouse.review.confirming import UNCONFIRMED, fixed_period
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

LONGEST_NAME = 60


@router.get("/sources")
def sources(visit: Visit) -> Response:
    delivered = visit.rows(f"""
        SELECT source, count(DISTINCT lineage) AS files, max(delivery) AS delivery,
            arg_max(file, delivery) AS file, max(arrived_at) AS arrived_at,
            arg_max(is_read, delivery) AS is_read,
            source IN (SELECT source FROM store.failures
                       WHERE status = 'open' AND rule = '{UNCONFIRMED}') AS is_unconfirmed
        FROM store.deliveries GROUP BY source
    """)
    latest = {row["source"]: row for row in delivered}
    listed = [
        {"source": name, "feed": source.feed} | latest.get(name, {})
        for name, source in sorted(visit.settings.all_sources.items())
        if name in latest or name in visit.settings.sources
    ]
    return visit.page("sources", sources=listed)


@router.post("/sources")
def add(visit: Visit, form: Form) -> Response:
    file, feed = form.fields.get("file"), form.text("feed")
    try:
        if not isinstance(file, UploadFile) or not file.filename or feed not in FEEDS:
            raise StocktakeError("Choose a file, and say what kind of data it has.")
        name = _new_name(visit, form.text("name"))
    except StocktakeError as error:
        return visit.go("/sources", Notice(str(error), is_problem=True, typed=form.typed))
    uploads: Uploads = visit.request.app.state.uploads
    path = uploads.keep(file.file)
    start = None, None, {"feed": feed}, len(visit.history.of("decision"))
    step = Step(name, path, safe_name(file.filename), *start, is_new=True)
    url = _drafts(visit).keep(step).url
    if feed == SALES and is_balance(path, step.file):
        advice = "To read all of it, add it again under Sources, as an energy balance."
        return visit.go(url, Notice(f"{AS_SALES} {advice}"))
    return visit.go(url)


@router.get("/sources/of/{source}")
def open_source(visit: Visit, source: str) -> Response:
    own = [n for n, each in visit.history.deliveries.items() if each.source == source]
    if standing := set(own) - visit.history.withdrawn:
        return open_delivery(visit, max(standing))
    notice = Notice(f"{source} has no file yet. Upload one, to see how it is read.")
    return visit.go(words.link("/upload", source=source), notice)


@router.get("/sources/delivery/{number}")
def open_delivery(visit: Visit, number: int) -> Response:
    if not (delivery := visit.history.deliveries.get(number)):
        raise Missing(f"There is no delivery {number}.")
    path = archive.original(visit.folder, delivery.sha256)
    if not path.exists():
        raise Missing(f"The original of {delivery.file} is lost. Restore it from a backup.")
    is_withdrawn = number in visit.history.withdrawn
    return _open(visit, delivery.source, path, delivery.file, None if is_withdrawn else number)


@router.get("/sources/upload/{token}")
def open_upload(visit: Visit, token: str) -> Response:
    upload = visit.request.app.state.uploads.find(token)
    return _open(visit, upload.source, upload.path, upload.name, None)


@router.get("/sources/draft/{token}")
def editor(visit: Visit, token: str) -> Response:
    view = View(visit, token)
    step, db = view.step, view.trial.db
    maps = [e.body for e in visit.history.decisions("map") if e.body["source"] == step.source]
    labels = findings.labels(db, step.feed, step.table, maps, view.asked.get("label", "").strip())
    number = min(max(view.number("page") or 1, 1), Page([], 1, len(labels)).last)
    before = view.drafts.sums(visit, step.before) if step.before else None
    return visit.page(
        "source",
        view=view,
        step=step,
        marks=MARKS,
        counts=records(db, "FROM deliveries")[0],
        last_change=wording.what_changed(step.before.table, step.table) if step.before else [],
        sums=findings.compared(step.feed, view.drafts.sums(visit, step), before),
        problems=list(findings.problems(view.trial, view.controls, not step.is_new)),
        labels=labels[(number - 1) * PAGE_ROWS :][:PAGE_ROWS],
        page=Page([], number, len(labels)),
        unknown=sum(not label.meaning for label in labels),
        meanings=findings.meanings(step.feed),
        said=[(text, as_field([(place, None)])) for place, text in wording.statements(step.table)],
        more=view.controls.more(is_fetched="database" in step.table),
        reading=evidence_card(view.trial.evidence),
    )


@router.get("/sources/draft/{token}/pointed")
def pointed(visit: Visit, token: str) -> Response:
    return visit.part("source_pointed", view=View(visit, token))


@router.post("/sources/draft/{token}")
def change(visit: Visit, form: Form, token: str) -> Response:
    drafts, asked = _drafts(visit), dict(visit.request.query_params)
    step = drafts.find(token)
    try:
        table = changed(step.table, read_puts(form))
    except (StocktakeError, ValueError, TypeError, LookupError) as error:
        cause = error if isinstance(error, StocktakeError) else "The form is incomplete"
        notice = Notice(f"Nothing was changed. {cause}.", is_problem=True)
        return visit.go(words.link(step.url, **asked), notice)
    if "layout" in form.fields:
        asked["layout"] = form.text("layout")
    return visit.go(words.link(drafts.after(step, table).url, **asked))


@router.post("/sources/draft/{token}/settle")
def settle(visit: Visit, token: str) -> Response:
    drafts = _drafts(visit)
    step = drafts.find(token)
    last = drafts.after(step, saving.settled(step))
    return visit.go(words.link(f"{last.url}/save", back=token))


@router.get("/sources/draft/{token}/save")
def confirming(visit: Visit, token: str, back: str = "") -> Response:
    view = View(visit, token)
    step, pointed = view.step, View(visit, back or token)
    before = None if step.is_new else view.drafts.sums(visit, step.first)
    return visit.page(
        "source_save",
        step=step,
        back=pointed.step.url,
        counts=records(view.trial.db, "FROM deliveries")[0],
        sums=findings.compared(step.feed, view.drafts.sums(visit, step), before),
        changes=saving.changes(step),
        others=saving.other_files(visit, step),
        fixed_period=fixed_period(view.trial.evidence),
        reading=evidence_card(pointed.trial.evidence),  # With the basis of what was worked out.
    )


@change_form(router, "/sources/draft/{token}/save")
def save(visit: Visitor, form: Sent) -> list[Request]:
    view = View(visit, visit.request.path_params["token"])
    others = saving.other_files(visit, view.step) if form.text("files") == "all" else []
    return [saving.request(visit, view.step, view.trial, others)]


def _drafts(visit: Visitor) -> Drafts:
    drafts: Drafts = visit.request.app.state.drafts
    return drafts


def _open(visit: Visitor, source: str, path: Path, file: str, delivery: int | None) -> Response:
    if source not in visit.settings.all_sources:
        raise Missing(f"{source} is no longer a source. Add it again, under the same name.")
    old = saving.written(visit, source)
    table = {"feed": visit.settings.all_sources[source].feed} | (old or {})
    decisions = len(visit.history.of("decision"))
    step = _drafts(visit).keep(Step(source, path, file, delivery, old, table, decisions))
    asked = visit.request.query_params
    return visit.go(words.link(step.url, sheet=asked.get("sheet"), at=asked.get("at")))


def _new_name(visit: Visitor, given: str) -> str:
    """Return a provider's name as the name of its folder, which any system must accept."""
    name = re.sub(r"[^\w .-]+", "-", given)[:LONGEST_NAME].strip(" .-")
    if not name or name != safe_name(name) or name.casefold() == STEWARD:
        raise StocktakeError("Give the provider another name, of letters and digits.")
    if name.casefold() in map(str.casefold, visit.settings.all_sources):
        raise StocktakeError(
            f"The name “{name}” is taken. Give the provider another, or choose Upload to deliver "
            "a further file of that source."
        )
    return name


def read_puts(form: Sent) -> list[Put]:
    """Return a form's ready changes, and those of its inputs, whose names are their places."""
    ready = [put for text in form.texts(PUTS) if text for put in json.loads(text)]
    names = (name for name in form.fields if name.startswith("["))
    return [
        *((tuple(place), value) for place, value in ready),
        *(typed(tuple(json.loads(name)), form.texts(name)) for name in names),
    ]
