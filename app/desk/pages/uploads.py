"""The pages for uploading a file."""

import threading

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feed_groups import feed_groups
from stocktake.desk.pages import answers
from stocktake.desk.pages.staging import Upload, Uploads, free_path, put_in_inbox, safe_name
from stocktake.desk.reading import evidence_card
from stocktake.desk.visit import Form, Missing, Notice, Visit
from stocktake.readers.submissions.submission import is_submission
from stocktake.warehouse.raw import archive

router = APIRouter()

_delivering = threading.Lock()


@router.get("/upload")
def upload_page(visit: Visit, source: str = "") -> Response:
    used = {row["source"] for row in visit.rows("SELECT DISTINCT source FROM store.deliveries")}
    sources = visit.settings.all_sources
    names = sorted(name for name, each in sources.items() if not (each.database or each.url))
    own = [name for name in names if name in used or name in visit.settings.sources]
    groups = {"Your sources": own} | {
        heading: [feed.name for feed in feeds if feed.name in names and feed.name not in own]
        for heading, feeds in feed_groups().items()
    }
    return visit.page("upload", groups=groups, sources=sources, chosen=source)


@router.post("/upload")
def upload(visit: Visit, form: Form) -> Response:
    file, source = form.fields.get("file"), form.text("source")
    if not isinstance(file, UploadFile) or not file.filename:
        return visit.go("/upload", Notice("Choose a file.", is_problem=True))
    if answered := answers.received(visit, form):
        return answered
    if source not in visit.settings.all_sources:
        return visit.go("/upload", Notice("Choose the file's source.", is_problem=True))
    token = visit.request.app.state.uploads.receive(
        visit, file.file, safe_name(file.filename), source
    )
    return visit.go(f"/upload/{token}")


@router.get("/upload/{token}")
def checked_page(visit: Visit, token: str) -> Response:
    upload: Upload = visit.request.app.state.uploads.find(token)
    target = visit.folder.inbox / upload.source / upload.name
    present = archive.sha256_of(target) if target.is_file() else ""
    return visit.page(
        "checked",
        upload=upload,
        reading=is_submission(upload.evidence) and evidence_card(upload.evidence),
        present=present,
        is_same=present == archive.sha256_of(upload.path),
        may_replace=present and archive.original(visit.folder, present).exists(),
        free_name=free_path(target).name,
    )


@router.post("/upload/{token}")
def deliver(visit: Visit, form: Form, token: str) -> Response:
    uploads: Uploads = visit.request.app.state.uploads
    try:
        with _delivering:
            put_in_inbox(visit.folder, uploads.find(token), form.text("instead"))
            uploads.forget(token)
    except Missing:
        raise
    except StocktakeError as error:
        return visit.go(f"/upload/{token}", Notice(str(error), is_problem=True))
    visit.request.app.state.refresher.start()
    return visit.go("/refresh")
