"""A country's export from the UNFCCC's reporting tool: reading it, and changing its values.

All that is not changed stays as the bytes that it was. Only one year is decoded at a time, so a
file takes about three times its size in memory.
"""

import codecs
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Raw, Struct

from stocktake.contracts.errors import StocktakeError

Kind = TypeVar("Kind")
Block = dict[str, Raw]
Change = Callable[[dict[str, Any]], dict[str, Any]]

# A value is the sum of its keys' codes.
NOTATION_CODES = {"C": 1, "IE": 32, "NA": 256, "NE": 1024, "NO": 2048, "FX": 8388608}
CODES = NOTATION_CODES | {
    **{"CR": 2, "CS": 4, "D": 8, "M": 128, "OTH": 8192, "PS": 16384, "RA": 65536},
    **{"T1": 131072, "T1a": 262144, "T1b": 524288, "T1c": 1048576, "T2": 2097152, "T3": 4194304},
}
NUMBER = "number"
AGAIN = "Export the inventory from the reporting tool as JSON, and give that file as it is."


class Value(Struct, gc=False):
    type: str | None = None
    value: Any = None

    @property
    def number(self) -> float | None:
        try:
            return float(self.value) if (self.type or "").casefold() == NUMBER else None
        except (TypeError, ValueError):
            return None

    @property
    def keys(self) -> str:
        is_coded = type(self.value) is int and (self.type or "").casefold() not in (NUMBER, "text")
        if not is_coded or self.value & ~sum(CODES.values()):
            return ""
        return ",".join(sorted(key for key, code in CODES.items() if self.value & code))

    @property
    def shown(self) -> float | str | None:
        if self.number is not None:
            return self.number
        return self.keys or (str(self.value) if self.value else None)


class Comment(Struct, gc=False):
    type: str | None = None


class Item(Struct, gc=False):
    variable_uid: str
    value: Value | None = None
    comments: list[Comment] | None = None
    agg_disabled: bool | None = None

    @property
    def uid(self) -> str:
        return self.variable_uid.lower()


class Node(Struct):
    uid: str
    name: str | None = None
    parent_uid: str | None = None
    node: list["Node"] | None = None


class Declared(Struct):
    """A variable, as the metadata or the country's own part of an export declares it."""

    uid: str
    name: str | None = None
    node_uid: str | None = None
    template_var_uid: str | None = None
    is_calculated: bool | None = None
    is_template: bool | None = None


class Additions(Struct):
    nodes: list[Node] | None = None
    variables: list[Declared] | None = None


def code_of(keys: str) -> int:
    return sum(CODES[key] for key in set(keys.split(",")))


def decoded(content: bytes | memoryview | Raw, kind: type[Kind], place: str, fix: str) -> Kind:
    try:
        return msgspec.json.decode(content, type=kind)
    except msgspec.ValidationError as error:
        raise StocktakeError(f"{place} is not laid out as expected: {error}. {fix}") from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise StocktakeError(f"{place} can't be read as JSON: {error}. {fix}") from None


def read_bytes(path: Path, name: str) -> memoryview:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StocktakeError(f"{name} can't be opened: {error.strerror}.") from None
    if content.startswith(b"PK"):
        raise StocktakeError(f"{name} is a ZIP file or a workbook. Give the JSON file itself.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise StocktakeError(f"{name} was saved as UTF-16. Give the file as the tool wrote it.")
    return memoryview(content)[len(codecs.BOM_UTF8) * content.startswith(codecs.BOM_UTF8) :]


class Document:
    def __init__(self, path: Path, name: str = "") -> None:
        self.name = name or path.name
        self._top = self._decoded(read_bytes(path, self.name), Block, "")
        if lacking := [key for key in ("version", "data") if key not in self._top]:
            raise StocktakeError(
                f'{self.name} is no export of the reporting tool: it has no "{lacking[0]}". {AGAIN}'
            )
        self._data = self._decoded(self._top["data"], Block, "data")
        self._years: dict[int, Block] = {}
        for block in self._decoded(self._data.get("values", b"[]"), list[Block], "data.values"):
            given = self._decoded(block.get("inventory_year", b"null"), object, "data.values")
            if not (str(given).isdecimal() and len(str(given)) == 4):
                raise StocktakeError(
                    f'{self.name} has values whose inventory_year is "{str(given)[:40]}". {AGAIN}'
                )
            if self._years.setdefault(int(str(given)), block) is not block:
                raise StocktakeError(f"{self.name} has the year {given} twice. {AGAIN}")

    @property
    def years(self) -> list[int]:
        return list(self._years)

    @property
    def country(self) -> str:
        return str(self._decoded(self._top["version"], dict[str, Any], "version").get("country"))

    @cached_property
    def additions(self) -> Additions:
        name = "country_specific_data"
        return self._decoded(self._top.get(name, b"{}"), Additions, name)

    def items(self, year: int) -> list[Item]:
        return self._decoded(self._values(year), list[Item], f"the year {year}")

    def change(self, year: int, items: list[Item], changes: Mapping[str, Change | None]) -> None:
        """Apply to each UID a function of its item as a dictionary. None removes the item."""
        waiting = dict(changes)
        kept: list[Raw | dict[str, Any]] = []
        originals = self._decoded(self._values(year), list[Raw], f"the year {year}")
        for item, original in zip(items, originals, strict=True):
            if item.uid not in changes:
                kept.append(original)
            elif change := waiting.pop(item.uid, None):  # A second item of that UID is dropped.
                kept.append(change(msgspec.json.decode(original)))
        kept += [change({"variable_uid": uid}) for uid, change in waiting.items() if change]
        block = self._years.setdefault(year, {"inventory_year": _raw(str(year))})
        block["values"] = _raw(kept)

    def encoded(self) -> bytes:
        data = {**self._data, "values": list(self._years.values())}
        return msgspec.json.encode({**self._top, "data": data})

    def _values(self, year: int) -> Raw | bytes:
        return self._years.get(year, {}).get("values", b"[]")

    def _decoded(self, content: bytes | memoryview | Raw, kind: type[Kind], part: str) -> Kind:
        return decoded(content, kind, f"In {self.name}, {part}" if part else self.name, AGAIN)


def _raw(value: object) -> Raw:
    return Raw(msgspec.json.encode(value))
