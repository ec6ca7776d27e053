"""Runs of ordinary rows in an Excel sheet's XML, read as arrays instead of cell by cell.

A run is first matched against a strict grammar, after which the places of its tags say everything.
Any run that does not match, or has something to complain of, is left to the parser in xlsx.py.
"""

import re
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple, Protocol
from xml.sax.saxutils import unescape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.readers import limits
from stocktake.readers.formats.grid import BLOCK_CELLS, LONGEST_GAP, Cell, Looks
from stocktake.readers.formats.sheet import Block, CellKind
from stocktake.readers.formats.workbooks.markup import Attributes
from stocktake.readers.formats.workbooks.number_formats import Style

RUN_BYTES = 2**20

_TEXT = r"(?:[^<>&\x00-\x08\x0b-\x1f]|&(?:amp|lt|gt|quot|apos);)*"
_ATTRIBUTES = r'(?: [A-Za-z][\w:]*="[\w.:$+ -]*")*'
_FORMULA = rf"<f{_ATTRIBUTES} ?(?:/>|>{_TEXT}</f>)"
_VALUE = rf'<v ?/>|<v>{_TEXT}</v>|<is><t(?: xml:space="preserve")?>{_TEXT}</t></is>'
_CELL = (
    r'<c r="[A-Z]{1,3}\d+"(?: s="\d+"(?: t="\w+")?| t="\w+"(?: s="\d+")?)? ?'
    rf"(?:/>|>(?:{_FORMULA})?(?:{_VALUE})?</c>)"
)
_ROWS = rf'^(?:\s*<row r="\d{{1,8}}"{_ATTRIBUTES} ?(?:/>|>(?:\s*{_CELL})*\s*</row>))+$'
_ROW_END = b"</row>"
_QUOTES = {"&quot;": '"', "&apos;": "'"}
_DECIMAL = r"^-?\d{1,10}(?:\.\d+)?$"  # Arrow writes these as Python does, unless they are tiny.

Places = NDArray[np.intp]


class Book(Protocol):
    """What gives a workbook's cells their meaning."""

    results_are_stale: bool

    @property
    def string_array(self) -> pa.Array: ...
    def style(self, attributes: Attributes) -> Style: ...
    def cell(self, value: str, kind: str, style: Style) -> Cell: ...


def runs(stream: IO[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Yield a sheet's XML in pieces, and whether each surely starts just after a row."""
    rest, is_first, is_simple = b"", True, True
    while piece := stream.read(RUN_BYTES):
        data = rest + piece
        rows, end, rest = data.rpartition(_ROW_END)
        if not end:
            rows, rest, is_simple = data, b"", False
        yield rows + end, is_simple and not is_first
        # In a comment, or in another encoding, what looks like a row's end may be none.
        declared = is_first and re.match(rb"(?:\xef\xbb\xbf)?<\?xml[^>]*>", data)
        if declared and re.search(rb"encoding\s*=\s*.(?!(?i:utf-8))\w", declared[0]):
            is_simple = False
        body = rows[declared.end() :] if declared else rows
        is_simple &= not any(mark[1:] in body and mark in body for mark in (b"<!", b"<?"))
        is_first = False
    yield rest, False


class _Tags:
    """Where the tags of a run are."""

    def __init__(self, run: bytes) -> None:
        self.bytes = np.frombuffer(run, np.uint8)
        self._buffer = pa.py_buffer(run)
        self.opens = np.flatnonzero(self.bytes == ord("<"))
        self.closes = np.flatnonzero(self.bytes == ord(">"))
        self._initials = self.bytes[self.opens + 1]

    def named(self, *initials: str) -> NDArray[np.bool_]:
        """Return the opening tags with these first letters, which the grammar makes unique."""
        return np.isin(self._initials, list(map(ord, initials)))

    def number(self, at: Places, first: str, base: int, lowest: int) -> tuple[Places, Places]:
        """Read the digits or letters at some places. Return their numbers, and where they end."""
        total = np.zeros(len(at), np.intp)
        while (goes_on := (digit := self.bytes[at] - np.uint8(ord(first))) < base).any():
            total = np.where(goes_on, total * base + digit + lowest, total)
            at = at + goes_on
        return total, at

    def texts(self, starts: Places, ends: Places) -> pa.Array:
        offsets = np.append(np.column_stack([starts, ends]), len(self.bytes)).astype(np.int32)
        buffers = [None, pa.py_buffer(offsets), self._buffer]
        spans = pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)
        return spans.take(np.arange(0, len(spans), 2)).cast(pa.string())

    def attributes(self, tags: Places, starts: Places) -> tuple[NDArray[Any], list[Attributes]]:
        """Return the distinct attributes in the rest of some tags, and which of them each has."""
        coded = self.texts(starts, self.closes[tags]).dictionary_encode()
        pairs = (re.findall(r'([\w:]+)="([^"]*)"', text) for text in coded.dictionary.to_pylist())
        return coded.indices.to_numpy(), list(map(dict, pairs))


class _Cells(NamedTuple):
    """Some cells of a run, by their positions among all of its cells."""

    at: Places
    texts: pa.Array
    kinds: NDArray[np.uint8]
    formats: pa.Array | None = None


def read_run(
    run: bytes, book: Book, after: int, is_hidden: Callable[[Attributes], bool], looks: Looks
) -> tuple[Block, int] | None:
    """Return a run's block and its last row's number, or None if it has to be parsed.

    `after` is the last row so far that has a value.
    """
    if not pc.match_substring_regex(pa.array([run], pa.binary()), _ROWS)[0].as_py():
        return None
    tags = _Tags(run)
    is_row, is_cell = tags.named("r"), tags.named("c")
    row_tags, cell_tags = np.flatnonzero(is_row), np.flatnonzero(is_cell)
    numbers, ends = tags.number(tags.opens[row_tags] + len('<row r="'), "0", 10, 0)
    row_codes, row_attributes = tags.attributes(row_tags, ends + 1)
    columns, ends = tags.number(tags.opens[cell_tags] + len('<c r="'), "A", 26, 1)
    codes, attributes = tags.attributes(cell_tags, tags.number(ends, "0", 10, 0)[1] + 1)
    rows, columns = numbers[np.cumsum(is_row)[cell_tags] - 1], columns - 1

    owners, value_tags = np.cumsum(is_cell) - 1, np.flatnonzero(tags.named("v", "t"))
    starts, ends = (tags.closes[cell_tags].copy() for _ in range(2))
    starts[owners[value_tags]] = tags.closes[value_tags] + 1
    ends[owners[value_tags]] = tags.opens[value_tags + 1]
    values = tags.texts(starts, ends)
    if len(formulas := owners[tags.named("f")]):
        is_text = np.array([each.get("t") == "str" for each in attributes])[codes]
        has_result = (ends > starts) | (is_text & (starts > tags.closes[cell_tags]))
        if book.results_are_stale:
            has_result &= np.asarray(pc.not_equal(values, "0"))
        if not has_result[formulas].all():
            return None

    found = [
        cells
        for code, each in enumerate(attributes)
        for cells in _cells(book, each, values, np.flatnonzero((codes == code) & (ends > starts)))
    ]
    if not found or not (block := _block(found, rows, columns, after)):
        return None
    hidden = numbers[np.array(list(map(is_hidden, row_attributes)))[row_codes]]
    indents = np.array([book.style(each).indent for each in attributes])[codes]
    for cells in found if len(hidden) or indents.any() else ():
        has_value = np.asarray(pc.not_equal(cells.texts, ""))
        looks.hidden_rows.update(np.intersect1d(hidden, rows[cells.at[has_value]]).tolist())
        at = cells.at[has_value & (cells.kinds == CellKind.TEXT) & (indents[cells.at] != 0)]
        places = zip(rows[at].tolist(), columns[at].tolist(), strict=True)
        looks.indents.update(zip(places, indents[at].tolist(), strict=True))
    return block, int(numbers[-1])


def _cells(book: Book, attributes: Attributes, values: pa.Array, at: Places) -> Iterator[_Cells]:
    """Yield cells that have one style and type. Each distinct value is worked out once."""
    kind, style = attributes.get("t", "n"), book.style(attributes)
    if len(at) and kind == "s":
        texts = book.string_array.take(values.take(at).cast(pa.int32()))
        yield _Cells(at, texts, np.full(len(at), CellKind.TEXT, np.uint8))
        return
    if kind == "n" and not (style.shows or style.digits or style.sections):
        decimals = at[np.asarray(pc.match_substring_regex(values.take(at), _DECIMAL))]
        numbers = values.take(decimals).cast(pa.float64()).to_numpy() + 0.0  # No negative zero.
        is_usual = (numbers == 0) | ((np.abs(numbers) >= 1e-4) & (np.abs(numbers) < 1e9))
        texts = pa.array(numbers[is_usual]).cast(pa.string())
        yield _Cells(decimals[is_usual], texts, np.full(len(texts), CellKind.NUMBER, np.uint8))
        at = np.setdiff1d(at, decimals[is_usual], assume_unique=True)
    if len(at):
        coded = values.take(at).dictionary_encode()
        distinct = (unescape(v, _QUOTES) if "&" in v else v for v in coded.dictionary.to_pylist())
        texts, kinds = zip(*(book.cell(value, kind, style) for value in distinct), strict=True)
        formats = [getattr(text, "number_format", "") for text in texts]
        yield _Cells(
            at,
            pa.array(texts, pa.string()).take(coded.indices),
            np.array(kinds, np.uint8)[coded.indices],
            pa.array(formats).take(coded.indices) if any(formats) else None,
        )


def _block(found: list[_Cells], rows: Places, columns: Places, after: int) -> Block | None:
    """Put cells in their rows and columns. Return None if they are disordered or past a limit."""
    texts = pa.concat_arrays([*(cells.texts for cells in found), pa.array([""])])
    kinds = np.concatenate([*(cells.kinds for cells in found), np.zeros(1, np.uint8)])
    lengths = pc.binary_length(texts).to_numpy()
    order = np.full(len(rows), len(texts) - 1)
    order[np.concatenate([cells.at for cells in found])] = np.arange(len(texts) - 1)
    has_value = lengths[order] > 0
    order, rows, columns = order[has_value], rows[has_value], columns[has_value]
    if not len(order) or lengths.max() > limits.CELL_CHARACTERS:
        return None
    width, height = int(columns.max()) + 1, int(rows[-1]) - after
    steps = np.diff(rows, prepend=after)
    is_ordered = steps[0] > 0 and (np.diff(rows * width + columns) > 0).all()
    is_dense = steps.max() <= LONGEST_GAP and height * width <= BLOCK_CELLS
    if not (is_ordered and is_dense and width <= limits.COLUMNS):
        return None
    grid = np.full((width, height), len(texts) - 1)
    grid[columns, rows - after - 1] = order
    block = Block(np.arange(after + 1, after + height + 1, dtype=np.int32), {})
    formats = None
    if any(cells.formats for cells in found):
        every = [cells.formats or pa.repeat("", len(cells.at)) for cells in found]
        formats = pa.concat_arrays([*every, pa.array([""])])
    for position, picks in enumerate(grid):
        block.columns[position] = texts.take(picks)
        if (own := kinds[picks]).any():
            block.kinds[position] = own
            if formats and pc.max(shown := formats.take(picks)).as_py():
                block.formats[position] = shown
    return block
