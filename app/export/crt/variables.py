"""The cells that one export can take: the tool's own, and those of a country's added rows."""

import lzma
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from msgspec import Struct

from stocktake.contracts.errors import StocktakeError
from stocktake.export.crt import cells
from stocktake.export.crt.cells import Variable, plain
from stocktake.export.crt.document import Additions, Declared, Node, decoded, read_bytes
from stocktake.methods.categories import lineage

METADATA_FIX = "Give the tool's metadata.json, or metadata.json.lzma as it comes with etf-cli."
MOST_METADATA_BYTES = 10**9
_COMPRESSED = (b"\xfd7zXZ", b"\x5d\0\0")


class _Root(Struct):
    variable: list[Declared]


class _Metadata(Struct, rename={"roots": "Metadata"}):
    roots: list[_Root]


def read_metadata(path: Path, name: str = "") -> list[Declared]:
    name = name or path.name
    content: bytes | memoryview = read_bytes(path, name)
    if bytes(content[:5]).startswith(_COMPRESSED):
        try:
            with lzma.open(path) as file:
                content = file.read(MOST_METADATA_BYTES)
        except (lzma.LZMAError, EOFError):
            raise StocktakeError(f"{name} is damaged or cut short. {METADATA_FIX}") from None
    roots = decoded(content, _Metadata, name, METADATA_FIX).roots
    declared = roots[0].variable if roots else []
    if not any(cells.parse(each.uid, each.name or "", "") for each in declared):
        raise StocktakeError(f"{name} names no cell of the CRT. {METADATA_FIX}")
    return declared


class Variables:
    def __init__(self, additions: Additions, metadata: list[Declared] | None = None) -> None:
        self.is_whole = metadata is not None
        own = cells.shipped() if metadata is None else _of_metadata(metadata)
        self.all = [*own, *_added(additions, metadata or [])]
        self.by_uid: dict[str, list[Variable]] = defaultdict(list)
        self._under: dict[tuple[str, str, str], list[Variable]] = defaultdict(list)
        for each in self.all:
            self.by_uid[each.uid].append(each)
            for code in lineage(each.category):
                self._under[code, plain(each.measure), plain(each.gas)].append(each)

    def under(self, category: str, measure: str, gas: str) -> list[Variable]:
        """Return the cells of a category and of its parts."""
        return self._under.get((category, plain(measure), plain(gas)), [])


def _of_metadata(metadata: list[Declared]) -> list[Variable]:
    templates, found = set(), []
    for each in metadata:
        kind = cells.SUM if each.is_calculated else cells.ENTERED
        parsed = cells.parse(each.uid, each.name or "", kind)
        if each.is_template:
            templates |= {cell[1:3] for cell in parsed}
        else:
            found += parsed
    return [
        cell._replace(kind=cells.OF_ADDED_ROWS)
        if cell.kind == cells.SUM and cell[1:3] in templates
        else cell
        for cell in found
    ]


def _added(additions: Additions, metadata: list[Declared]) -> Iterator[Variable]:
    """An added row's variables keep their template's names. Its own name is that of its node."""
    templates = {each.uid: each for each in metadata}
    names = _names(additions.nodes or [])
    alike = defaultdict(list)
    for each in additions.variables or ():
        template = templates.get(each.template_var_uid or "", each)
        name = template.name or each.name or ""
        for cell in cells.parse(each.uid, name, cells.ENTERED):
            added = tuple(n for n in names.get(each.node_uid, ()) if plain(n) != plain(cell.row))
            # Within an added row, "Other Liquid Fuels" is the sum of further added rows.
            is_sum = template.is_calculated or (
                cell.row == cells.OTHER_LIQUID and f"{cell.row} - Template" not in name
            )
            own = cell._replace(added=added, kind=cells.SUM if is_sum else cell.kind)
            alike[cell.category, cell.measure, cell.gas, added[:1]].append(own)
    for beside in alike.values():
        for cell in beside:
            is_sum = not metadata and cells.is_sum(cell, beside)
            yield cell._replace(kind=cells.SUM) if is_sum else cell


def _names(nodes: list[Node]) -> dict[str | None, tuple[str, ...]]:
    """Return each added node's name after those of the added nodes that it is in."""
    own: dict[str | None, str] = {}
    parents: dict[str | None, str | None] = {}

    def visit(some: Iterable[Node], parent: str | None) -> None:
        for node in some:  # A node may be listed again with nothing but its UID.
            if node.name:
                own[node.uid] = " ".join(node.name.split())
            parents[node.uid] = node.parent_uid or parent or parents.get(node.uid)
            visit(node.node or (), node.uid)

    def path(uid: str | None, seen: frozenset[str | None]) -> tuple[str, ...]:
        if uid in seen or uid is None or "-" in uid:  # Only the tool's own UIDs have hyphens.
            return ()
        return (*path(parents.get(uid), seen | {uid}), *([own[uid]] if uid in own else ()))

    visit(nodes, None)
    return {uid: path(uid, frozenset()) for uid in parents}
