"""Excel workbooks, read from their XML in one pass.

calamine reads error cells and formulas without a result as blanks, and knows no indentation or
number formats. openpyxl needs two passes to tell a formula from a blank, at several times the cost.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property, lru_cache, partial
from zipfile import ZipFile

import pyarrow as pa

from stocktake.readers import limits
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.grid import BLANK, Cell, Held, Looks, ParsedSheet, Row, gather, pack
from stocktake.readers.formats.sheet import Block, CellKind, Merge, Sheet
from stocktake.readers.formats.workbooks.markup import (
    Attributes,
    LocalNames,
    elements,
    feed,
    parser_for,
    raised,
)
from stocktake.readers.formats.workbooks.number_formats import (
    BUILT_IN,
    Style,
    moment_cell,
    number_cell,
    style_of,
)
from stocktake.readers.formats.workbooks.plain_rows import read_run, runs

_TRUE = ("1", "true")
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")
_PIECE_BYTES = 2**16
_DIGITS = "0123456789"


def xlsx_sheets(content: Content, prefix: str) -> list[Sheet]:
    with content.zip() as archive:
        book = _Book(content, archive)
    return [
        ParsedSheet(prefix + name, "workbook", partial(book.load, part), hidden=hidden)
        for name, part, hidden in book.sheets
    ]


class _Book:
    """What the sheets of a workbook share."""

    def __init__(self, content: Content, archive: ZipFile) -> None:
        self._content = content
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = next(p for kind, p in self._links(archive, "").values() if kind == "officeDocument")
        links = self._links(archive, main)
        self._parts = dict(links.values())
        self.sheets: list[tuple[str, str, bool]] = []
        self.from_1904 = self.results_are_stale = False
        for _, tag, attributes in self._elements(archive, main):
            if tag == "sheet" and attributes.get("id"):
                kind, part = links[attributes["id"]]
                if kind == "worksheet":
                    hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append((attributes["name"], part, hidden))
            elif tag == "workbookPr" and attributes.get("date1904") in _TRUE:
                self.from_1904 = True
            elif tag == "calcPr":
                self.results_are_stale = attributes.get("fullCalcOnLoad") in _TRUE
        self._styles = self._read_styles(archive)

    def load(self, part: str) -> Held:
        looks = Looks()
        return gather(self._blocks(part, looks)), looks

    def style(self, attributes: Attributes) -> Style:
        return self._styles.get(attributes.get("s", "0"), _PLAIN)

    def cell(self, value: str, kind: str, style: Style) -> Cell:
        if kind == "n":
            return number_cell(float(value), style, self.from_1904)
        if kind == "s":
            return self.strings[int(value)]
        if kind == "e":
            return value, CellKind.ERROR
        if kind == "b":
            return "TRUE" if value in _TRUE else "FALSE", CellKind.TEXT
        if kind == "d" and "-" in value:
            return moment_cell(datetime.fromisoformat(value).replace(tzinfo=None), style.shows)
        return _text_cell(value)

    def _blocks(self, part: str, looks: Looks) -> Iterator[Block]:
        sheet, last = _SheetParser(self, looks), 0
        parser = parser_for(sheet.start, sheet.end, sheet.text)
        with self._content.zip() as archive, archive.open(self._names[part]) as stream:
            for run, follows_a_row in runs(stream):
                if follows_a_row and (read := read_run(run, self, last, _is_hidden_row, looks)):
                    block, sheet.number = read
                    last = int(block.rows[-1])
                    yield block
                    continue
                for start in range(0, len(run), _PIECE_BYTES):
                    parser.Parse(run[start : start + _PIECE_BYTES], False)
                    yield from pack(sheet.rows, last)
                    last = sheet.rows[-1][0] if sheet.rows else last
                    sheet.rows.clear()
        parser.Parse(b"", True)
        yield from pack(sheet.rows, last)

    @cached_property
    def string_array(self) -> pa.Array:
        return pa.array([text for text, _ in self.strings], pa.string())

    @cached_property
    def strings(self) -> list[Cell]:
        parser = _StringsParser()
        with (
            self._content.zip() as archive,
            archive.open(self._names[self._parts["sharedStrings"]]) as stream,
        ):
            for _ in feed(stream, parser.start, parser.end, parser.text):
                pass
        return parser.strings

    def _elements(self, archive: ZipFile, part: str) -> list[tuple[str, str, Attributes]]:
        with archive.open(self._names[part]) as stream:
            return elements(stream)

    def _links(self, archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and path of each part that a part refers to, by id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/").lower(),
            )
            for _, tag, link in self._elements(archive, listing)
            if tag == "Relationship"
        }

    def _read_styles(self, archive: ZipFile) -> dict[str, Style]:
        if self._parts.get("styles") not in self._names:
            return {}
        codes = dict(BUILT_IN)
        formats: list[tuple[int, int]] = []
        section = ""
        for parent, tag, attributes in self._elements(archive, self._parts["styles"]):
            if parent == "styleSheet":
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
            elif (section, tag) == ("cellXfs", "xf"):
                formats.append((int(attributes.get("numFmtId", 0)), 0))
            elif (section, tag) == ("cellXfs", "alignment"):
                formats[-1] = (formats[-1][0], _indent(attributes))
        return {
            str(index): style_of(codes.get(code, ""), indent)
            for index, (code, indent) in enumerate(formats)
        }


class _TextParser:
    """Gathers the text of a cell or shared string, without its phonetic reading aids."""

    def __init__(self) -> None:
        self._names = LocalNames()
        self._pieces: list[str] = []
        self.text = self._pieces.append
        self._value: str | None = None
        self._phonetic = self._raised = False

    def _start_of_text(self, tag: str, attributes: Attributes) -> None:
        if tag == "rPh":
            self._phonetic = True
        elif tag == "vertAlign":
            self._raised = attributes.get("val") == "superscript"

    def _end_of_text(self, tag: str) -> None:
        if tag == "t" and not self._phonetic:
            text = "".join(self._pieces)
            self._value = (self._value or "") + (raised(text) if self._raised else text)
        elif tag == "r":
            self._raised = False
        elif tag == "rPh":
            self._phonetic = False


class _StringsParser(_TextParser):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[Cell] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        self._pieces.clear()
        self._start_of_text(self._names[tag], attributes)

    def end(self, tag: str) -> None:
        tag = self._names[tag]
        if tag == "si":
            self.strings.append(_text_cell(self._value or ""))
            self._value = None
        else:
            self._end_of_text(tag)


class _SheetParser(_TextParser):
    def __init__(self, book: _Book, looks: Looks) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._book = book
        self._looks = looks
        self.number = 0
        self._is_hidden = False
        self._cells: list[Cell] = []
        self._column = -1
        self._attributes: Attributes = {}
        self._formula: str | None = None

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = self._names[tag]
        self._pieces.clear()
        if tag == "c":
            self._attributes = attributes
            self._value = self._formula = None
            address = attributes.get("r")
            self._column = _column(address.rstrip(_DIGITS)) if address else self._column + 1
        elif tag == "row":
            self.number = int(attributes.get("r", self.number + 1))
            self._cells, self._column = [], -1
            self._is_hidden = _is_hidden_row(attributes)
        elif tag == "col":
            if _is_hidden(attributes, "width"):
                last_column = min(int(attributes["max"]), limits.COLUMNS)
                self._looks.hidden_columns.update(range(int(attributes["min"]) - 1, last_column))
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self._looks.merged.append(Merge(*_place(first), *_place(last or first)))
        elif tag != "v":
            self._start_of_text(tag, attributes)

    def end(self, tag: str) -> None:
        tag = self._names[tag]
        if tag == "v":
            self._value = "".join(self._pieces)
        elif tag == "c":
            if self._value or self._formula is not None:
                self._keep_cell()
        elif tag == "row":
            if self._cells:
                self.rows.append((self.number, self._cells))
                if self._is_hidden:
                    self._looks.hidden_rows.add(self.number)
        elif tag == "f":
            self._formula = "".join(self._pieces)
        else:
            self._end_of_text(tag)

    def _keep_cell(self) -> None:
        style = self._book.style(self._attributes)
        cell = self._cell(self._attributes.get("t", "n"), style)
        if not cell[0]:
            return
        gap = self._column - len(self._cells)
        if gap < 0:
            raise ValueError("cells out of order")
        if gap:
            limits.check_columns(self._column + 1, self.number)
            self._cells.extend([BLANK] * gap)
        self._cells.append(cell)
        if style.indent and cell[1] == CellKind.TEXT:
            self._looks.indents[self.number, self._column] = style.indent

    def _cell(self, kind: str, style: Style) -> Cell:
        if self._formula is not None and self._lacks_result(kind):
            return f"={self._formula}", CellKind.FORMULA
        return self._book.cell(self._value or "", kind, style)

    def _lacks_result(self, kind: str) -> bool:
        """Programs that cannot calculate store nothing, or a 0 and a request to calculate."""
        if not self._value:
            return self._value is None or kind != "str"
        return self._value == "0" and kind == "n" and self._book.results_are_stale


_PLAIN = Style()


def _is_hidden(attributes: Attributes, size: str) -> bool:
    return attributes.get("hidden") in _TRUE or float(attributes.get(size) or 1) == 0


def _is_hidden_row(attributes: Attributes) -> bool:
    return _is_hidden(attributes, "ht")


def _indent(alignment: Attributes) -> int:
    return 0 if alignment.get("horizontal") == "right" else int(alignment.get("indent", 0))


def _text_cell(text: str) -> Cell:
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text, CellKind.TEXT


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("no cell address")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _place(address: str) -> tuple[int, int]:
    letters = address.rstrip(_DIGITS)
    return int(address[len(letters) :]), _column(letters)
