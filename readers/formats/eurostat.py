"""The TSV of SDMX bulk downloads, whose first column packs several: `unit,geo\\TIME_PERIOD`."""

import re

_HEADER = re.compile(rb'"?\w+(,\w+)*\\\w+"? *\t')
_FIRST_CELL = re.compile(rb"(?:\A|(?<=[\r\n]))[^\t\r\n]+(?=\t)")


def is_packed(start: bytes) -> bool:
    return _HEADER.match(start) is not None


def unpack(lines: bytes) -> bytes:
    """Give each code a column. Flags stay with their values, as in "12.5 p" and ": c"."""
    return _FIRST_CELL.sub(_spread, lines)


def _spread(cell: re.Match[bytes]) -> bytes:
    return cell[0].strip(b'" ').partition(b"\\")[0].replace(b",", b"\t")
