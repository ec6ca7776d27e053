"""Parsing JSON without changing a digit."""

import json
from collections import Counter
from typing import Any

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats.grid import BLANK, Cell
from stocktake.readers.formats.sheet import CellKind


class JsonNumber(str):
    """A JSON number as written."""

    __slots__ = ()


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(twice, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise Unreadable(
            "json",
            f'The name "{twice[:80]}" stands twice in one object, so one value would be lost. '
            "Remove or rename one.",
        )
    return result


DECODER = json.JSONDecoder(
    object_pairs_hook=unique,
    parse_float=JsonNumber,
    parse_int=JsonNumber,
    parse_constant=lambda word: None if word == "NaN" else word,
    strict=False,
)


def cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value, CellKind.NUMBER if isinstance(value, JsonNumber) else CellKind.TEXT
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE", CellKind.TEXT
    return (json.dumps(value, ensure_ascii=False), CellKind.TEXT) if value else BLANK


def invalid(error: json.JSONDecodeError, line: int) -> Unreadable:
    return Unreadable(
        "json",
        f"The JSON breaks off or is faulty at line {line}, character {error.colno}. "
        "Fetch or export it again.",
    )
