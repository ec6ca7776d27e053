"""One label's values as a tree, with their figures, in which totals are looked for."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Codes, Mask, distinct
from stocktake.contracts.feed import Feed, Kind, Label
from stocktake.contracts.figures import NESTING
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.totals.sums import RECURRING_NAMES
from stocktake.readers.layouts.detect.words.totals import is_bare_total, is_subtotal

TRAIT_SHARE = 0.7  # Of a label's values, those that must have only one value of a trait.


@dataclass(eq=False)
class Node:
    """A label at one place in the table. A name that is used twice has two nodes."""

    name: str
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    entry: int | None = None  # Its row of `LabelTree.figures`; None if it only heads others.

    def below(self) -> Iterator["Node"]:
        """Yield all the nodes under it, each before its children."""
        waiting = self.children[::-1]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.children[::-1]

    @property
    def path(self) -> str:
        names, node = [], self
        while node.parent:
            names.append(node.name)
            node = node.parent
        return NESTING.join(reversed(names))

    def position(self) -> int:
        """Return where it, or the first node under it, stands in the table."""
        return min(node.entry for node in (self, *self.below()) if node.entry is not None)

    def move(self, parent: "Node") -> None:
        if self.parent:
            self.parent.children.remove(self)
        self.parent = parent
        parent.children.append(self)


@dataclass
class LabelTree:
    """`entry` has each cell's row of `figures`, and `first` has each row's first cell."""

    root: Node
    entry: Codes
    first: NDArray[np.intp]
    figures: NDArray[np.float64]
    traits: list[str]  # Other labels that only describe this one, as a plant's region does.
    stated: Mask  # The entries that are the one "Total" of their parent and traits.

    def paths(self) -> Coded:
        """Return each cell's path, as the tree now stands."""
        paths = {node.entry: node.path for node in self.root.below()}
        return Coded(self.entry, [paths[entry] for entry in range(len(self.figures))])


def label_tree(cells: Cells, feed: Feed, label: Label) -> LabelTree | None:
    """Return a label's tree, unless too few of its values share a period for any sum."""
    about = {name: texts.tidy() for name, texts in cells.about.items()}
    texts = about.pop(label.name)
    traits = [
        other.name
        for other in ([] if label.vocabulary else feed.labels)
        if other.name in about and not other.required and _is_trait(texts, about[other.name])
    ]
    context, contexts = distinct([about[name] for name in about if name not in traits], len(cells))
    if len(contexts) * 2 > len(cells) or (found := _entries(texts, context)) is None:
        return None
    entry, first = found
    if len(first) * len(contexts) > thresholds.LARGEST_MATRIX * (1 + len(first) // 1000):
        return None
    means = {measure.field for measure in feed.measures if measure.kind is Kind.SAMPLE}
    figures = np.full((len(first), len(contexts)), np.nan)
    figures[entry, context] = np.where(
        about["field"].where(means.__contains__), np.nan, cells.values.value
    )
    paths = texts[first].tolist()
    places = list(zip(paths, *(about[name][first].tolist() for name in traits), strict=True))
    stated = np.array([is_bare_total(path.rpartition(NESTING)[2]) for path in paths], np.bool_)
    if not label.vocabulary:
        stated &= ~_may_be_elsewhere(places, stated)
    return LabelTree(_grown(paths), entry, first, figures, traits, stated)


def _may_be_elsewhere(places: list[tuple[str, ...]], is_bare: Mask) -> Mask:
    """Return the bare totals that need not be those of their parent and traits.

    These are a "Subtotal", a total that recurs, and one that closes a table of several groups.
    """
    counts = Counter(places)
    found = [
        bool(path) and (counts[path, *traits] > 1 or is_subtotal(path)) for path, *traits in places
    ]
    groups = [(path.rpartition(NESTING)[0], *traits) for path, *traits in places]
    totals = Counter(group for group, bare in zip(groups, is_bare, strict=True) if bare)
    if places[-1][0] and any(groups[-1]) and (totals[groups[-1]] > 1 or len(totals) == 1):
        found[-1] = True
    return np.array(found, np.bool_)


def _is_trait(texts: Coded, other: Coded) -> bool:
    if len(other.texts) < 2:
        return False
    _, pairs = distinct([texts, other], len(texts))
    return bool((np.bincount(texts.codes[pairs]) == 1).mean() >= TRAIT_SHARE)


def _entries(texts: Coded, context: Codes) -> tuple[Codes, NDArray[np.intp]] | None:
    """Number the labels in their order, telling apart the uses of a name in one period."""
    pair, pairs = distinct([texts, Coded(context, [""] * (int(context.max()) + 1))], len(texts))
    turn = np.zeros(len(texts), np.int64)
    if len(pairs) < len(texts):
        order = np.argsort(pair, kind="stable")
        turn[order] = np.arange(len(texts)) - np.searchsorted(pair[order], pair[order])
        recurring = len(np.unique(texts.codes[turn > 0]))
        is_few = recurring <= min(RECURRING_NAMES, len(texts.texts) / 2)
        most = 2 if is_few else thresholds.TRANSACTION_ROWS
        if len(pairs) * most < len(texts) or (turn.max() >= thresholds.MOST_REPEATS and not is_few):
            return None  # Sales one by one, or a figure repeated on many rows.
    _, first, entry = np.unique(
        texts.codes + turn * len(texts.texts), return_index=True, return_inverse=True
    )
    return np.argsort(np.argsort(first)).astype(np.int32)[entry], np.sort(first)


def _grown(paths: list[str]) -> Node:
    """Return the root of the tree of some paths. A parent's name means its latest use."""
    root = Node("")
    latest: dict[tuple[Node, str], Node] = {}
    for entry, path in enumerate(paths):
        node, names = root, path.split(NESTING)
        for depth, name in enumerate(names, start=1):
            known = latest.get((node, name))
            if known is None or (depth == len(names) and known.entry is not None):
                latest[node, name] = Node(name)
                latest[node, name].move(node)
            node = latest[node, name]
        node.entry = entry
    return root
