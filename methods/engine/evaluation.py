"""Runs a method: looks up its parameters once, then runs its steps on any number of draws."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from stocktake.contracts.coded import Coded
from stocktake.contracts.problem import InputProblem
from stocktake.methods.engine import history, messages
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import (
    Array,
    Emission,
    Limit,
    Lookup,
    Mask,
    Method,
    Positions,
    Step,
)
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.engine.stocks import Stocks

KEYS = ("year", "category", "item", "region")
ROW_DEFAULTS: dict[str, str | float] = {
    "category": "",
    "region": "",
    "coverage": 1.0,
    "notation": "",
    "filled": "",
}
FINITE = Limit(np.isfinite, "Its equation divides by a value that is 0.")


@dataclass(frozen=True)
class StepValues:
    """The values of one pass through the steps, each of shape (rows,) or (draws, rows)."""

    values: dict[str, Array]  # By name, after the last step.
    results: list[Array]  # By step; NaN on the rows that it doesn't apply to.
    outside: list[Mask]  # By step: where its result is outside its range of validity.


@dataclass(frozen=True)
class Trace:
    """How one value of one row came about: by a step, or as an input or a parameter."""

    name: str
    value: float
    unit: str
    row: int
    step: Step | None = None
    arguments: tuple["Trace", ...] = ()  # In the order of `Step.arguments`.
    parts: tuple["Trace", ...] = ()  # For a summed step, in place of arguments: what it adds.
    activity: int | None = None  # A position in `Evaluation.activity`.
    parameter: int | None = None  # A position in `Evaluation.parameters`.
    # For a value from an earlier year: what each year added (NaN if unknown), with that year's
    # inflows as arguments. Its own argument is the value, if any, that says how long before.
    origins: tuple["Trace", ...] | None = None


class Stepping(ABC):
    """A method's steps, on rows whose inputs and parameters are known."""

    method: Method
    coded: CodedFrame  # The rows' labels.
    stated: Mask  # The rows that have no notation key.
    listed: Mask  # The rows of the years that are wanted. The others only lead up to them.
    applies: list[Mask]  # By step.
    stocks: Stocks | None = None
    given: dict[str, Array]
    elsewhere: dict[Emission, Mask]  # The rows that a reported figure counts instead.
    estimate: StepValues

    @abstractmethod
    def where(self, column: str | None) -> Mask:
        """Return a boolean column; for None, every row."""

    @abstractmethod
    def numbers(self, column: str) -> Array: ...

    @abstractmethod
    def category(self, category: str) -> Coded:
        """Return each row's category, given a code or the column that has one."""

    @property
    def pooled_rows(self) -> tuple["Stepping", Positions, Positions]:
        """Return what has its labels but the region: rows of that, and how often each repeats."""
        return self, np.arange(self.coded.size), np.ones(self.coded.size, np.intp)

    def groups(self, step: Step) -> tuple[Positions, Positions]:
        """Return the groups of rows that differ only in labels that a step doesn't vary by."""
        return self.coded.groups(
            name for name in (*KEYS, *self.method.labels) if name not in step.without
        )

    def run(self, swapped: Mapping[str, Array] | None = None, limited: bool = False) -> StepValues:
        """Run the steps with some of `given` replaced. With `limited`, invalid results are NaN."""
        values = {**self.given, **(swapped or {})}
        results, outside = [], []
        for index, step in enumerate(self.method.steps):
            if self.stocks and index == self.stocks.start:
                values |= self.stocks.carry(values, partial(self._advance, limited=limited))
            result, beyond = self._advance(step, self.applies[index], values, limited)
            results.append(result)
            outside.append(beyond)
        return StepValues(values, results, outside)

    def _advance(
        self, step: Step, applies: Mask, values: dict[str, Array], limited: bool = True
    ) -> tuple[Array, Mask]:
        """Add a step's result to the values. Return it, and where it is outside its range."""
        arguments = {own: values.get(name, np.nan) for own, name in step.arguments.items()}
        with np.errstate(all="ignore"):
            result = np.where(applies, step.equation(**arguments), np.nan)
        if step.summed:
            result = self._summed(step, result, applies)
        beyond = np.isinf(result)
        result[beyond] = np.nan
        if step.limit is not None:
            failing = ~np.isnan(result) & ~step.limit.holds(result)
            beyond = beyond | failing
            if limited and step.limit.severity == "error":
                result = np.where(failing, np.nan, result)
        before = values.get(step.name)
        values[step.name] = result if before is None else np.where(applies, result, before)
        return result, beyond

    def _summed(self, step: Step, parts: Array, applies: Mask) -> Array:
        group, first = self.groups(step)
        sums = np.zeros((len(first), *parts.shape[:-1]))
        np.add.at(sums, group[applies], parts.T[applies])
        return np.where(applies, sums[group].T, np.nan)

    def has(self, emission: Emission) -> Mask:
        """Return the rows that have an emission, as a figure or as a notation key."""
        return self.listed & self.where(emission.when)

    def tonnes(self, emission: Emission, run: StepValues | None = None) -> Array:
        """Return an emission on every row: NaN where the row doesn't have it, or has no figure."""
        values = (run or self.estimate).values[emission.step]
        counts = self.stated & self.has(emission)
        if emission in self.elsewhere:
            counts = counts & ~self.elsewhere[emission]
        return np.where(counts, values, np.nan)

    def notations(self, emission: Emission) -> Coded:
        """Return each row's notation key for an emission, or "" if its equations apply."""
        keys = self.coded["notation"]
        return keys.put(self.elsewhere[emission], "IE") if emission in self.elsewhere else keys


class Evaluation(Stepping):
    """A method on its rows: the estimate, and all that is needed to explain or vary it.

    `given` has the value of every input and parameter on every row. `activity_at` and
    `parameter_at` say where each came from, as positions in `activity` and `parameters` (-1 for
    none). Monte Carlo uses them to draw a shared value once, and passes its draws to `run`.
    """

    def __init__(self, method: Method, outer: Context) -> None:
        context = outer.of(method)
        self.method, self.calculated = method, context.calculated
        self.activity = outer.of(None).activity  # It is there to be linked to, and is not read.
        self.parameters = context.parameters
        self.rows = _shaped(method, context)
        self.coded = CodedFrame(self.rows)
        self.stated = self.coded["notation"].where(lambda keys: keys == "")
        self._masks: dict[str | None, Mask] = {None: np.ones(len(self.rows), dtype=bool)}
        self.applies = [self.where(step.when) for step in method.steps]
        self.listed = self._masks[None]
        if method.earlier and len(self.rows):
            years = self.rows["year"].to_numpy(dtype=np.intp)
            series = self.coded.groups(history.series_labels(method))[0]
            self.stocks = Stocks(method, years, series, self.applies)
            self.listed = np.isin(years, context.stock_years)
        self.given = {}
        self.activity_at: dict[str, Positions] = {}
        self.parameter_at: dict[str, Positions] = {}
        self.elsewhere = {}
        if len(self.rows):
            self._join(context)
        self.estimate = self.run(limited=True) if len(self.rows) else StepValues({}, [], [])
        if self.stocks:
            self.rows = history.followed(method, self.rows, self._emitted)
            self.coded = CodedFrame(self.rows)
            context.problems.extend(history.missing_years(method, self.rows))
        self.problems = [*context.problems, *self._refusals()]
        self.used, self.reads = context.used, context.reads
        outer.reads |= self.reads

    def where(self, column: str | None) -> Mask:
        if column not in self._masks:
            is_given = column is not None and len(self.rows)
            self._masks[column] = (
                self.rows[column].to_numpy(bool) if is_given else self._masks[None]
            )
        return self._masks[column]

    def numbers(self, column: str) -> Array:
        return self.rows[column].to_numpy(dtype=float)

    def category(self, category: str) -> Coded:
        is_column = category in self.rows
        return self.coded[category] if is_column else Coded.same(category, len(self.rows))

    def earlier_on(self, rows: Positions, swapped: Mapping[str, Array]) -> dict[str, Array]:
        """Return the earlier values of some whole series, with some of their inputs replaced."""
        assert self.stocks
        values = {name: each[rows] for name, each in self.given.items()} | dict(swapped)
        for step, applies in zip(
            self.method.steps[: self.stocks.start], self.applies, strict=False
        ):
            self._advance(step, applies[rows], values)
        return self.stocks.of_rows(rows).carry(values, self._advance)

    def lookup(self, name: str) -> Lookup:
        return self.method.lookups.get(name, Lookup(name))

    def parameters_behind(self, emission: Emission) -> Iterator[Positions]:
        """Yield, for each parameter that an emission depends on, its position on each row or -1."""
        for name, needed in self._needs([emission]).items():
            if name in self.parameter_at:
                yield np.where(needed, self.parameter_at[name], -1)

    def categories(self, category: str) -> pd.Series:
        """Return `category` as a column for pandas."""
        if category in self.rows:
            return self.rows[category]
        return pd.Series(category, self.rows.index, dtype="str")

    def trace(self, name: str, row: int, before: int | None = None) -> Trace:
        """Return the tree of steps, inputs and parameters behind one value of the estimate."""
        for index in reversed(range(len(self.method.steps) if before is None else before)):
            if self.method.steps[index].name == name and self.applies[index][row]:
                return self._trace_step(index, row)
        if self.stocks and name in self.method.earlier:
            return self._trace_earlier(self.stocks, name, row)
        value = float(self.given[name][row]) if name in self.given else np.nan
        if name in self.parameter_at:
            at = int(self.parameter_at[name][row])
            unit = all_parameters()[self.lookup(name).parameter].unit
            return Trace(name, value, unit, row, parameter=at if at >= 0 else None)
        at = int(self.activity_at[name][row]) if name in self.activity_at else -1
        unit = self.method.inputs.get(name, "")
        return Trace(name, value, unit, row, activity=at if at >= 0 else None)

    def _trace_step(self, index: int, row: int) -> Trace:
        step = self.method.steps[index]
        value = float(self.estimate.results[index][row])

        def arguments(at: int) -> tuple[Trace, ...]:
            return tuple(self.trace(name, at, index) for name in step.arguments.values())

        if not step.summed:
            return Trace(step.name, value, step.unit, row, step, arguments(row))
        group = self.groups(step)[0]
        parts = []
        for at in np.flatnonzero((group == group[row]) & self.applies[index]).tolist():
            own = arguments(at)
            values = [np.array([argument.value]) for argument in own]
            part = step(**dict(zip(step.arguments, values, strict=True))).item()
            parts.append(Trace(step.name, part, step.unit, at, step, own))
        return Trace(step.name, value, step.unit, row, step, parts=tuple(parts))

    def _trace_earlier(self, stocks: Stocks, name: str, row: int) -> Trace:
        method, earlier = self.method, self.method.earlier[name]
        values, varying = dict(self.given), set(history.flows(method, self.rows))
        for step, applies in zip(method.steps[: stocks.start], self.applies, strict=False):
            self._advance(step, applies, values)
            varying |= {step.name} if varying & {*step.arguments.values()} else set()
        inflows = sorted(varying & stocks.needs)
        unit = ({**method.inputs} | {s.name: s.unit for s in method.steps}).get(earlier.name, "")
        rows, parts = stocks.by_origin(name, row, values, inflows, self._advance)
        is_missing = self.rows[history.IS_MISSING].to_numpy()
        if is_missing[rows].any():  # Those that would have added something are of unknown size.
            values |= {each: np.where(is_missing, 1.0, values[each]) for each in inflows}
            would = stocks.by_origin(name, row, values, inflows, self._advance)[1] != 0
            parts = np.where(is_missing[rows] & would, np.nan, parts)
        origins = []
        for at, part in zip(rows.tolist(), parts.tolist(), strict=True):
            if part:
                own = tuple(self.trace(each, at, stocks.start) for each in inflows)
                origins.append(Trace(earlier.name, part, unit, at, arguments=own))
        lag = tuple(self.trace(each, row, stocks.start) for each in earlier.reads[1:])
        value = float(self.estimate.values[name][row])
        return Trace(name, value, unit, row, arguments=lag, origins=tuple(origins))

    def _emitted(self, swapped: Mapping[str, Array]) -> Array:
        values = self.run(swapped).values
        sizes = [np.where(self.where(e.when), values[e.step], 0) for e in self.method.emissions]
        found: Array = np.abs([np.zeros(len(self.rows)), *sizes]).sum(axis=0)
        return found

    def _join(self, context: Context) -> None:
        """Give each row its inputs and parameters, and report the parameters that it lacks."""
        for name in self.method.inputs:
            self.given[name] = self.numbers(name)
            self.activity_at[name] = np.full(len(self.rows), -1)
            if link(name) in self.rows:
                self.activity_at[name][:] = np.fmax(self.numbers(link(name)), -1)
        needed = self._needs(self.method.emissions)
        computed = {step.name for step in self.method.steps}
        for name, read in self._reads().items():
            lookup = self.lookup(name)
            if name in self.given or (name in computed and name not in all_parameters()):
                continue
            match = context.match(self.coded, lookup.parameter, **lookup.columns)
            context.use(match, read)
            self.given[name] = np.where(read, context.matcher.values(match), np.nan)
            self.parameter_at[name] = np.where(read, match.best, -1)
            if name in needed:
                context.problems.extend(self._missing(lookup, needed[name] & (match.best < 0)))

    def _reads(self) -> dict[str, Mask]:
        """Return the rows on which each name is read before any step has given it a value."""
        nowhere = np.zeros(len(self.rows), dtype=bool)
        reads: dict[str, Mask] = {}
        done: dict[str, Mask] = {}
        for step, applies in zip(self.method.steps, self.applies, strict=True):
            for name in step.arguments.values():
                if name not in self.method.earlier:
                    reads[name] = reads.get(name, nowhere) | (applies & ~done.get(name, nowhere))
            done[step.name] = done.get(step.name, nowhere) | applies
        for name in (name for each in self.method.earlier.values() for name in each.reads):
            reads[name] = reads.get(name, nowhere) | ~done.get(name, nowhere)
        return {name: rows for name, rows in reads.items() if rows.any()}

    def _needs(self, emissions: Iterable[Emission]) -> dict[str, Mask]:
        """Return, for each input and parameter, the rows on which an emission depends on it."""
        nowhere = np.zeros(len(self.rows), dtype=bool)
        needs: dict[str, Mask] = {}
        for emission in emissions:
            rows = self.stated & self.has(emission)
            needs[emission.step] = needs.get(emission.step, nowhere) | rows
        found = self._leading_to(needs)
        if self.stocks is None:
            return found
        series = self.stocks.series
        for _ in self.method.earlier:  # One earlier value may lead to another.
            for name, earlier in self.method.earlier.items():
                rows = np.isin(series, series[found.get(name, nowhere)])
                needs |= {each: needs.get(each, nowhere) | rows for each in earlier.reads}
            found = self._leading_to(needs)
        return found

    def _leading_to(self, results: dict[str, Mask]) -> dict[str, Mask]:
        """Return the rows on which some results depend on each value of the same year."""
        needs, nowhere = dict(results), np.zeros(len(self.rows), dtype=bool)
        for step, applies in zip(self.method.steps[::-1], self.applies[::-1], strict=True):
            wanted = needs.get(step.name, nowhere)
            needs[step.name] = wanted & ~applies
            if step.summed:
                group = self.groups(step)[0]
                wanted = np.isin(group, group[wanted & applies])
            for name in step.arguments.values():
                needs[name] = needs.get(name, nowhere) | (wanted & applies)
        return needs

    def _cases(self, where: Mask, columns: Iterable[str]) -> list[int]:
        """Return one row for each distinct combination of labels among the selected rows."""
        at = np.flatnonzero(where)
        if len(at):
            at = at[np.unique(self.coded.groups(columns)[0][at], return_index=True)[1]]
        return [int(row) for row in at]

    def _missing(self, lookup: Lookup, where: Mask) -> Iterator[InputProblem]:
        parameter = all_parameters()[lookup.parameter]
        columns = {label: lookup.columns.get(label, label) for label in ("item", *parameter.keys)}
        for at in self._cases(where, columns.values()):
            labels = {label: self.coded.text(column, at) for label, column in columns.items()}
            yield messages.missing(parameter, labels)

    def _refusals(self) -> Iterator[InputProblem]:
        for index, outside in enumerate(self.estimate.outside):
            step = self.method.steps[index]
            if not outside.any() or (step.limit is None and not self._leads_to_emission(step)):
                continue
            limit = step.limit or FINITE
            names = ["item", "region", *self.method.labels, *(["year"] if limit.yearly else [])]
            names = [name for name in names if name not in step.without]
            for at in self._cases(outside & self.stated, names):
                labels = [self.coded.text(name, at) for name in names]
                yield messages.outside(step, limit, labels, self.estimate.results[index][at])

    def _leads_to_emission(self, step: Step) -> bool:
        names = {emission.step for emission in self.method.emissions}
        names |= {name for each in self.method.earlier.values() for name in each.reads}
        for later in reversed(self.method.steps):
            if later.name in names:
                names |= set(later.arguments.values())
        return step.name in names


def _shaped(method: Method, context: Context) -> pd.DataFrame:
    rows = method.rows(context)
    if rows.empty:
        return pd.DataFrame(columns=["year", "item", *ROW_DEFAULTS])
    rows = context.chosen(rows).reset_index(drop=True)
    defaults = ROW_DEFAULTS | dict.fromkeys(method.labels, "")
    rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
    if method.earlier and len(rows):
        return history.unbroken(method, rows, max(context.stock_years, default=0))
    return rows
