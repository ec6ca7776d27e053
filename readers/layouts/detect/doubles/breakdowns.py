"""One column that lists the whole several times: zones, say, and then districts."""

import math

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.feed import Feed, Label
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect.totals.sums import Matrix, added, closeness, rounding_step
from stocktake.readers.layouts.detect.totals.tree import label_tree
from stocktake.readers.layouts.detect.words.totals import says_total

MOST_BREAKDOWNS = 3
DIGITS_FOR_BREAKDOWN = 3.5  # And one for each tenfold of the rows, among which a cut is chosen.


def coarser_rows(cells: Cells, feed: Feed, label: Label) -> tuple[Mask, list[str]] | None:
    """Return the cells and names of a label's rows whose sum a longer run of its rows has too."""
    tree = label_tree(cells, feed, label)
    if tree is None:
        return None
    nodes = list(tree.root.below())
    entries = {node: node.entry for node in nodes if node.entry is not None}
    plain = [node for node in nodes if not (node.children or says_total(node.name))]
    plain.sort(key=entries.__getitem__)
    kept = _finest(tree.figures[[entries[node] for node in plain]]) if len(plain) > 3 else None
    if kept is None:
        return None
    coarse = [*plain[: kept.start], *plain[kept.stop :]]
    staying = set(plain[kept])
    over = [node for node in nodes if node.children and staying.isdisjoint(node.below())]
    dropped = [
        entries[n] for node in (*coarse, *over) for n in (node, *node.below()) if n in entries
    ]
    return np.isin(tree.entry, dropped), [node.name for node in coarse]


def _finest(figures: Matrix) -> slice | None:
    """Return the longest run of rows, if the rows fall into runs that have the same sums."""
    sizes = np.cumsum(np.nansum(figures, axis=1))
    step = rounding_step(figures)
    for count in range(2, MOST_BREAKDOWNS + 1):
        ends = [int(np.abs(sizes - sizes[-1] * n / count).argmin()) + 1 for n in range(1, count)]
        runs = [slice(*pair) for pair in zip([0, *ends], [*ends, len(sizes)], strict=True)]
        finest, *others = sorted(runs, key=lambda run: run.start - run.stop)
        parts = figures[finest]
        enough = DIGITS_FOR_BREAKDOWN + math.log10(len(sizes))
        if all(
            0 < len(figures[run]) < len(parts)
            and closeness(added(figures[run]), parts, step) >= enough
            for run in others
        ):
            return finest
    return None
