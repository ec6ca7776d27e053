"""`stocktake explain`."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import fields

from stocktake.analysis.explain.tree import Node, number
from stocktake.commands import add_format
from stocktake.terminal import CONTROLS, print_table, say
from stocktake.warehouse.folder import Folder

COLUMNS = [field.name for field in fields(Node) if field.name not in ("children", "link")]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--year", type=int, required=True)
    parser.add_argument("--category", default="", help="a code at any level (default: the total)")
    parser.add_argument("--gas", default="", help="only CO2, CH4 or N2O")
    parser.add_argument("--item", default="", help="only this product, species or treatment")
    parser.add_argument("--region", default="", help="only this region")
    parser.add_argument("--snapshot", default="latest", help="an id or a release")
    parser.add_argument(
        "--all", action="store_true", help="trace every part, as csv and json always do"
    )
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.analysis.explain.tracing import BRIEF, WHOLE, Figure, explain

    figure = Figure(*(getattr(arguments, field.name) for field in fields(Figure)))
    detail = BRIEF if arguments.format == "table" and not arguments.all else WHOLE
    found = explain(Folder.open(arguments.workspace), figure, arguments.snapshot, detail, say)
    if arguments.format == "json":
        whole = {"snapshot": found.snapshot, **_nested(found.tree)}
        print(json.dumps(whole, indent=1, ensure_ascii=False))
    elif arguments.format == "csv":
        print_table(["node", "parent", *COLUMNS], _rows(found.tree), "csv")
    else:
        print(f"Snapshot {found.snapshot}")
        print("\n".join(line.translate(CONTROLS) for line in _lines(found.tree, "", "", set())))
    for note in found.notes:
        say(note)
    if detail is BRIEF and any(map(_is_folded, (node for _, node in found.tree.walk()))):
        say("Only the largest parts are traced. Ask for a narrower figure, or add --all.")
    return 0


def _is_folded(node: Node) -> bool:
    return node.kind in ("sum", "rest") and not node.children and node.value is not None


def _nested(node: Node) -> dict[str, object]:
    own = {name: getattr(node, name) for name in COLUMNS}
    return own | {"children": list(map(_nested, node.children))}


def _rows(tree: Node) -> Iterator[list[object]]:
    above: dict[int, int] = {}
    for position, (depth, node) in enumerate(tree.walk(), start=1):
        above[depth] = position
        yield [position, above.get(depth - 1), *(getattr(node, name) for name in COLUMNS)]


def _lines(node: Node, first: str, indent: str, seen: set[Node]) -> Iterator[str]:
    """Yield a node's lines, then its children's. A node shown earlier is only named."""
    head = node.name
    if node.value is not None:
        head += f" = {number(node.value)} {node.unit}".removesuffix(" 1")
    is_stock = node.kind == "sum" and any(each.kind == "derived" for each in node.children)
    if node in seen and (is_stock or node.kind in ("equation", "input", "parameter")):
        yield f"{first}{head}  (as above)"
        return
    seen.add(node)
    place = ", ".join(filter(None, [node.file, node.sheet and f"sheet {node.sheet}", node.cell]))
    details = [node.formula and f"= {node.formula}", place, node.source and f"[{node.source}]"]
    below = indent + ("│ " if node.children else "  ")
    if node.kind in ("equation", "parameter") and node.source and (node.formula or node.note):
        yield first + head
        yield below + "  ".join(filter(None, details))
        if node.note:
            yield below + node.note
    else:
        yield first + "  ".join(filter(None, [head, *details, node.note and f"({node.note})"]))
    for child in node.children[:-1]:
        yield from _lines(child, f"{indent}├ ", f"{indent}│ ", seen)
    for child in node.children[-1:]:
        yield from _lines(child, f"{indent}└ ", f"{indent}  ", seen)
