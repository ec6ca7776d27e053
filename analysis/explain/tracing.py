"""Where a figure came from: a tree from a total down to factors, cells and decisions."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from stocktake.analysis.explain.cells import origins
from stocktake.analysis.explain.leaves import (
    Leaves,
    is_filled,
    reported_neighbours,
    shortened,
    trace_inputs,
)
from stocktake.analysis.explain.regions import in_every_year, largest_apart
from stocktake.analysis.explain.tree import Figure as Figure
from stocktake.analysis.explain.tree import Node, Onward, number, sentences
from stocktake.analysis.recall import figures_of, inputs_of
from stocktake.analysis.tiers import tiers_of
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.figures import NESTING
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.engine.choice import suggestion
from stocktake.methods.engine.context import join_keys
from stocktake.methods.engine.declaration import Emission, Positions
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.figures import frame_of
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.spreading import pool_of
from stocktake.methods.gases import set_behind
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import rows_of

CO2E = "t CO2e"
LABELS = ("category", "gas", "item", "region")


@dataclass(frozen=True)
class Detail:
    """How much of a wide tree is shown. What is left out stays in the sums, as `rest`."""

    traced: float  # Rows of methods that are followed down to their cells, the largest first.
    listed: float  # How many parts a sum lists, besides the traced ones.
    cells: int  # How many cells of one input are listed. If it has more, its files are.
    skip: int = 0  # How many of the largest rows to pass over, to trace those that follow.


BRIEF = Detail(traced=4, listed=6, cells=12)
WHOLE = Detail(traced=math.inf, listed=math.inf, cells=100)


@dataclass(frozen=True)
class Explanation:
    snapshot: str
    tree: Node
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Part:
    """One emission of one row of a method."""

    evaluation: Evaluation
    emission: Emission
    row: int
    category: str
    tonnes: float  # NaN where there is none.
    gwp: float
    regions: int  # More than 1 for a pool, which is only ever shown among the rest.

    @property
    def size(self) -> float:
        return -1 if math.isnan(self.tonnes) else abs(self.tonnes * self.gwp)

    def label(self, name: str) -> str:
        """Return its category, gas, item or region."""
        return {"category": self.category, "gas": self.emission.gas}.get(name) or self.text(name)

    def text(self, label: str) -> str:
        elsewhere = self.evaluation.elsewhere.get(self.emission)
        if label == "notation" and elsewhere is not None and elsewhere[self.row]:
            return "IE"
        return self.evaluation.coded.text(label, self.row)


def explain(
    folder: Folder,
    figure: Figure,
    snapshot: str = "latest",
    detail: Detail = BRIEF,
    progress: Progress = quiet,
) -> Explanation:
    """Return the tree of a figure, at any level of the categories, in any snapshot."""
    history = History.read(folder)
    found = manifests.find(folder, history, snapshot)
    figure = replace(figure, category=_category(figure.category))
    stored = _stored(folder, found, figure)
    inputs = inputs_of(folder, found, [figure.year])
    most = detail.skip + detail.traced + detail.listed
    activity, regions = largest_apart(inputs, stored, most, _matches(figure, "region"))
    evaluations = replace(inputs, activity=activity).evaluate()
    parts = list(_parts(evaluations, figure, inputs.settings.potentials, regions))
    parts.sort(key=lambda part: (part.regions > 1, -part.size))
    single = [part for part in parts if part.regions == 1]
    if detail.skip >= len(single):
        detail = replace(detail, skip=0)
    traces = {
        part: shortened(part.evaluation.trace(part.emission.step, part.row), detail.listed)
        for rank, part in enumerate(single[detail.skip :])
        if rank < detail.traced
    }
    read = {at for trace in traces.values() for at in trace_inputs(trace)}
    rows = dict(zip(sorted(read), rows_of(activity.iloc[sorted(read)]), strict=True))
    filled = {row["region"] for row in rows.values() if is_filled(row)}
    rows |= enumerate(in_every_year(folder, found, filled), len(activity))
    neighbours = reported_neighbours(rows, read)
    wanted = {at: rows[at] for at in read.union(*neighbours.values())}
    with figures_of(folder, history, found, inputs.parameters, progress) as (db, then):
        leaves = Leaves(rows, origins(db, then, wanted, detail.cells), neighbours)
    traced = {part: leaves.node(part.evaluation, trace) for part, trace in traces.items()}
    tree = _Sums(parts, traced, detail, inputs.settings.gwp).category(figure, parts)
    name = ", ".join(filter(None, [tree.name, figure.gas, figure.item, figure.region]))
    tree = replace(tree, name=f"{name}, {figure.year}")
    total = float(stored["co2e_tonnes"].sum(min_count=1))
    return Explanation(found.snapshot, tree, list(_notes(found, figure, total, tree)))


def _category(text: str) -> str:
    codes = {code.replace(".", "").casefold(): code for code in CATEGORIES} | {"": "", "total": ""}
    code = codes.get(text.replace(".", "").strip().casefold())
    if code is None:
        raise StocktakeError(
            f'"{text}" is not a category of the Common Reporting Tables. Write a code such as '
            "3, 3.A or 1.A.3.b, or none for the national total."
        )
    return code


def _matches(figure: Figure, label: str) -> Callable[[str], bool]:
    wanted = getattr(figure, label)
    if label == "category":
        return cache(lambda code: wanted in lineage(code) if wanted else not CATEGORIES[code].memo)
    return cache(lambda text: not wanted or fold(wanted) in map(fold, [text, *text.split(NESTING)]))


def _stored(folder: Folder, snapshot: manifests.Snapshot, figure: Figure) -> pd.DataFrame:
    """Return the figure's stored rows. If there are none, the error lists what the snapshot has."""
    rows = frame_of(snapshot.table(folder, "emissions", [figure.year], (*LABELS, "co2e_tonnes")))
    if rows.empty:
        present = sorted({year for _, year in snapshot.years(folder, "emissions")})
        years = ", ".join(map(str, present)) or "none"
        raise StocktakeError(f"The snapshot has no figure for {figure.year}. Its years: {years}.")
    for label in LABELS:
        known = rows[label].unique().tolist()
        rows = rows[rows[label].isin(list(filter(_matches(figure, label), known)))]
        if rows.empty:
            wanted = getattr(figure, label) or "total"
            fix = f"It has {', '.join(sorted(known))}."
            if label != "category":
                known = list(filter(None, known))
                fix = suggestion(wanted, known) if known else f"These figures have no {label}."
            raise StocktakeError(f'{figure.year} has no such figure for {label} "{wanted}". {fix}')
    return rows


def _parts(
    evaluations: list[Evaluation], figure: Figure, potentials: dict[str, float], regions: Positions
) -> Iterator[Part]:
    """`regions` says how many regions each row of activity stands for."""
    for evaluation in evaluations:
        counts = np.append(regions, 1)[pool_of(evaluation, regions)]
        for emission in evaluation.method.emissions:
            categories = evaluation.categories(emission.category)
            chosen = evaluation.has(emission) & _matches(figure, "gas")(emission.gas)
            for label in ("category", "item", "region"):
                texts = categories if label == "category" else evaluation.rows[label]
                matching = filter(_matches(figure, label), texts[chosen].unique())
                chosen = chosen & texts.isin(list(matching)).to_numpy()
            codes, tonnes = categories.tolist(), evaluation.tonnes(emission).tolist()
            for at in np.flatnonzero(chosen).tolist():
                yield Part(
                    evaluation,
                    emission,
                    at,
                    codes[at],
                    tonnes[at],
                    potentials[emission.gas],
                    int(counts[at]),
                )


def _notes(
    snapshot: manifests.Snapshot, figure: Figure, stored: float, tree: Node
) -> Iterator[str]:
    if not np.isclose(np.nan if tree.value is None else tree.value, stored, 1e-9, 0, True):
        own = "missing" if math.isnan(stored) else f"{number(stored)} {CO2E}"
        yield (
            f"The snapshot's own figure is {own}. "
            "This tree is by today's equations, which have changed: see `stocktake verify`."
        )
    if figure.category and CATEGORIES[figure.category].memo:
        yield "This is a memo item, outside the national total."
    if snapshot.errors:
        yield "The snapshot is provisional: it was made while an error was open."


class _Sums:
    """Adds parts up by category, gas and item. The parts come in order of size."""

    def __init__(
        self, parts: list[Part], traced: dict[Part, Node], detail: Detail, gwp: str
    ) -> None:
        self.parts, self.traced, self.detail, self.gwp = parts, traced, detail, gwp
        self._ranks = {part: rank for rank, part in enumerate(parts)}
        self._tiers = cache(tiers_of)

    def category(self, figure: Figure, parts: list[Part]) -> Node:
        code = figure.category

        def below(part: Part) -> str:
            path = [*lineage(part.category), ""]
            return part.emission.gas if part.category == code else path[path.index(code) - 1]

        def child(name: str, own: list[Part]) -> Node:
            if own[0].category == code:
                return self._gas(replace(figure, gas=name), own)
            return self.category(replace(figure, category=name), own)

        name = f"{code} {CATEGORIES[code].title}" if code else "Total of the calculated categories"
        return self._sum(name, figure, parts, CO2E, below, child)

    def _gas(self, figure: Figure, parts: list[Part]) -> Node:
        def item(name: str, own: list[Part]) -> Node:
            return self._item(name, replace(figure, item=name), own)

        gas = figure.gas
        mass = self._sum("tonnes", figure, parts, f"t {gas}", lambda p: p.text("item"), item)
        node = Node("equation", gas, _total(parts, CO2E), CO2E, "tonnes * gwp", note=mass.note)
        source = f"IPCC {set_behind(self.gwp, gas)}, 100 years"
        gwp = Node("parameter", "gwp", parts[0].gwp, f"{CO2E}/t", source=source)
        if not mass.children:
            return replace(node, kind="sum", formula="", link=mass.link)
        return replace(node, children=(gwp, replace(mass, note="")))

    def _item(self, item: str, figure: Figure, parts: list[Part]) -> Node:
        def row(name: str, part: Part) -> Node:
            within = replace(figure, region=part.text("region") or figure.region)
            node = self._row(name, part)
            return node if part in self.traced else replace(node, link=self._onward(within, part))

        if len(parts) == 1 == parts[0].regions:
            return row(item, parts[0])
        unit = f"t {parts[0].emission.gas}"
        return self._sum(item or "all", figure, parts, unit, id, lambda _, own: row("", own[0]))

    def _onward(self, figure: Figure, part: Part) -> Onward:
        """Return the way to a part's trace, within a figure that contains it."""
        tests = {label: _matches(figure, label) for label in LABELS}
        larger = self.parts[: self._ranks[part]]
        skip = sum(all(test(p.label(name)) for name, test in tests.items()) for p in larger)
        return Onward(figure, skip if skip >= self.detail.traced else 0)

    def _row(self, item: str, part: Part) -> Node:
        method, unit = part.evaluation.method, f"t {part.emission.gas}"
        step = next(each for each in method.steps if each.name == part.emission.step)
        labels = [each for each in ("region", *method.labels) if each not in step.without]
        name = ", ".join(dict.fromkeys(filter(None, [item, *map(part.text, labels)])))
        name = name or part.text("item")
        below = [self.traced[part]] if part in self.traced else []
        if below and part.text("notation"):  # Its equations weren't used. Show what it lacks.
            inputs = (node for _, node in below[0].walk() if node.kind == "input")
            below = list(dict.fromkeys(node for node in inputs if node.value is None))
        tier = self._tiers(part.evaluation, part.emission)[part.row]
        return Node(
            "sum",
            name or "all",
            _total([part], unit),
            unit,
            source=f"method {method.name}, Tier {tier}",
            note=_remarks([part]),
            children=tuple(below),
        )

    def _sum(
        self,
        name: str,
        figure: Figure,
        parts: list[Part],
        unit: str,
        key: Callable[[Part], object],
        child: Callable[[str, list[Part]], Node],
    ) -> Node:
        node = Node("sum", name, _total(parts, unit), unit, note=_remarks(parts))
        if not any(part in self.traced for part in parts):
            return replace(node, link=self._onward(figure, parts[0]))
        groups = defaultdict(list)
        for part in parts:
            groups[key(part)].append(part)
        ordered = sorted(groups.items(), key=lambda group: -abs(_total(group[1], unit) or 0))
        rest = [own for _, own in ordered if key is id and own[0].regions > 1]
        ordered = [(label, own) for label, own in ordered if key is not id or own[0].regions == 1]
        shown: list[Node] = []
        for rank, (label, own) in enumerate(ordered):
            is_last = rank == len(ordered) - 1 and not rest
            if rank < self.detail.listed or is_last or not self.traced.keys().isdisjoint(own):
                shown.append(child(str(label), own))
            else:
                rest.append(own)
        if others := [part for own in rest for part in own]:
            total, remarks = _total(others, unit), _remarks(others)
            # Lead on past the traced parts, or back to the start if they are the last.
            skip = self.detail.skip
            first = min(others, key=lambda part: (self._ranks[part] < skip, self._ranks[part]))
            count = sum(part.regions for part in others) if key is id else len(rest)
            more = Node("rest", f"{count:,} more", total, unit, note=remarks)
            shown.append(replace(more, link=self._onward(figure, first)))
        return replace(node, children=tuple(shown))


def _total(parts: list[Part], unit: str) -> float | None:
    known = [part for part in parts if not math.isnan(part.tonnes)]
    values = [part.tonnes * (part.gwp if unit == CO2E else 1) for part in known]
    return math.fsum(values) if values else None


def _remarks(parts: list[Part]) -> str:
    """Say what a sum lacks, so that a partial sum is not mistaken for a complete one."""
    keys = [part.text("notation") or "NE" for part in parts if math.isnan(part.tonnes)]
    if len(keys) == len(parts):
        return join_keys(keys)
    known = [part for part in parts if not math.isnan(part.tonnes)]
    filled = join_keys(part.text("filled") for part in known)
    every = sum(part.regions for part in parts)
    lacking = every - sum(part.regions for part in known)
    return sentences(
        f"{lacking:,} of {every:,} parts: {join_keys(keys)}" if keys else "",
        "incomplete data" if any(float(part.text("coverage")) < 1 for part in known) else "",
        filled and f"with filled data ({filled})",
    )
