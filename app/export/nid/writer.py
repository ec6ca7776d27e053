"""Writes headings, paragraphs and tables with python-docx. Every look is a style, to be edited."""

import io
import math
import re
from datetime import datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from stocktake.export.sums import Cell
from stocktake.export.tables import ExportTable, TableColumn, TableRow, Value

ACCENT, SOFT, WASH, RULE = "1F5F5B", "5C6562", "EAF3F1", "C9D1CD"
PAGE, MARGIN = (210, 297), 20  # In mm.
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
LETTER, PADDING = 1.5, 3.2  # The mm of a letter in a table, and of a cell's margins.
LONGEST = {"long": 60, "text": 26}
NUMBERS = ("amount", "percent", "factor")
MARKS = {"*": "Based on activity data that was filled in.", "†": "Some of its data is missing."}
FEW_ROWS = 14  # A table of no more is kept on one page.
_FORMULA = re.compile(r"\b(CO|CH|N|SF|NF)([2346])(?=O?e?\b)")
_SUBSCRIPTS = str.maketrans("2346", "₂₃₄₆")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Writer:
    def __init__(self, title: str, footer: str, made: datetime) -> None:
        self._document = document = docx.Document()
        about = document.core_properties
        about.title, about.author, about.comments = title, "Stocktake", ""
        about.created = about.modified = made
        self._styles = _styles(document)
        [section] = document.sections
        section.page_width, section.page_height = map(Mm, PAGE)
        section.left_margin = section.right_margin = Mm(MARGIN)
        section.top_margin = section.bottom_margin = Mm(MARGIN)
        [line] = section.footer.paragraphs
        line.text = _written(f"{footer} · page ")
        _field(line, "PAGE", "1")
        self._numbers = [0, 0]
        self._tables = 0
        self._contents: Any = None
        self._headings: list[tuple[int, str]] = []

    def paragraph(self, text: str, style: str = "Normal") -> None:
        if text:
            self._paragraph(text, style)

    def _paragraph(self, text: str, style: str) -> Any:
        return self._document.add_paragraph(_written(text), self._styles[style])

    def heading(self, text: str, level: int) -> None:
        """Add a heading. Chapters and their sections are numbered."""
        if level <= len(self._numbers):
            self._numbers[level - 1] += 1
            self._numbers[level:] = [0] * (len(self._numbers) - level)
            text = f"{'.'.join(map(str, self._numbers[:level]))}  {text}"
            self._headings.append((level, text))
        self._paragraph(text, f"Heading {level}")

    def contents(self) -> None:
        """Keep a place for the table of contents."""
        self._paragraph("Contents", "TOC Heading")
        self._contents = self._paragraph("", "Table Note")

    def table(self, table: ExportTable) -> str:
        """Add a table under its caption, and return its name."""
        self._tables += 1
        caption = self._paragraph("Table ", "Caption")
        _field(caption, r"SEQ Table \* ARABIC", str(self._tables))
        caption.add_run(_written(f". {table.title}"))
        texts = [_texts(line, table.columns) for line in table.lines]
        grid = self._document.add_table(0, len(table.columns), self._styles["Inventory Table"])
        grid.autofit = False
        for column, width in zip(grid.columns, _widths(table, texts), strict=True):
            column.width = Mm(width)
        header = TableRow([column.title for column in table.columns], is_total=True)
        self._row(grid, table, header, [column.title for column in table.columns], True)
        _add(grid.rows[0]._tr.get_or_add_trPr(), "w:tblHeader")
        for at, (line, own) in enumerate(zip(table.lines, texts, strict=True), 1):
            self._row(grid, table, line, own, len(texts) <= FEW_ROWS and at < len(texts))
        figures = (
            t
            for own in texts
            for c, t in zip(table.columns, own, strict=False)
            if c.kind in NUMBERS
        )
        used = {mark for text in figures for mark in MARKS if mark in text}
        marks = (f"{mark} {meaning}" for mark, meaning in MARKS.items() if mark in used)
        self._paragraph(" ".join(filter(None, (table.note, *marks))), "Table Note")
        return f"Table {self._tables}"

    def _row(
        self, grid: Any, table: ExportTable, line: TableRow, texts: list[str], stays: bool
    ) -> None:
        """Add a row. One with a single text is a band across the table, above those that follow."""
        row, is_band = grid.add_row(), len(texts) < len(table.columns)
        _add(row._tr.get_or_add_trPr(), "w:cantSplit")
        cells = row.cells
        if is_band:
            cells = [cells[0].merge(cells[-1])]
        for cell, column, text in zip(cells, table.columns, texts, strict=False):
            style = "Table Number" if column.kind in NUMBERS else "Table Text"
            style += " Strong" if line.is_total or line.level == 1 else ""
            [paragraph] = cell.paragraphs
            # By its id: python-docx would search all styles for each cell.
            paragraph._p.style = self._styles["Table Band" if is_band else style].style_id
            if stays:
                paragraph.paragraph_format.keep_with_next = True
            if line.level > 1 and column.kind == "long":
                paragraph.paragraph_format.left_indent = Mm(2 * (line.level - 1))
            if text:
                paragraph.add_run(_written(text))

    def finished(self) -> bytes:
        """Fill in the table of contents, whose page numbers Word adds when it is updated."""
        lines = [
            self._contents.insert_paragraph_before(style=self._styles[f"toc {level}"])
            for level, _ in self._headings
        ]
        _field_start(lines[0], r'TOC \o "1-2" \h \z')
        for line, (_, text) in zip(lines, self._headings, strict=True):
            line.add_run(_written(text))
        _field_mark(lines[-1], "end")
        self._document.save(content := io.BytesIO())
        return content.getvalue()


def _written(text: str) -> str:
    return _FORMULA.sub(lambda m: m[1] + m[2].translate(_SUBSCRIPTS), _NOT_XML.sub(" ", text))


def number(value: float, kind: str = "amount") -> str:
    """Return a number with few digits, but never so that it looks like 0 when it isn't."""
    if kind == "year":
        return f"{value:.0f}"
    size = abs(value)
    if kind == "factor" and size < 1e4:
        text = f"{value:,.5g}"
    elif 0 < size < (0.05 if kind == "percent" else 1):
        text = f"{value:.{1 - math.floor(math.log10(size))}f}" if size >= 1e-4 else f"{value:.1e}"
    else:
        text = f"{value:,.{int(0 < size < 1e4)}f}"
    return text.replace("-", "−")


def _texts(line: TableRow, columns: list[TableColumn]) -> list[str]:
    return [_text(value, column.kind) for value, column in zip(line.values, columns, strict=False)]


def _text(value: Value, kind: str) -> str:
    cell = value if isinstance(value, Cell) else Cell(value)
    if isinstance(cell.value, int | float):
        return "†" * cell.is_incomplete + "*" * cell.is_filled + number(cell.value, kind)
    return cell.value or ""


def _widths(table: ExportTable, texts: list[list[str]]) -> list[float]:
    """Give each column room for its longest word, and share the rest among those that wrap."""
    least, wanted = [], []
    for at, column in enumerate(table.columns):
        own = [each[at] for each in texts if len(each) == len(table.columns)]
        parts = own if column.kind not in LONGEST else (w for text in own for w in text.split())
        heading = (len(word) + 1 for word in column.title.split())
        least.append(PADDING + LETTER * min(20, max([2, *map(len, parts), *heading])))
        longest = min(max(map(len, own), default=0), LONGEST.get(column.kind, 0))
        wanted.append(max(least[-1], PADDING + LETTER * longest))
    spare, lacking = TEXT_WIDTH - sum(least), sum(wanted) - sum(least)
    share = min(1, max(0, spare) / lacking) if lacking else 0
    widths = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [width * TEXT_WIDTH / sum(widths) for width in widths]


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    """Add an element that python-docx has no property for."""
    element = OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
    parent.append(element)
    return element


def _field_mark(paragraph: Any, kind: str) -> None:
    _add(paragraph.add_run()._r, "w:fldChar", fldCharType=kind)


def _field_start(paragraph: Any, code: str) -> None:
    _field_mark(paragraph, "begin")
    _add(paragraph.add_run()._r, "w:instrText").text = code
    _field_mark(paragraph, "separate")


def _field(paragraph: Any, code: str, shown: str) -> None:
    _field_start(paragraph, code)
    paragraph.add_run(shown)
    _field_mark(paragraph, "end")


def _styles(document: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}

    def define(
        name: str,
        size: float,
        space: tuple[float, float],
        colour: str = "",
        base: str = "Normal",
        **font: bool,
    ) -> Any:
        if name in document.styles:
            style = document.styles[name]
        else:
            style = document.styles.add_style(
                name, WD_STYLE_TYPE.PARAGRAPH, name[:3].lower() == "toc"
            )
            style.base_style = found[base]
        for fonts in style.element.xpath("w:rPr/w:rFonts"):  # A theme's font overrules a name.
            fonts.getparent().remove(fonts)
        style.font.name, style.font.size = "Calibri", Pt(size)
        style.font.color.rgb = RGBColor.from_string(colour) if colour else None
        style.font.bold, style.font.italic = font.get("bold"), font.get("italic")
        layout = style.paragraph_format
        layout.space_before, layout.space_after = map(Pt, space)
        layout.line_spacing = 1
        found[name] = style
        return layout

    define("Normal", 10.5, (0, 6))
    define("Title", 26, (40, 10), ACCENT)
    define("Subtitle", 14, (0, 18), SOFT)
    define("Heading 1", 18, (0, 8), ACCENT, bold=True).page_break_before = True
    define("Heading 2", 14, (18, 4), ACCENT, bold=True)
    define("Heading 3", 11, (10, 3), bold=True)
    define("TOC Heading", 14, (18, 4), ACCENT, bold=True).page_break_before = True
    define("toc 1", 10.5, (5, 0), bold=True)
    define("toc 2", 10, (0, 0)).left_indent = Mm(5)
    define("Caption", 9, (4, 3), ACCENT, bold=True).keep_with_next = True
    define("List Bullet", 10, (0, 3))
    define("Footer", 8, (0, 0), SOFT)
    define("Table Note", 8, (3, 6), SOFT)
    define("Table Text", 8.5, (1, 1))
    define("Table Number", 8.5, (1, 1), base="Table Text").alignment = WD_ALIGN_PARAGRAPH.RIGHT
    define("Table Band", 8.5, (3, 1), ACCENT, "Table Text", italic=True).keep_with_next = True
    for name in ("Table Text", "Table Number"):
        define(f"{name} Strong", 8.5, (1, 1), base=name, bold=True)
    found["Inventory Table"] = _table_style(document)
    return found


def _table_style(document: Any) -> Any:
    style = document.styles.add_style("Inventory Table", WD_STYLE_TYPE.TABLE)
    whole = _add(style.element, "w:tblPr")
    borders = _add(whole, "w:tblBorders")
    for side, colour in (("top", ACCENT), ("bottom", ACCENT), ("insideH", RULE)):
        _add(borders, f"w:{side}", val="single", sz="4", space="0", color=colour)
    margins = _add(whole, "w:tblCellMar")
    for side in ("left", "right"):
        _add(margins, f"w:{side}", w="70", type="dxa")
    header = _add(_add(style.element, "w:tblStylePr", type="firstRow"), "w:tcPr")
    _add(header, "w:shd", val="clear", color="auto", fill=WASH)
    return style
