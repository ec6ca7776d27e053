"""PC-Axis files (.px) as a long table: the titles, then a row for each value.

The syntax is that of Statistics Sweden's PCAxis.Core. pyaxis reads neither KEYS nor CODEPAGE.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.marks import notation_of
from stocktake.contracts.text import LANGUAGES, quoted
from stocktake.readers import limits
from stocktake.readers.formats.grid import Held, Looks, ParsedSheet, hold
from stocktake.readers.formats.sheet import Block, CellKind, Sheet
from stocktake.readers.formats.text import TextFile

_START = re.compile(r'[A-Z][A-Z0-9-]+(?:\[[\w-]+\])?\s*=\s*(?:"[^"]*"|\w+)\s*[;,]')
_KEYWORD = re.compile(r"(?:\A|;)\s*(?:CHARSET|AXIS-VERSION|MATRIX|DECIMALS|STUB|HEADING)\s*=")
_CODEPAGE = re.compile(rb'CODEPAGE\s*=\s*"([^"]+)"')
_ENTRY = re.compile(
    r"\s*+(?P<keyword>[\w-]+)\s*(?:\[(?P<language>[\w-]+)\])?\s*"
    r'(?:\((?P<about>(?:"[^"]*"|[^")])*+)\))?\s*=(?P<value>(?:"[^"]*"|[^";])*+);'
)
_DATA = re.compile(r"\s*DATA\s*=")
_ITEM = re.compile(r'(?:"[^"]*"\s*)+|[^\s,"]+')
_VALUE = re.compile(r'"[^"]*"|[^\s,;"]+')
_NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
_PERIOD = re.compile(r"(?:19|20)\d\d(?:[MQK]\d\d?)?\*?")
_PARTS_OF_YEAR = {"H": "{}-H{}", "Q": "{}-Q{}", "K": "{}-Q{}", "M": "{}-{:02}"}
_TITLES = ("TITLE", "DESCRIPTION", "CONTENTS", "REFPERIOD")
_CELL_NOTES = ("VALUENOTEX", "VALUENOTE", "CELLNOTEX", "CELLNOTE")

Picks = tuple[NDArray[np.intp], ...]  # For each variable, the value that each cell has.
Key = tuple[str, str, tuple[str, ...]]  # A keyword, its language, and what it is about.


def is_px(start: str) -> bool:
    return bool(_START.match(start) and _KEYWORD.search(start))


def px_sheet(file: TextFile, start: bytes, member: str) -> Sheet:
    declared = _CODEPAGE.search(start)
    if declared and file.codec is None and not start.startswith(b"\xef\xbb\xbf"):
        file = TextFile.of(file.content, start, declared[1].decode("latin-1"))
        file.basis = "standard"
    return ParsedSheet(member, "PX file", partial(_load, file, member))


class _Metadata:
    """The keywords before DATA, in the first of Stocktake's languages that the file has."""

    def __init__(self, text: str) -> None:
        self._entries: dict[Key, list[str]] = {}
        at = 0
        while not (data := _DATA.match(text, at)):
            entry = _ENTRY.match(text, at)
            if not entry:
                line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
                raise _faulty(f"has no DATA, or a faulty keyword before it at line {line:,}")
            about = tuple(_items(entry["about"] or ""))
            key = entry["keyword"].upper(), (entry["language"] or "").lower(), about
            self._entries.setdefault(key, []).extend(_items(entry["value"]))
            at = entry.end()
        self.data = text[data.end() :]
        own = "".join(self.get("LANGUAGE", language="")).lower()
        others = {language for keyword, language, _ in self._entries if keyword == "VALUES"}
        chosen = next((code for code in LANGUAGES if code in {own, *others}), own)
        self.language = chosen if chosen in others else ""
        self.language_name = chosen

    def get(self, keyword: str, *about: str, language: str | None = None) -> list[str]:
        language = self.language if language is None else language
        return self._entries.get((keyword, language, about), [])

    def each(self, keyword: str) -> list[tuple[tuple[str, ...], str]]:
        """Return every entry of a keyword, with what it is about."""
        return [
            (about, " ".join(" ".join(items).replace("#", " ").split()))
            for (name, language, about), items in self._entries.items()
            if (name, language) == (keyword, self.language)
        ]

    def names(self, language: str | None = None) -> list[str]:
        return self.get("STUB", language=language) + self.get("HEADING", language=language)


@dataclass(frozen=True)
class _Variable:
    """`name` and `values` are in the chosen language. KEYS refer to the file's main language."""

    name: str
    values: list[str]
    codes: list[str]
    keys: list[str]
    header: str
    labels: list[str]


def _load(file: TextFile, sheet: str) -> Held:
    meta = _Metadata(file.whole(limits.PX_BYTES, "The PX file"))
    if not meta.names() or len(meta.names()) != len(meta.names("")):
        raise _faulty("has no STUB or HEADING, or another number of them in each language")
    variables = list(map(partial(_variable, meta), meta.names(), meta.names("")))
    sizes = [len(variable.values) for variable in variables]
    limits.check_extent(math.prod(sizes), len(sizes) + 2)
    values = _values(meta, variables)
    picks = np.unravel_index(np.arange(len(values)), sizes)
    columns = [
        (variable.header, pa.array(variable.labels, pa.string()).take(pick))
        for variable, pick in zip(variables, picks, strict=True)
    ]
    if (units := _units(meta, variables, picks)) is not None:
        columns.append(("unit", units))
    columns.append(("value", values))
    is_number = pc.match_substring_regex(values, _NUMBER).to_numpy(zero_copy_only=False)
    kinds = {len(columns) - 1: (is_number * CellKind.NUMBER).astype(np.uint8)}
    for header, keywords in (("flag", ("DATANOTECELL",)), ("note", _CELL_NOTES)):
        if (notes := _notes(meta, keywords, variables, picks)) is not None:
            columns.append((header, notes))
    above = [[title] for title in _titles(meta)] + [[], [header for header, _ in columns]]
    rows = np.arange(len(above) + 1, len(above) + 1 + len(values), dtype=np.int32)
    top = hold((n, [(t, CellKind.TEXT) for t in row]) for n, row in enumerate(above, 1))
    body = Block(rows, {at: cells for at, (_, cells) in enumerate(columns)}, kinds)
    said = f"its keywords, in the language {quoted(meta.language_name or 'of the file')}"
    evidence = [*file.evidence(sheet), Evidence(sheet, "format", "PX", "standard", said)]
    return [*top, body], Looks(evidence=evidence)


def _variable(meta: _Metadata, name: str, main: str) -> _Variable:
    values, own = meta.get("VALUES", name), meta.get("VALUES", main, language="")
    timeval = meta.get("TIMEVAL", name) or meta.get("TIMEVAL", main, language="")
    codes = meta.get("CODES", main, language="")
    if not values:  # The values of time may be left to TIMEVAL.
        values = own = own or [item for item in timeval[1:] if item.isdigit()]
    if not values or len(values) != len(own):
        raise _faulty(f"has no VALUES for {quoted(name)}, or lists of them that differ in length")
    codes = codes if len(codes) == len(values) else []
    by_code = meta.get("KEYS", main, language="") == ["CODES"]
    keys = codes if by_code else own
    if timeval or (not meta.each("TIMEVAL") and all(map(_PERIOD.fullmatch, values))):
        header, labels = "period", [_period(value, timeval) for value in values]
    else:
        header = "measure" if [name] == meta.get("CONTVARIABLE") else name
        labels = _paths(meta, name, main, values, codes or values)
    return _Variable(name, values, codes, keys, header, labels)


def _period(value: str, timeval: list[str]) -> str:
    """Return a month or quarter in one spelling: TLIST(Q1) writes "20231" or "2023K1"."""
    found = re.fullmatch(r"(\d{4}) ?([A-Za-z]?)(\d\d?)(\*?)", value)
    if not found:
        return value
    scale = timeval[0].upper().removeprefix("TLIST(")[:1] if timeval else found[2].upper()
    form = _PARTS_OF_YEAR.get(scale)
    return form.format(found[1], int(found[3])) + found[4] if form else value


def _paths(meta: _Metadata, name: str, main: str, values: list[str], codes: list[str]) -> list[str]:
    """Name each value by its path below the declared totals, and by its code if two are alike."""
    tree = meta.get("HIERARCHIES", name) or meta.get("HIERARCHIES", main, language="")
    places = {text: at for texts in (values, codes) for at, text in enumerate(texts)}
    parents = {
        places[child]: places[parent]
        for parent, colon, child in zip(tree, tree[1:], tree[2:], strict=False)
        if colon == ":" and parent in places and child in places
    }
    # ELIMINATION names the value that stands for all the others, in any words.
    totals = [] if parents or len(values) == 1 else meta.get("ELIMINATION", name)
    values = [f"Total {v}" if v in totals and "total" not in v.lower() else v for v in values]
    labels = []
    for at in range(len(values)):
        path = [at]
        while path[0] in parents and parents[path[0]] not in path:
            path.insert(0, parents[path[0]])
        labels.append(NESTING.join(values[step] for step in path))
    counts = Counter(labels)
    return [
        f"{label} [{code}]" if counts[label] > 1 else label
        for label, code in zip(labels, codes, strict=True)
    ]


def _values(meta: _Metadata, variables: list[_Variable]) -> pa.Array:
    """Return every cell of the cube, the last variable changing fastest."""
    tokens = _VALUE.findall(meta.data.rstrip("\x1a"))
    count = math.prod(len(variable.values) for variable in variables)
    stubs = variables[: len(meta.get("STUB"))]
    is_sparse = any(meta.get("KEYS", name, language="") for name in meta.names(""))
    ending = meta.data.rstrip("\x1a")  # Some have no ";". Their count shows whether they are whole.
    if not ending.rstrip().endswith(";") and (is_sparse or not ending[-1:].isspace()):
        raise _faulty("ends in the middle of its DATA")
    if is_sparse:
        tokens = _filled_in(tokens, stubs, count)
    if len(tokens) != count:
        raise _faulty(f"has {len(tokens):,} values, and its variables call for {count:,}")
    cells = pa.array(tokens, pa.string()).dictionary_encode()
    texts = [_symbol(meta, text.strip('"')) for text in cells.dictionary.to_pylist()]
    limits.check_cell(max(map(len, texts)))
    return pa.array(texts, pa.string()).take(cells.indices)


def _filled_in(tokens: list[str], stubs: list[_Variable], count: int) -> list[str]:
    """Place the rows that start with their KEYS. By the format, the rows left out are all 0."""
    places = [{key: at for at, key in enumerate(stub.keys)} for stub in stubs]
    width = count // math.prod(len(stub.values) for stub in stubs)
    step = len(stubs) + width
    if len(tokens) % step:
        raise _faulty("has a row with too few or too many values")
    cells, seen = ["0"] * count, set()
    for start in range(0, len(tokens), step):
        row = 0
        for token, stub, known in zip(tokens[start : start + step], stubs, places, strict=False):
            if (key := token.strip('"').strip()) not in known:
                raise _faulty(f"has the key {quoted(key)}, which {quoted(stub.name)} does not list")
            row = row * len(stub.values) + known[key]
        if row in seen:
            raise _faulty("has two rows with the same keys")
        seen.add(row)
        cells[row * width : (row + 1) * width] = tokens[start + len(stubs) : start + step]
    return cells


def _symbol(meta: _Metadata, text: str) -> str:
    """Return what a symbol stands for. A dash is nil, and up to seven dots are gaps."""
    if text == "-":
        return "nil"
    if text and not text.strip("."):
        shown = "".join(meta.get(f"DATASYMBOL{len(text)}"))
        return shown if notation_of(shown) == "C" else text
    return text


def _units(meta: _Metadata, variables: list[_Variable], picks: Picks) -> pa.Array | None:
    """Return each cell's unit, unless a variable gives it."""
    common = "".join(meta.get("UNITS"))
    if any(variable.header.lower() == "unit" for variable in variables):
        return None
    for variable, pick in zip(variables, picks, strict=True):
        own = ["".join(meta.get("UNITS", value)) for value in variable.values]
        if any(own):
            return pa.array([unit or common for unit in own], pa.string()).take(pick)
    return pa.repeat(common, len(picks[0])) if common else None


def _notes(
    meta: _Metadata, keywords: tuple[str, ...], variables: list[_Variable], picks: Picks
) -> pa.Array | None:
    """Return the notes that are about only some cells, beside those cells."""
    names = [variable.name for variable in variables]
    notes, codes = [""], np.zeros(len(picks[0]), np.int64)
    for keyword in keywords:
        for about, note in meta.each(keyword):
            if keyword.startswith("VALUE") and len(about) == 2:
                about = tuple(about[1] if name == about[0] else "*" for name in names)
            if len(about) != len(names) or not note:
                continue
            applies = np.ones(len(codes), np.bool_)
            for wanted, variable, pick in zip(about, variables, picks, strict=True):
                pairs = zip(variable.values, variable.codes or variable.values, strict=True)
                applies &= np.array([wanted in ("*", *pair) for pair in pairs])[pick]
            before, inverse = np.unique(codes[applies], return_inverse=True)
            codes[applies] = len(notes) + inverse
            notes += [f"{notes[at]} {note}".strip()[: limits.CELL_CHARACTERS] for at in before]
    return pa.array(notes, pa.string()).take(codes) if codes.any() else None


def _titles(meta: _Metadata) -> list[str]:
    lines = [text for keyword in _TITLES for _, text in meta.each(keyword)]
    lines = [line for line in lines if not any(line in other != line for other in lines)]
    notes = " ".join(text for keyword in ("NOTEX", "NOTE") for _, text in meta.each(keyword))
    lines += [f"Note: {notes}"] * bool(notes)
    return [line[: limits.CELL_CHARACTERS] for line in dict.fromkeys(lines) if line]


def _items(text: str) -> list[str]:
    """Split a list at its commas. Quoted pieces with none between them are one long text."""
    return [
        "".join(item.split('"')[1::2]).strip() if item.startswith('"') else item
        for item in _ITEM.findall(text)
    ]


def _faulty(fault: str) -> Unreadable:
    return Unreadable(
        "damaged", f"This PX file {fault}, so no value can be placed. Fetch or export it again."
    )
