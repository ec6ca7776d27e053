"""Detects a file's format from its content. Names mislead: an ".xls" file is often text."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from zipfile import ZipInfo

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits
from stocktake.readers.clutter import is_clutter
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.delimited import DelimitedSheet
from stocktake.readers.formats.json_tables import json_sheets
from stocktake.readers.formats.parquet import ParquetSheet
from stocktake.readers.formats.px import is_px, px_sheet
from stocktake.readers.formats.sdmx import SdmxSheet, is_sdmx
from stocktake.readers.formats.sheet import Sheet, damaged, encrypted, reading
from stocktake.readers.formats.text import TextFile
from stocktake.readers.formats.workbooks.ods import ods_sheets
from stocktake.readers.formats.workbooks.xls import xls_sheets
from stocktake.readers.formats.workbooks.xlsx import xlsx_sheets

_START_BYTES = 4096
_USE = "Deliver the table as CSV, XLSX or ODS."
_FOREIGN = {
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a text document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"SQLite format 3": "a SQLite database, which a source reads by `database` and `query`",
    b"version https://git-lfs": "a Git LFS pointer to a file that was not fetched",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1e]")
_WEB_PAGE = re.compile(r"<(!doctype html|html|head|body|table|meta|script|div|title)\b", re.I)
_MARKUP = re.compile(r"<(\?xml|!--|!doctype|[a-z][\w:.-]*(\s+[\w:-]+\s*=|>.*</))", re.I | re.S)
_SDMX = re.compile("obs[_ ]value", re.I)
_JSON = re.compile(r'\{\s*["}]|\[\s*([\[{]|\]\s*\Z)')
# Files in an archive that accompany the tables, and are ignored.
_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".png", ".jpg", ".jpeg", ".gif"}


def open_sheets(
    path: Path, name: str, *, encoding: str | None = None, separator: str | None = None
) -> list[Sheet]:
    """Return the sheets of the file at `path`, which arrived as `name`, or raise `Unreadable`."""
    sheets = _Opener(encoding, separator).sheets(Content.of(path), name, "")
    if not sheets:
        raise Unreadable("empty", f"The file holds no table. {_USE}")
    return sheets


@dataclass
class _Opener:
    """Opens one delivered file. `member` is always the path inside its archives, or ""."""

    encoding: str | None
    separator: str | None
    members: int = 0
    unpacked: int = 0

    def sheets(self, content: Content, name: str, member: str) -> list[Sheet]:
        prefix = f"{member}/" if member else ""
        with reading("file", member):
            start = content.start(_START_BYTES)
            if start.startswith(b"\x1f\x8b"):
                return self.sheets(content.gunzipped(), name.removesuffix(".gz"), member)
            if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return self._zipped(content, prefix)
            if start.startswith(b"\xd0\xcf\x11\xe0"):
                return xls_sheets(content, prefix)
            if start.startswith(b"PARE") and b"\0" in start:
                raise encrypted()
            if start.startswith((b"PAR1\x15", b"PAR1\x19")):
                return [ParquetSheet(member, content)]
            return self._text(content, start, name, member)

    def _zipped(self, content: Content, prefix: str) -> list[Sheet]:
        with content.zip() as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        names = {entry.filename.lower().replace("\\", "/") for entry in entries}
        if any(entry.flag_bits & 1 for entry in entries):
            raise encrypted()
        if len({entry.filename for entry in entries}) < len(entries):
            raise damaged("archive")
        size = sum(entry.file_size for entry in entries)
        self.unpacked += size
        limits.check_unpacked(self.unpacked, content.packed)
        if "xl/workbook.bin" in names:
            raise _foreign("a binary Excel workbook (.xlsb)")
        if "_rels/.rels" in names or "[content_types].xml" in names:
            if any(name.startswith(("word/", "ppt/")) for name in names):
                raise _foreign("a Word or PowerPoint document")
            limits.check_bytes(size, limits.WORKBOOK_BYTES, "Unpacked, the workbook")
            return xlsx_sheets(content, prefix)
        if {"content.xml", "meta-inf/manifest.xml"} <= names:
            limits.check_bytes(size, limits.WORKBOOK_BYTES, "Unpacked, the workbook")
            return ods_sheets(content, prefix)
        return self._members(content, entries, prefix)

    def _members(self, content: Content, entries: list[ZipInfo], prefix: str) -> list[Sheet]:
        self.members += len(entries)
        if self.members > limits.ARCHIVE_MEMBERS:
            raise Unreadable(
                "too_large",
                f"The archive holds more files than the limit of {limits.ARCHIVE_MEMBERS:,}. "
                "Split it.",
            )
        names = sorted(entry.filename for entry in entries if _may_be_table(entry))
        return [
            sheet
            for name, member in zip(names, list(content.members(names)), strict=True)
            for sheet in self.sheets(member, name, prefix + name)
        ]

    def _text(self, content: Content, start: bytes, name: str, member: str) -> list[Sheet]:
        for magic, what in _FOREIGN.items():
            if start.startswith(magic):
                raise _foreign(what)
        file = TextFile.of(content, start, self.encoding)
        text = start.decode(file.codec or "utf-8", "replace").lstrip("\ufeff \t\r\n")
        if not text and len(start) < _START_BYTES:
            raise Unreadable("empty", "The file is empty. Fetch or save it again.")
        if _CONTROL.search(text):
            raise _binary()
        if text.startswith("<") and _WEB_PAGE.search(text):
            raise Unreadable(
                "format",
                "The file is a web page, perhaps a sign-in or error page saved in place of the "
                "data. Download it again. If it does show the table, open it in a spreadsheet "
                "and save it as XLSX.",
            )
        if _MARKUP.match(text):
            raise _foreign("XML")
        if is_px(text):
            return [px_sheet(file, start, member)]
        if _JSON.match(text) or (text.startswith(("[", "{")) and name.lower().endswith(".json")):
            return json_sheets(file, member)
        sheet = DelimitedSheet(member, file, self.separator)
        if _SDMX.search(text) and is_sdmx(header := sheet.head(1)[0]):
            return [SdmxSheet(sheet, header)]
        return [sheet]


def _may_be_table(entry: ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.replace("\\", "/"))
    if not entry.file_size and path.suffix.lower() in ("", ".txt"):  # A marker, such as _SUCCESS.
        return False
    parts = [part for part in path.parts if part != ".."]
    return path.suffix.lower() not in _DOCUMENTS and not any(map(is_clutter, parts))


def _foreign(what: str) -> Unreadable:
    return Unreadable("format", f"The file is {what}. {_USE}")


def _binary() -> Unreadable:
    return Unreadable(
        "format",
        f"The file is binary data of an unknown kind, or damaged. {_USE} If it is text, check the "
        "setting `encoding`.",
    )
