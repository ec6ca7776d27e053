"""Filling the country's export from the UNFCCC's reporting tool, and choosing cells for it."""

import secrets
import shutil
import tempfile
import threading
from dataclasses import dataclass, replace
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.datastructures import UploadFile

from stocktake.contracts.config.handover import Choice
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.releases import stem_of, version_of
from stocktake.desk.pages.settings import edits
from stocktake.desk.pages.staging import safe_name
from stocktake.desk.versions import version_names
from stocktake.desk.visit import Form, Missing, Notice, Sent, Visit, Visitor
from stocktake.export.crt.account import UNTRIED
from stocktake.export.crt.document import Document
from stocktake.export.crt.variables import read_metadata
from stocktake.export.formats import CRT_JSON, Order, export
from stocktake.methods.categories import CATEGORIES
from stocktake.warehouse.review.decisions import Request

HERE = "/releases/crt-json"
router = APIRouter(prefix=HERE)

MOST_MB = 400  # Filling takes up to four times a file's size in memory.
KEPT = 3
_working = threading.Lock()  # For the same reason, one file is read at a time.


@dataclass(frozen=True)
class Waiting:
    folder: tempfile.TemporaryDirectory[str]
    order: Order


@router.get("")
def upload_page(visit: Visit, id: str) -> Response:
    version, names = version_of(visit, id), version_names(visit.history)
    return visit.page(
        "releases/crt_upload", version=version, names=names, most_mb=MOST_MB, untried=UNTRIED
    )


@router.post("")
def upload(visit: Visit, form: Form) -> Response:
    version = version_of(visit, form.text("id"))
    folder = tempfile.TemporaryDirectory(prefix="stocktake-crt-")
    try:
        into, metadata = (_kept(form, name, Path(folder.name)) for name in ("file", "metadata"))
        if into is None:
            raise StocktakeError("Choose the export from the reporting tool.")
        with _working:
            Document(into)
            if metadata:
                read_metadata(metadata)
    except StocktakeError as error:
        folder.cleanup()
        notice = Notice(str(error), is_problem=True)
        return visit.go(words.link(HERE, id=version["snapshot"]), notice)
    output = Path(folder.name) / f"{stem_of(version)}-crt.json"
    order = Order(CRT_JSON, output, version["snapshot"], None, into, metadata)
    waiting: dict[str, Waiting] = visit.request.app.state.fillings
    token = secrets.token_hex(12)
    with _working:
        waiting[token] = Waiting(folder, replace(order, comments=bool(form.text("comments"))))
        for old in list(waiting)[:-KEPT]:
            waiting.pop(old).folder.cleanup()
    return visit.go(words.link(f"{HERE}/result", upload=token))


@router.get("/result")
def result_page(visit: Visit, upload: str) -> Response:
    with _working:
        order = _waiting(visit, upload).order
        try:
            done = export(visit.folder, order)
        except StocktakeError as error:
            notice = Notice(str(error), is_problem=True)
            return visit.go(words.link(HERE, id=order.snapshot), notice)
    chosen = visit.settings.crt_cells
    return visit.page(
        "releases/crt_result",
        order=order,
        upload=upload,
        account=done.account,
        warnings=done.warnings,
        is_provisional=done.provisional,
        chosen=chosen,
        described=described,
        shown=edits.shown(visit, "crt_cells"),
    )


@router.get("/file")
def download(visit: Visit, upload: str, listing: bool = False) -> Response:
    folder = Path(_waiting(visit, upload).folder.name)
    for path in folder.glob("*-listing.csv" if listing else "*-crt.json"):
        return FileResponse(path, media_type="application/octet-stream", filename=path.name)
    raise Missing("This export has not been filled.")


@change_form(router, "/cells")
def choose(visit: Visitor, form: Sent) -> list[Request]:
    table, told = dict(edits.seen(form).get("crt_cells", {})), []
    for subject in form.texts("forget"):
        if table.pop(subject, None):
            told.append(f"{described(subject)} has no chosen cell")
    for subject, cell in zip(form.texts("subject"), form.texts("cell"), strict=False):
        if cell and table.get(subject) != cell:
            table[subject] = cell
            told.append(f"{described(subject)} goes in {described(cell)}")
    return edits.request(form, f"In the reporting tool, {'; '.join(told)}", crt_cells=table)


def described(text: str) -> str:
    code, names = Choice.of(text)
    category = words.titled(code) if code in CATEGORIES else code
    return ", ".join((category, *(name.replace("_", " ") for name in names)))


def _kept(form: Sent, field: str, folder: Path) -> Path | None:
    file = form.fields.get(field)
    if not isinstance(file, UploadFile) or not file.filename:
        return None
    path = folder / field / safe_name(file.filename)
    if (file.size or 0) > MOST_MB * 10**6:
        raise StocktakeError(
            f"{path.name} is over {MOST_MB} MB, the most that the desk takes. Export fewer "
            "years or sectors from the tool, or ask the operator to fill it in the terminal."
        )
    path.parent.mkdir()
    with path.open("wb") as copy:
        shutil.copyfileobj(file.file, copy)
    return path


def _waiting(visit: Visitor, token: str) -> Waiting:
    waiting: dict[str, Waiting] = visit.request.app.state.fillings
    if token not in waiting:
        raise Missing("The desk no longer has this export. Upload it again, from Releases.")
    return waiting[token]
