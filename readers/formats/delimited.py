"""Streams CSV and other delimited text.

The text is cut into chunks of whole records. Small chunks go to the csv module, which has no
start-up cost, and large ones to Arrow, ahead of the caller. Neither notices a quote that is
never closed, so every chunk is first matched against the grammar in `dialect.py`.
"""

import codecs
import re
from collections import Counter
from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.figures import BATCH_ROWS
from stocktake.contracts.threads import ahead
from stocktake.readers import limits
from stocktake.readers.formats import eurostat
from stocktake.readers.formats.dialect import Dialect, declared_separator, sniff
from stocktake.readers.formats.sheet import Block, Sheet, padded, reading, to_columns
from stocktake.readers.formats.text import TextFile

FIRST_BYTES = 2**16
CHUNK_BYTES = 2**22
BLOCKS_AHEAD = 6  # About a batch, so that parsing goes on while one is validated.
ARROW_FROM_BYTES = 2**13
_WHAT = "text file"
_DICTIONARY = pa.dictionary(pa.int32(), pa.string())
_LINE_END = re.compile(r"\r\n|\r|\n")


class DelimitedSheet(Sheet):
    """The one table of a text file."""

    def __init__(self, name: str, file: TextFile, separator: str | None) -> None:
        super().__init__(name)
        self._file = file
        self._is_eurostat = False
        with reading(_WHAT, name), closing(self._pieces(FIRST_BYTES)) as pieces:
            start = next(pieces, b"")
            if eurostat.is_packed(start):
                self._is_eurostat, start, separator = True, eurostat.unpack(start), "\t"
            declared, self._skipped = declared_separator(start)
            text = start[self._skipped :].decode()
            self._is_set = separator is not None and not self._is_eurostat
            self.dialect = sniff(text, separator or declared)
            widths = Counter(len(row) for row in self.dialect.rows(text, 500) if row[1:])
            self._width = max(widths, key=lambda width: (widths[width], width), default=1)
            limits.check_columns(self._width)

    @property
    def evidence(self) -> list[Evidence]:
        """A separator that was worked out is left out: with a wrong one, no table is found."""
        name = self.dialect.separator.replace("\t", "tab")
        separator = Evidence(self.name, "separator", name, "setting", "`separator`")
        return self._file.evidence(self.name) + [separator] * self._is_set

    def head(self, n: int) -> list[list[str]]:
        rows: list[list[str]] = []
        with reading(_WHAT, self.name), closing(self._chunks(FIRST_BYTES)) as chunks:
            try:
                while len(rows) < n and (chunk := next(chunks, None)):
                    rows += self._rows(chunk, len(rows) + 1)
            except _StrayQuote:
                if len(rows) < n:
                    raise _unclosed(len(rows) + 1) from None
        return padded(rows[:n])

    def blocks(
        self,
        start: int = 1,
        *,
        numbers: Collection[int] = (),
        needed: Collection[int] | None = None,
    ) -> Iterator[Block]:
        chunks = self._chunks(CHUNK_BYTES)
        if 0 < self._file.content.size < CHUNK_BYTES:
            return self._blocks(chunks, start, numbers, needed)
        return ahead(self._blocks(ahead(chunks, 2), start, numbers, needed), BLOCKS_AHEAD)

    def _blocks(
        self,
        chunks: Generator[bytes, None, None],
        start: int,
        numbers: Collection[int],
        needed: Collection[int] | None,
    ) -> Generator[Block, None, None]:
        row = 1
        with reading(_WHAT, self.name), closing(chunks):
            try:
                for chunk in chunks:
                    block = self._parse(chunk, row, numbers, needed)
                    row += len(block)
                    limits.check_rows(row, limits.ROWS)
                    if row > start:
                        yield block.since(start)
            except _StrayQuote:
                raise _unclosed(row) from None

    def _pieces(self, size: int) -> Generator[bytes, None, None]:
        if file_size := self._file.content.size:
            size = min(size, file_size + 4)  # Reading allocates all that is asked for.
        with closing(self._file.pieces(size, limits.ROW_BYTES)) as pieces:
            for piece in pieces:
                yield eurostat.unpack(piece) if self._is_eurostat else piece

    def _chunks(self, size: int) -> Generator[bytes, None, None]:
        """Yield runs of complete records. Raise `_StrayQuote` at a quote that is not closed."""
        rest = b""
        with closing(self._pieces(size)) as pieces:
            for piece in chain([next(pieces, b"")[self._skipped :]], pieces):
                data = rest + _tidied(piece)
                end = self.dialect.sound_length(data)
                yield from _bounded(data[:end], self.dialect)
                rest = data[end:]
                if len(rest) > limits.ROW_BYTES:
                    break
        if rest:
            raise _StrayQuote

    def _parse(
        self, chunk: bytes, row: int, numbers: Collection[int], needed: Collection[int] | None
    ) -> Block:
        if len(chunk) < ARROW_FROM_BYTES or self.dialect.spaced or self._is_unusual(chunk):
            rows = self._rows(chunk, row)
            columns = to_columns(rows)
            lengths = np.fromiter(map(len, rows), np.int32, len(rows))
        else:
            columns, lengths = self._parse_in_arrow(chunk, row, numbers, needed)
        block = Block(np.arange(row, row + len(lengths), dtype=np.int32), columns)
        wanted = range(self._width) if needed is None else needed
        positions = sorted({*wanted, *range(self._width, max(columns, default=0) + 1)})
        typed = {at: _typed(block.column(at), plain=at in numbers) for at in positions}
        return Block(block.rows, typed, lengths=lengths)

    def _is_unusual(self, chunk: bytes) -> bool:
        """Tell whether a chunk may hold a very long cell, which Arrow would not check."""
        step = limits.CELL_CHARACTERS // 2
        return any(
            chunk.find(b"\n", at, at + step) < 0 and chunk.find(b"\r", at, at + step) < 0
            for at in range(0, len(chunk) - step, step)
        )

    def _rows(self, chunk: bytes, first: int) -> list[list[str]]:
        rows = self.dialect.rows(chunk.decode())
        widest = max(rows, key=len)
        limits.check_columns(len(widest), first + rows.index(widest))
        limits.check_extent(len(rows), len(widest))
        spans_lines = b'"' in chunk and len(rows) != _count_lines(chunk)
        if spans_lines or self._is_unusual(chunk):
            for number, row in enumerate(rows, first):
                for position, cell in enumerate(row):
                    self._check_cell(cell, number, position)
        return rows

    def _check_cell(self, cell: str, row: int, position: int) -> None:
        """Refuse a cell that is too long, or that is whole rows between two stray quotes."""
        if self._width > 1 and ("\n" in cell or "\r" in cell):
            counts = [line.count(self.dialect.separator) for line in _LINE_END.split(cell)]
            if (counts[0], counts[-1]) == (self._width - 1 - position, position):
                raise _unclosed(row)
        limits.check_cell(len(cell), row)

    def _parse_in_arrow(
        self, chunk: bytes, row: int, numbers: Collection[int], needed: Collection[int] | None
    ) -> tuple[dict[int, pa.Array], NDArray[np.int32]]:
        ragged: dict[int, str] = {}

        def set_aside(record: pyarrow.csv.InvalidRow) -> str:
            ragged[record.number - 1] = record.text
            return "skip"

        quoted = b'"' in chunk  # Then all columns are read, to look for swallowed rows.
        wanted = [at for at in range(self._width) if quoted or needed is None or at in needed]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(chunk),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(chunk) + 1,
                column_names=[str(at) for at in range(self._width)],
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.dialect.separator,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types={
                    str(at): pa.string() if at in numbers else _DICTIONARY for at in wanted or [0]
                },
                include_columns=[str(at) for at in wanted or [0]],
            ),
        )
        columns = {int(name): _single(table[name]) for name in table.column_names}
        lengths = np.full(len(table) + len(ragged), self._width, np.int32)
        if ragged:
            rows = self.dialect.rows("".join(f"{text}\n" for text in ragged.values()))
            lengths[list(ragged)] = [len(cells) for cells in rows]
            limits.check_columns(int(lengths.max()), row + int(lengths.argmax()))
            limits.check_extent(len(lengths), int(lengths.max()))
            columns = _with_ragged(columns, list(ragged), to_columns(rows), self._width)
        if quoted and len(lengths) != _count_lines(chunk):
            self._check_line_breaks(columns, row)
        return columns, lengths

    def _check_line_breaks(self, columns: dict[int, pa.Array], first: int) -> None:
        for position, cells in columns.items():
            distinct = _typed(cells, plain=False).dictionary
            for cell in distinct.filter(pc.match_substring_regex(distinct, "[\r\n]")).to_pylist():
                try:
                    self._check_cell(cell, first, position)
                except Unreadable as error:
                    error.row = first + pc.index(_typed(cells, plain=True), cell).as_py()
                    raise


class _StrayQuote(Exception):
    """The next record opens a quote that it does not close."""


def _unclosed(row: int) -> Unreadable:
    return Unreadable(
        "unclosed_quote",
        'A quotation mark (") opens a cell in this row and is not closed, so the rows after it '
        "cannot be told apart. Remove or close it; if the file was cut short, fetch it again.",
        row,
    )


def _tidied(piece: bytes) -> bytes:
    """End the last line. Drop DOS's end mark, and the byte-order marks of files pasted together."""
    if b"\xef" in piece:
        piece = piece.replace(codecs.BOM_UTF8, b"")
    if not piece.endswith((b"\n", b"\r")):
        piece = piece.rstrip(b"\x1a")
        piece += b"\n" if piece else b""
    if b"\0" in piece:
        raise Unreadable(
            "damaged",
            "The file has zero bytes among its text, so it is damaged or is no table. "
            "Fetch or save it again. If it is UTF-16 text, check the setting `encoding`.",
        )
    return piece


def _bounded(chunk: bytes, dialect: Dialect) -> Iterator[bytes]:
    """Halve a chunk of short rows until no block is longer than a batch."""
    if len(chunk) > BATCH_ROWS and _count_lines(chunk) > BATCH_ROWS:
        half = len(chunk) // 2
        middle = chunk.rfind(b"\n", 0, half) + 1 or chunk.rfind(b"\r", 0, half - 1) + 1
        if end := dialect.sound_length(chunk[:middle]):
            yield from _bounded(chunk[:end], dialect)
            yield from _bounded(chunk[end:], dialect)
            return
    if chunk:
        yield chunk


def _count_lines(chunk: bytes) -> int:
    codes = np.frombuffer(chunk, np.uint8)
    feeds = codes == ord("\n")
    if b"\r" not in chunk:
        return int(np.count_nonzero(feeds))
    returns = codes == ord("\r")
    return int(np.count_nonzero(feeds | returns) - np.count_nonzero(returns[:-1] & feeds[1:]))


def _single(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _typed(cells: pa.Array, *, plain: bool) -> pa.Array:
    if pa.types.is_dictionary(cells.type):
        return cells.dictionary_decode() if plain else cells
    return cells if plain else cells.dictionary_encode()


def _with_ragged(
    even: dict[int, pa.Array], places: list[int], ragged: dict[int, pa.Array], width: int
) -> dict[int, pa.Array]:
    """Put the rows that Arrow set aside back in their places."""
    count = len(next(iter(even.values())))
    is_ragged = np.zeros(count + len(places), bool)
    is_ragged[places] = True
    order = np.empty(len(is_ragged), np.int32)
    order[~is_ragged] = np.arange(count)
    order[is_ragged] = np.arange(count, len(order))
    columns = {}
    for position in {*even, *range(width, len(ragged))}:
        first = even[position] if position in even else pa.repeat("", count)
        second = ragged[position] if position in ragged else pa.repeat("", len(places))
        plain = not pa.types.is_dictionary(first.type)
        columns[position] = pa.concat_arrays([first, _typed(second, plain=plain)]).take(order)
    return columns
