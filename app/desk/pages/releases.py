"""Releasing a version of the inventory, verifying one, and downloading its report and exports."""

import io
import re
import shutil
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path

from fastapi import APIRouter, Response

from stocktake.analysis.verify import DIGITS, verify
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import words
from stocktake.desk.checklist import checklist, in_words
from stocktake.desk.versions import version_names
from stocktake.desk.visit import Form, Missing, Notice, Row, Visit, Visitor, download
from stocktake.export import formats
from stocktake.export.confidential.marks import Marks
from stocktake.export.contents import Contents
from stocktake.pipeline.releases import Unfinished, release
from stocktake.report.page import page

router = APIRouter(prefix="/releases")

MISMATCHES_SHOWN = 40
FORMATS = {
    "report": ("Report", "One file to read in a browser, or to print"),
    "xlsx": ("Workbook", "Summary, trends and a sheet for each sector, for a spreadsheet"),
    "csv": ("CSV tables", "Emissions, activity data, factors and uncertainty, in one ZIP file"),
    "parquet": ("Parquet tables", "The same tables, for analysts' tools"),
    "primap2": ("PRIMAP2", "The interchange format of the PRIMAP2 tools"),
    "crt": ("Common Reporting Tables", "A workbook for each year, in one ZIP file"),
    "nid": ("Inventory document", "The tables of the National Inventory Document, to edit in Word"),
}


@router.get("")
def releases_page(visit: Visit) -> Response:
    latest = visit.row("FROM snapshots WHERE is_latest")
    return visit.page(
        "releases/index",
        latest=latest,
        checks=checklist(visit) if latest else [],
        releases=_releases(visit),
        versions=visit.paged("FROM snapshots", "is_latest DESC, created_at DESC, snapshot"),
        names=version_names(visit.history),
    )


@router.post("")
def make_release(visit: Visit, form: Form) -> Response:
    who, name = visit.user or form.text("who"), form.text("name")
    snapshot = version_of(visit, form.text("version"))["snapshot"]
    try:
        release(visit.folder, name, who, form.text("reason"), snapshot)
    except StocktakeError as error:
        text = str(error)
        if isinstance(error, Unfinished):
            found = " ".join(in_words(each.removesuffix(".")) for each in error.objections)
            text = f"Nothing was released. {found} Put that right, or say why it is released so."
        return visit.go(form.text("back"), Notice(text, is_problem=True, typed=form.typed))
    notice = Notice(f"This version is released as {name}.")
    return visit.go(words.link("/releases/version", id=snapshot), notice)


@router.get("/version")
def version_page(visit: Visit, id: str, verify: bool = False) -> Response:
    query = """
        SELECT DISTINCT year FROM store.national_results
        WHERE snapshot = ? AND NOT memo AND co2e_tonnes IS NOT NULL
    """
    return visit.page(
        "releases/version",
        version=version_of(visit, id),
        names=version_names(visit.history),
        releases=[each for each in _releases(visit) if each["snapshot"] == id],
        latest=visit.row("FROM snapshots WHERE is_latest")["snapshot"],
        years=[row["year"] for row in visit.rows(query, id)],
        formats=FORMATS,
        is_confidential=bool(Marks.read(visit.folder, visit.history)),
        is_verifying=verify,
    )


@router.get("/verdict")
def verdict(visit: Visit, id: str) -> Response:
    found = verify(visit.folder, version_of(visit, id)["snapshot"])
    return visit.part("releases/verdict", verdict=found, digits=DIGITS, shown=MISMATCHES_SHOWN)


@router.get("/download")
def export(visit: Visit, id: str, format: str) -> Response:
    if format not in FORMATS:
        raise Missing("There is no such kind of download.")
    version = version_of(visit, id)
    stem = stem_of(version)
    contents = Contents(visit.folder, version["snapshot"])
    if format == "report":
        return download(page(contents).encode(), f"{stem}.html")
    if format in formats.DOCUMENTS:
        suffix, make = formats.DOCUMENTS[format]
        return download(make(contents), f"{stem}.{suffix}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, writer in formats.writers(contents, format, contents.years):
            with archive.open(name, "w", force_zip64=True) as file:
                writer(file)
    return download(packed.getvalue(), f"{stem}-{format}.zip")


@router.get("/cautions")
def cautions(visit: Visit, id: str) -> Response:
    contents = Contents(visit.folder, version_of(visit, id)["snapshot"])
    return visit.part("releases/cautions", warnings=contents.withheld.warnings)


@router.get("/data-docs")
def data_docs(visit: Visit) -> Response:
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch) / formats.DATA_DOCS
        formats.export(visit.folder, formats.Order(formats.DATA_DOCS, pages))
        packed = Path(shutil.make_archive(str(pages), "zip", pages))
        return download(packed.read_bytes(), packed.name)


def stem_of(version: Row) -> str:
    return "inventory-" + re.sub(r"[^\w.-]+", "-", version["release"] or version["snapshot"])


def _releases(visit: Visitor) -> list[Row]:
    events = reversed(visit.history.of("release"))
    return [event.body | {"at": datetime.fromisoformat(event.at)} for event in events]


def version_of(visit: Visitor, snapshot: str) -> Row:
    if found := visit.row("FROM snapshots WHERE snapshot = ?", snapshot):
        return found
    raise Missing("The inventory has no such version.")
