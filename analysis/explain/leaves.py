"""Turns a method's trace into nodes for its equations, factors and inputs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from stocktake.analysis.explain.cells import Origin, address
from stocktake.analysis.explain.formulas import formula
from stocktake.analysis.explain.tree import Node, number, sentences
from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.context import link
from stocktake.methods.engine.evaluation import Evaluation, Trace
from stocktake.methods.engine.history import IS_MISSING
from stocktake.methods.engine.parameter_table import label_columns
from stocktake.warehouse.activity.yearly import SCALED
from stocktake.warehouse.snapshots.parts import Row


def trace_inputs(trace: Trace) -> Iterator[int]:
    """Yield the positions of the activity that a value rests on."""
    if trace.activity is not None:
        yield trace.activity
    for each in (*trace.arguments, *trace.parts, *(trace.origins or ())):
        yield from trace_inputs(each)


def shortened(trace: Trace, most: float) -> Trace:
    """Keep the inflows of the `most` largest years behind a stock, and of a few that lack one."""
    if trace.origins is None:
        arguments, parts = (
            tuple(shortened(each, most) for each in own) for own in (trace.arguments, trace.parts)
        )
        return replace(trace, arguments=arguments, parts=parts)
    unknown = [each for each in reversed(trace.origins) if math.isnan(each.value)]
    known = [each for each in trace.origins if not math.isnan(each.value)]
    known.sort(key=lambda each: -abs(each.value))
    kept = {each.row for rank, each in enumerate(known) if rank < most}
    kept |= {each.row for rank, each in enumerate(unknown) if rank < most / 3}
    origins = (each if each.row in kept else replace(each, arguments=()) for each in trace.origins)
    return replace(trace, origins=tuple(origins))


def reported_neighbours(activity: dict[int, Row], inputs: set[int]) -> dict[int, list[int]]:
    """Return, for the inputs that were filled in, the nearest reported year on each side."""

    def series(row: Row) -> tuple[str, ...]:
        return row["feed"], row["name"], *(row[name] for name in FEEDS[row["feed"]].label_names)

    filled = [at for at in inputs if is_filled(activity[at])]
    reported = defaultdict(list)
    for at, row in activity.items() if filled else ():
        if row["value"] is not None and not is_filled(row):
            reported[series(row)].append((row["year"], at))
    neighbours = {}
    for at in filled:
        years, year = sorted(reported[series(activity[at])]), activity[at]["year"]
        before = [other for each, other in years if each < year]
        neighbours[at] = before[-1:] + [other for each, other in years if each > year][:1]
    return neighbours


def is_filled(row: Row) -> bool:
    return row["filled"] not in ("", SCALED)


class Leaves:
    """Builds the nodes. `activity` has the rows that they need, by their positions."""

    def __init__(
        self,
        activity: dict[int, Row],
        origins: dict[int, Origin],
        neighbours: dict[int, list[int]],
    ) -> None:
        self.activity, self.origins, self.neighbours = activity, origins, neighbours
        self._parameters: dict[int, Node] = {}

    def node(self, evaluation: Evaluation, trace: Trace) -> Node:
        value = _known(trace.value)
        node = Node("derived", trace.name, value, trace.unit)
        if trace.origins is not None:
            return self._stock(evaluation, trace, node)
        if trace.step and trace.parts:
            parts = [self._part(evaluation, part) for part in trace.parts]
            return replace(node, kind="sum", source=trace.step.reference, children=tuple(parts))
        if trace.step:
            arguments = {each.name: self.node(evaluation, each) for each in trace.arguments}
            return replace(
                node,
                kind="equation",
                formula=formula(trace.step),
                source=trace.step.reference,
                children=tuple(arguments.values()),
            )
        if trace.parameter is not None:
            if trace.parameter not in self._parameters:
                self._parameters[trace.parameter] = _parameter(evaluation, trace.parameter)
            return replace(self._parameters[trace.parameter], name=trace.name, value=value)
        if trace.activity is not None:
            return self._read(node, trace.activity)
        if trace.name in evaluation.parameter_at:
            return replace(node, kind="parameter", note="missing: no row of parameters applies")
        if evaluation.stocks and value == 0 and link(trace.name) in evaluation.rows:
            is_missing = evaluation.rows[IS_MISSING].iat[trace.row]
            return replace(node, note="missing in this year" if is_missing else "none given")
        return replace(node, note="missing" if value is None else "worked out by the method")

    def _stock(self, evaluation: Evaluation, trace: Trace, node: Node) -> Node:
        """Return a value from an earlier year, as the sum of what each year has added to it."""
        method, origins = evaluation.method, (trace.origins or ())[::-1]
        earlier, years = method.earlier[trace.name], evaluation.rows["year"]
        children = [replace(self.node(evaluation, each), kind="basis") for each in trace.arguments]
        for each in (each for each in origins if each.arguments):
            inflows = tuple(self.node(evaluation, own) for own in each.arguments)
            value = _known(each.value)
            own = Node("derived", f"from {years.iat[each.row]}", value, each.unit, children=inflows)
            if value is None and evaluation.rows[IS_MISSING].iat[each.row]:
                held = (below for _, below in own.walk() if below.kind == "input")
                own = replace(own, note="missing", children=tuple(held))
            children.append(own)
        if rest := [each for each in origins if not each.arguments]:
            span = " to ".join(map(str, sorted({years.iat[rest[0].row], years.iat[rest[-1].row]})))
            known = [each.value for each in rest if not math.isnan(each.value)]
            more = Node("rest", f"{len(rest):,} more, from {span}", None, trace.unit)
            note = f"{len(rest) - len(known):,} missing" if len(known) < len(rest) else ""
            children.append(replace(more, value=math.fsum(known) if known else None, note=note))
        when = f"{earlier.years} years before"
        if isinstance(earlier.years, int):
            when = f"in {years.iat[trace.row] - earlier.years}"
        steps = [method.steps[at] for at in (evaluation.stocks.yearly if evaluation.stocks else ())]
        rules = [f"{each.name} = {formula(each)}" for each in steps if each.name == earlier.name]
        note = sentences(f"{earlier.name} {when}", *(f"each year, {rule}" for rule in rules))
        note = note.replace("_", " ")
        is_sum = any(each.value is not None and each.kind != "basis" for each in children)
        return replace(node, kind="sum" if is_sum else "derived", note=note, children=(*children,))

    def _part(self, evaluation: Evaluation, part: Trace) -> Node:
        over = part.step.without if part.step else ()
        labels = filter(None, (evaluation.coded.text(label, part.row) for label in over))
        return replace(self.node(evaluation, part), name=", ".join(labels) or part.name, source="")

    def _read(self, read: Node, at: int) -> Node:
        """Return an input as the method used it, which may be the sum of several activity rows."""
        node = self._input(at)
        if read.value is None or node.value is None or read.value == node.value:
            return replace(node, name=read.name)
        rest = Node("rest", "rows that the method joins to it", read.value - node.value, node.unit)
        return replace(read, kind="sum", children=(node, rest))

    def _input(self, at: int) -> Node:
        row, origin = self.activity[at], self.origins[at]
        labels = filter(None, (row[name] for name in FEEDS[row["feed"]].label_names))
        neighbours = [
            replace(
                self._input(other), kind="basis", name=f"reported {self.activity[other]['year']}"
            )
            for other in self.neighbours.get(at, ())
        ]
        return Node(
            "input",
            row["name"],
            row["value"],
            row["unit"],
            source=f"{row['feed']}: {', '.join(labels)}",
            note=sentences(row["notation"], _how(row, origin)),
            children=(*origin.nodes, *neighbours),
        )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _how(row: Row, origin: Origin) -> str:
    """Say how a year's value follows from its figures."""
    if is_filled(row):
        return f"not reported: filled in ({row['filled']})"
    if row["value"] is None:
        return ""
    kind, coverage = FEEDS[row["feed"]].measure(row["name"]).kind, row["coverage"]
    if row["filled"]:
        return f"filled in (scaled): the sum, over the {coverage:.2%} of the year that it covers"
    how = f"the sum of {origin.figures:,} figures" if origin.figures > 1 else ""
    if kind is Kind.SAMPLE:
        how = how.replace("sum", "mean")
    elif kind is Kind.STOCK and row["value"] and (dates := round(origin.total / row["value"])) > 1:
        how = f"the sum, averaged over {dates} dates"
    return sentences(how, f"coverage {coverage:.2%}" if coverage < 1 else "")


def _parameter(evaluation: Evaluation, at: int) -> Node:
    row = evaluation.parameters.iloc[at]
    is_own = row["origin"] == "country"
    labels = [row[name] for name in ("item", *label_columns(evaluation.parameters)) if row[name]]
    ends = (("from", row["from_year"]), ("to", row["to_year"]))
    labels += [f"{word} {year}" for word, year in ends if pd.notna(year)]
    whose = "the country's own" if is_own else "default"
    has_range = pd.notna(row["low"]) and pd.notna(row["high"])
    return Node(
        "parameter",
        row["name"],
        unit=row["unit"],
        source=row["source"],
        file=row["file"] if is_own else "",
        cell=address(int(row["row"]), None) if is_own else "",
        note=sentences(
            f"{whose} for {', '.join(labels)}" if labels else whose,
            f"95% range {number(row['low'])} to {number(row['high'])}" if has_range else "",
            "its row is invalid" if pd.isna(row["value"]) else "",
            row["note"],
        ),
    )
