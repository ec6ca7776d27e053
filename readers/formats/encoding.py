"""Text in any usual encoding, as a stream of UTF-8."""

import codecs
import re
from array import array
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Excel's "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)" in Western Europe and the Americas.
_WESTERN = ("cp1252", "mac_roman", "cp850")
_COMMON = "áàâãäåæçéèêëíîïñóôõöøúüß"
_RARE = "ìòùûœðþý"
_SIGNS = "\xa0°ºª²³µ€£§©®±×·–—‘’“”«»…•¿¡½"
# What no Western text has: a capital inside a word, a sign between letters, a run of accents.
_ODD = re.compile(
    rf"[^\x00-\x7f{_COMMON}{_COMMON.upper()}{_RARE}{_RARE.upper()}{_SIGNS}]"
    rf"|(?<=[a-z])[À-ÖØ-Þ]|(?<=[A-Z])[à-öø-þ](?=[A-Z])|[–—]{{2}}|(?<=[a-z]{{2}}[cdfnrst])’a"
    rf"|(?<=[A-Za-z])[°ºª²³µ€£§©®±×‘“”«»…•¿¡½](?=[A-Za-z])|(?<=[a-z])[–—·](?=[a-z])"
    rf"|(?<![^\s,;\"])[’”](?=[a-z])|(?<=[a-z])[£§±•¿¡‘“«]|(?<=[À-þ]{{2}})[À-þ]"
)
_SAMPLE_BYTES = 50_000


def utf8_pieces(
    stream: IO[bytes], encoding: str | None, size: int, longest_line: int
) -> Iterator[bytes]:
    """Yield the text without byte-order mark, in pieces of about `size` that end with a line.

    An older `encoding` is for text that is not UTF-8, so it does no harm when a publisher moves on.
    """
    data = stream.read(size)
    codec = wide_encoding(data) or _named(encoding)
    if data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
        codec = None if codec and codec.startswith("utf") else codec
    pieces = _raw(stream, data, size)
    if codec and codec.startswith(("utf", "iso2022")):
        return _whole_lines(_transcoded(pieces, codec), longest_line)
    return _mended(_whole_lines(pieces, longest_line), codec)


def wide_encoding(start: bytes) -> str | None:
    """Tell UTF-16 and UTF-32 by their mark, or by the zero bytes beside digits and separators."""
    for mark, codec in _MARKS:
        if start.startswith(mark):
            return codec
    sample = start[:4096]
    if b"\0" not in sample:
        return None
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 10 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _named(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise Unreadable(
            "encoding",
            f'"{encoding}" is no encoding. Set `encoding` to a name such as "utf-8" or "cp1252", '
            "or leave it out.",
        ) from None
    return codecs.lookup(encoding).name


def _raw(stream: IO[bytes], data: bytes, size: int) -> Iterator[bytes]:
    yield data
    while data := stream.read(size):
        yield data


def _transcoded(pieces: Iterator[bytes], codec: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(codec)()
    try:
        yield decoder.decode(next(pieces)).removeprefix("\ufeff").encode()
        for piece in pieces:
            yield decoder.decode(piece).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise Unreadable(
            "encoding",
            f"The file is not {codec} text throughout, or was cut short. "
            'Save it again as "CSV UTF-8", or set `encoding` to the one that it has.',
        ) from None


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


def _mended(pieces: Iterator[bytes], older: str | None) -> Iterator[bytes]:
    """Take UTF-8 as it is, and other lines as the older encoding that the first of them suggest.

    Line by line, because the first accent may come late, and files are pasted together.
    """
    for piece in pieces:
        if _is_utf8(piece):
            yield piece
            continue
        lines = piece.splitlines(keepends=True)
        odd = [at for at, line in enumerate(lines) if not line.isascii() and not _decodes(line)]
        older = older or _guess_older(b"".join(dict.fromkeys(lines[at] for at in odd[:5000])))
        if older not in _WESTERN:  # Its lines may pass for UTF-8 by chance.
            yield from _transcoded(iter([piece]), older)
            continue
        for at in odd:
            lines[at] = _decode(lines[at], older).encode()
        yield b"".join(lines)


def _guess_older(sample: bytes) -> str:
    """Name the encoding of text that is not UTF-8.

    charset-normalizer takes short Spanish or French text for Baltic or Chinese, so it is asked
    only when no Western encoding gives likely words.
    """
    sample = sample[: sample.rfind(b"\n", 0, _SAMPLE_BYTES) + 1 or _SAMPLE_BYTES]
    oddness = {codec: _oddness(_decode(sample, codec)) for codec in _WESTERN}
    best = min(_WESTERN, key=oddness.__getitem__)
    accents = sum(byte > 127 for byte in sample)
    if oddness[best] <= max(2, accents / 8):
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_OTHERS)).best()
    return match.encoding if match else best


_OTHERS = (
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "cp949", "cp950", "gb18030", "koi8_r"),
)


def _oddness(text: str) -> float:
    return len(_ODD.findall(text)) + sum(map(text.lower().count, _RARE)) / 10


def _decode(data: bytes, codec: str) -> str:
    """Decode as Windows does, which keeps the five bytes that cp1252 leaves undefined."""
    text = data.decode(codec, "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        as_array(data).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _decodes(line: bytes) -> bool:
    try:
        line.decode()
    except UnicodeDecodeError:
        return False
    return True


def as_array(data: bytes) -> pa.Array:
    """Wrap bytes as Arrow's one value, so that Arrow can scan them without a copy or the GIL."""
    offsets = pa.py_buffer(array("q", [0, len(data)]))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])
