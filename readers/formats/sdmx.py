"""SDMX-CSV 1.0 to 2.1, with its codes' names and its rows about other rows written out.

The specification is https://github.com/sdmx-twg/sdmx-csv. Multipliers and statuses are left as
they are, since tables in other formats have the same columns.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, combine, distinct_texts
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.formats.delimited import DelimitedSheet
from stocktake.readers.formats.sheet import Block, Sheet

DELETE = "D"
NO_OBSERVATION = "attributes only"  # The action given to a row that describes other rows.

_NAMED = re.compile(r"([\w@$.+-]+):(?: +|(?=[^\W\d]))(.+)", re.DOTALL)
_ABOUT_MESSAGE = (
    "STRUCTURE",
    "DATAFLOW",
    "STRUCTURE_ID",
    "STRUCTURE_NAME",
    "ACTION",
    "SERIES_KEY",
    "OBS_KEY",
)
_UNITS = ("UNIT", "UNIT_MEASURE")
_ATTRIBUTES = (*_UNITS, "UNIT_MULT", "OBS_STATUS", "OBS_FLAG", "CONF_STATUS")
_LABELS = {"unit", *(name for feed in FEEDS.values() for name in feed.label_names)}
_TOTAL, _SWITCHED_OFF, _MISSING = "_T", "~", "#N/A"

Columns = dict[int, Coded]


def component(header: str) -> str:
    """Return a column's id, without its name or brackets: "UNIT_MULT: Unit multiplier"."""
    return re.split(r"[:\[]", header, maxsplit=1)[0].strip().upper().replace(" ", "_")


def is_sdmx(header: list[str]) -> bool:
    ids = list(map(component, header))
    return "OBS_VALUE" in ids and (ids[0] in ("DATAFLOW", "STRUCTURE") or "TIME_PERIOD" in ids)


class _PartialKeys:
    """Texts that apply to every row with some dimensions' values. The last one given wins."""

    def __init__(self) -> None:
        self._given: dict[tuple[int, ...], dict[tuple[str, ...], int]] = defaultdict(dict)
        self.texts = [""]
        self.rows = [0]

    def add(self, key: dict[int, str], row: int, text: str) -> None:
        self._given[tuple(key)][tuple(key.values())] = len(self.rows)
        self.texts.append(text)
        self.rows.append(row)

    def find(self, columns: Columns) -> NDArray[np.int32]:
        """Return each row's position in `texts` and `rows`; 0 if nothing applies to it."""
        found = np.zeros(len(columns[0]), np.int32)
        for positions, given in self._given.items():
            if positions:
                codes, keys = distinct_texts([columns[at] for at in positions])
                found = np.maximum(found, np.array([given.get(k, 0) for k in keys])[codes])
            else:
                found = np.maximum(found, given[()])
        return found.astype(np.int32)


class SdmxSheet(Sheet):
    """A data message. Its rows, its columns and nearly all its headers are the file's own."""

    def __init__(self, text: DelimitedSheet, header: list[str]) -> None:
        super().__init__(text.name)
        self._text, self.dialect = text, text.dialect
        self._header = list(header)
        self._is_mapped: Callable[[str], bool] = lambda text: False
        self._ids = ids = list(map(component, header))
        self._value = ids.index("OBS_VALUE")
        self._action = ids.index("ACTION") if "ACTION" in ids else None
        # With labels=name, each component's column is followed by one of its names.
        start = max((at for at, name in enumerate(ids) if name in _ABOUT_MESSAGE), default=0)
        pairs = {at: at + 1 for at in range(start + 1, len(ids) - 1, 2)}
        has_ids = any(re.fullmatch("[A-Z]+_[A-Z_]+", header[at]) for at in pairs.values())
        self._names = pairs if "STRUCTURE_NAME" in ids and not has_ids else {}
        own = [at for at, name in enumerate(ids) if name not in _ABOUT_MESSAGE]
        own = [at for at in own if at - 1 not in self._names]
        self._attributes = [at for at in own if ids[at] in _ATTRIBUTES]
        # Only the order tells a dimension from an attribute: services write it before the value.
        others = [at for at in own if at != self._value and ids[at] not in _ATTRIBUTES[2:]]
        before = [at for at in others if at < self._value]
        is_in_order = len(before) > 1 and "TIME_PERIOD" in (ids[at] for at in before)
        self._dimensions = before if is_in_order else others
        for at, beside in self._names.items():  # "SPECIES" and "Species" can't both be the label.
            if ids[at] == ids[beside] and ids[at].lower() in _LABELS:
                self._header[at] += " code"

    @property
    def evidence(self) -> list[Evidence]:
        why = "its first row has SDMX's own column names"
        return [*self._text.evidence, Evidence(self.name, "format", "SDMX-CSV", "standard", why)]

    def keep_codes(self, is_mapped: Callable[[str], bool]) -> None:
        self._is_mapped = is_mapped

    def other_forms(self, position: int) -> Mapping[str, Sequence[str]]:
        labels = self._labels.get(position, {})
        return {label: (text, _name(text)) for text, label in labels.items()}

    def head(self, n: int) -> list[list[str]]:
        rows: list[list[str]] = []
        for block in self.blocks():
            cells = [block.column(at)[: n - len(rows)].to_pylist() for at in range(len(self._ids))]
            rows += map(list, zip(*cells, strict=True))
            if len(rows) >= n:
                break
        return rows

    def blocks(
        self,
        start: int = 1,
        *,
        numbers: Collection[int] = (),
        needed: Collection[int] | None = None,
    ) -> Iterator[Block]:
        for block in self._text.blocks(start, numbers=[self._value]):
            columns = self._written_out(block)
            for at, header in enumerate(self._header) if block.rows[0] == 1 else ():
                columns[at] = columns[at].put(block.rows == 1, header)
            cells = block.columns | {at: column.tidy().arrow() for at, column in columns.items()}
            values = block.column(self._value)
            values = pc.if_else(pc.equal(values, _MISSING), "NaN", values)
            cells[self._value] = values if self._value in numbers else values.dictionary_encode()
            wanted = {
                at: column.cast(pa.string()) if at in numbers else column
                for at, column in cells.items()
                if needed is None or at in needed or at >= len(self._ids)
            }
            yield replace(block, columns=wanted)

    def _columns(self, block: Block) -> Columns:
        """Return the columns. Of the values, which are all different, only whether there is one."""
        has_value = pc.not_equal(block.column(self._value), "").to_numpy(zero_copy_only=False)
        values = Coded(has_value.astype(np.int32), ["", "given"])
        return {
            at: values if at == self._value else Coded.of(block.column(at))
            for at in range(len(self._ids))
        }

    def _written_out(self, block: Block) -> Columns:
        columns = self._columns(block)
        deletions, attributes = self._about_others
        if self._action is not None:
            is_deleted = np.array(deletions.rows)[deletions.find(columns)] >= block.rows
            actions = columns[self._action].put(self._lacks_observation(columns), NO_OBSERVATION)
            columns[self._action] = actions.put(is_deleted | self._deletes(columns), DELETE)
        found = {at: Coded(given.find(columns), given.texts) for at, given in attributes.items()}
        for at, given in found.items():
            columns[at] = combine([columns[at], given], lambda own, shared: own or shared)
        for at, name in enumerate(self._ids):
            if name == "TIME_PERIOD":
                columns[at] = columns[at].map(_period)
            elif self._is_coded(at):
                columns[at] = columns[at].map(partial(self._label, at))
        for at, beside in self._names.items():
            if self._ids[at] in _UNITS:
                columns[at] = columns[beside] = combine([columns[at], columns[beside]], _both)
            else:
                columns[beside] = columns[beside].put(columns[at].where("Total".__eq__), "Total")
        return columns

    def _is_coded(self, at: int) -> bool:
        name = self._ids[at]
        # Attributes are understood by their codes.
        if at == self._value or name in (*_ATTRIBUTES, "TIME_PERIOD"):
            return False
        return at in self._dimensions or (":" in self._header[at] and name not in _ABOUT_MESSAGE)

    def _label(self, at: int, text: str) -> str:
        return self._labels[at].get(text, _name(text)) if _NAMED.fullmatch(text) else _name(text)

    @cached_property
    def _labels(self) -> dict[int, dict[str, str]]:
        """Return what each "code: name" is read as: the name, unless two codes share it."""
        texts: dict[int, set[str]] = {
            at: set() for at in range(len(self._ids)) if self._is_coded(at)
        }
        for block in self._text.blocks(2, numbers=[self._value]):
            for at, own in texts.items():
                own.update(filter(_NAMED.fullmatch, Coded.of(block.column(at)).texts))
        labels = {}
        for at, own in texts.items():
            uses = Counter(name for name in map(_name, own) if name != "Total")
            whole = {text for text in own if uses[_name(text)] > 1 or self._is_mapped(text)}
            labels[at] = {text: text if text in whole else _name(text) for text in sorted(own)}
        return labels

    def _deletes(self, columns: Columns) -> NDArray[np.bool_]:
        if self._action is None:
            return np.zeros(len(columns[0]), np.bool_)
        return columns[self._action].where(lambda text: component(text) in (DELETE, "DELETE"))

    def _lacks_observation(self, columns: Columns) -> NDArray[np.bool_]:
        is_partial = np.zeros(len(columns[0]), np.bool_)
        for at in self._dimensions:
            if self._ids[at] == "TIME_PERIOD":
                is_partial |= columns[at].where(_is_open)
        return is_partial & ~columns[self._value].where(bool) & columns[0].where(bool)

    @cached_property
    def _about_others(self) -> tuple[_PartialKeys, dict[int, _PartialKeys]]:
        """Return what the message deletes, and the attributes that it gives for whole series."""
        deletions = _PartialKeys()
        attributes: dict[int, _PartialKeys] = defaultdict(_PartialKeys)
        if self._action is None and self._ids[0] != "STRUCTURE":  # Version 1 has neither.
            return deletions, {}
        for block in self._text.blocks(2, numbers=[self._value]):
            columns = self._columns(block)
            deletes = self._deletes(columns)
            for index in np.flatnonzero(deletes | self._lacks_observation(columns)).tolist():
                texts, row = [cells.at(index) for cells in columns.values()], block.rows[index]
                key = {at: texts[at] for at in self._dimensions if not _is_open(texts[at])}
                given = [at for at in self._attributes if texts[at] and at not in key]
                if not deletes[index]:
                    for at in given:
                        attributes[at].add(key, row, texts[at])
                elif texts[self._value] or not given:  # Otherwise only attributes are deleted.
                    deletions.add(key, row, DELETE)
        return deletions, dict(attributes)


def _is_open(text: str) -> bool:
    return text in ("", _SWITCHED_OFF)


def _name(text: str) -> str:
    """Return the name in "A4100: Live sheep". The code for a total is the same in any language."""
    named = _NAMED.fullmatch(text)
    code, name = named.groups() if named else (text, text)
    return "Total" if code == _TOTAL else name


def _period(text: str) -> str:
    """Return a period's code. SDMX's year is "A1", and its "T1" is four months, not a quarter."""
    code = named[1] if (named := _NAMED.fullmatch(text)) else text
    if third := re.fullmatch(r"(\d{4})-T([123])", code):
        year, last = third[1], 4 * int(third[2])
        return f"{year}-{last - 3:02}-01/{year}-{last:02}-{30 if last == 4 else 31}"
    return code.removesuffix("-A1")


def _both(code: str, name: str) -> str:
    return f"{code}: {name}" if code and name else code or name
