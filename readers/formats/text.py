"""Streams a text file as UTF-8, in pieces that end with a whole line."""

import codecs
import io
import re
from array import array
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain

import pyarrow as pa

from stocktake.contracts.decoding import detect_encoding
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Basis, Evidence
from stocktake.readers import limits
from stocktake.readers.formats.content import Content

_FIRST_NON_ASCII = re.compile(rb"[\x80-\xff][^\r\n]{0,1000}[\x80-\xbf]{0,3}")
_SAME_FOR_ASCII = ("ascii", "utf-8", "utf-8-sig", "cp1252")


@dataclass
class TextFile:
    """A file's bytes and their codec.

    The codec is None for a file that starts as ASCII does. Its first accent may be millions of rows
    down, so it is detected when the stream gets there.
    """

    content: Content
    codec: str | None
    basis: Basis = "cells"

    @staticmethod
    def of(content: Content, start: bytes, setting: str | None) -> "TextFile":
        """Take the codec from the `encoding` setting, or else from the file's first bytes."""
        if setting is not None:
            return TextFile(content, _codec_named(setting), "setting")
        codec = detect_encoding(start)
        return TextFile(content, None if codec in _SAME_FOR_ASCII else codec)

    def evidence(self, sheet: str) -> list[Evidence]:
        """Return the encoding, unless it is a kind of Unicode, which the bytes prove."""
        if self.basis != "cells":
            why = "`encoding`" if self.basis == "setting" else "the file declares it"
            return [Evidence(sheet, "encoding", str(self.codec), self.basis, why)]
        if self.codec == "cp1252":
            why = "it is not Unicode, and other code pages need the setting `encoding`"
            return [Evidence(sheet, "encoding", self.codec, "assumption", why)]
        return []

    def whole(self, limit: int, what: str) -> str:
        data = bytearray()
        with closing(self.pieces(limits.MB, limit)) as pieces:
            for piece in pieces:
                data += piece
                limits.check_bytes(len(data), limit, what)
        return data.decode()

    def pieces(self, size: int, longest_line: int) -> Generator[bytes, None, None]:
        """Yield the text without its byte-order mark, in pieces of about `size` bytes."""
        with self.content.open() as stream:
            raw = iter(partial(stream.read, size), b"")
            if self.codec in (None, *_SAME_FOR_ASCII):
                pieces = self._decode_lines(_whole_lines(raw, longest_line))
            else:
                pieces = _whole_lines(self._decode_stream(raw, str(self.codec)), longest_line)
            yield next(pieces, b"").removeprefix(codecs.BOM_UTF8)
            yield from pieces

    def _decode_lines(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """Convert pieces of whole lines. ASCII and UTF-8 are validated, and not copied."""
        for piece in pieces:
            if piece.isascii():
                yield piece
                continue
            codec = self.codec = self.codec or detect_encoding(
                next(_FIRST_NON_ASCII.finditer(piece))[0] + b"\n"
            )
            try:
                if codec.startswith("utf-8"):
                    as_array(piece).cast(pa.large_string())
                else:
                    piece = piece.decode(codec).encode()
            except (UnicodeError, pa.ArrowInvalid):
                raise self._undecodable(codec) from None
            yield piece

    def _decode_stream(self, pieces: Iterator[bytes], codec: str) -> Iterator[bytes]:
        """Convert pieces that may end in the middle of a character."""
        decoder = codecs.getincrementaldecoder(codec)()
        try:
            for piece in chain(pieces, [b""]):
                yield decoder.decode(piece, final=not piece).encode()
        except UnicodeError:
            raise self._undecodable(codec) from None

    def _undecodable(self, codec: str) -> Unreadable:
        """Return the error for bytes that a codec refuses. Finding their line takes a pass."""
        number = 1
        with self.content.open() as stream:
            lines = enumerate(io.TextIOWrapper(stream, codec, "replace"), 1)
            with suppress(UnicodeError):  # "utf-16" refuses a file that has no byte-order mark.
                number = next((number for number, line in lines if "\ufffd" in line), 1)
        return Unreadable(
            "encoding",
            f"Line {number:,} is not {codec.removesuffix('-sig')} text. The file has another "
            'encoding, mixes two, or was cut short. Save it again as "CSV UTF-8", or set '
            '`encoding` to the one that it has, such as "cp1250".',
        )


def _codec_named(setting: str) -> str:
    try:
        "a".encode(setting)
    except (LookupError, ValueError):
        raise Unreadable(
            "encoding",
            f'"{setting}" is not an encoding. Set `encoding` to a name such as "utf-8" or '
            '"cp1252", or leave it out.',
        ) from None
    return codecs.lookup(setting).name


def _whole_lines(pieces: Iterator[bytes], longest: int) -> Iterator[bytes]:
    rest = bytearray()
    for piece in pieces:
        # A "\r" at the very end may be half of a "\r\n".
        end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if end:
            yield b"".join((rest, memoryview(piece)[:end]))
            rest.clear()
        rest += memoryview(piece)[end:]
        limits.check_bytes(len(rest), longest, "One line of the file")
    if rest:
        yield bytes(rest)


def as_array(data: bytes) -> pa.Array:
    """Wrap bytes as Arrow's one value, so that Arrow can scan them without a copy or the GIL."""
    offsets = pa.py_buffer(array("q", [0, len(data)]))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])
