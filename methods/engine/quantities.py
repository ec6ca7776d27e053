"""The result of every step, in a form from which a region's value is worked out when asked for.

A row of `kinds` is one step's result for a set of regions, which the column `amounts` numbers. A
region's value is the kind's `rate`, times the region's `amount` if the kind `scales`. For a pool
the amounts are the activity, which all its steps share. Other results have amounts of their own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.coded import Coded, CodedFrame, combine, concatenate, grouped
from stocktake.methods.engine.declaration import Array, Mask, Positions, Step
from stocktake.methods.engine.evaluation import Stepping
from stocktake.methods.engine.figures import empty, frame_of
from stocktake.methods.engine.pooling import Pools
from stocktake.methods.engine.spreading import Spread

TEXTS = ("category", "item", "name", "unit", "method", "detail")
KINDS = {"year": "int64", **dict.fromkeys(TEXTS, "str")}
KINDS |= {"amounts": "int64", "rate": "float64", "scales": "bool"}
AMOUNTS = {"amounts": "int64", "region": "str", "amount": "float64"}
COLUMNS = ["year", "category", "item", "region", "name", "value", "unit", "method", "detail"]
ROUNDING = 1e-13  # A rate must give every region's own result to within this share.


@dataclass(frozen=True)
class Quantities:
    kinds: pa.Table
    amounts: pa.Table

    def frame(self) -> pd.DataFrame:
        """Return the rows that the view `quantities` has, sorted by year."""
        rows = frame_of(self.kinds).merge(frame_of(self.amounts), on="amounts")
        rows["value"] = rows["rate"] * rows["amount"].where(rows["scales"], 1)
        return rows[COLUMNS].sort_values("year", kind="stable", ignore_index=True)


class Listing:
    """Gathers the steps' results. A value that several rows share is listed once."""

    def __init__(self, pools: Pools) -> None:
        self._pools = pools
        self._own: list[tuple[Array, dict[str, Coded], Array]] = []
        self._rates: list[tuple[Array, dict[str, Coded], Array, Positions, Mask]] = []

    def add(self, rows: Stepping) -> None:
        years, labels = rows.numbers("year"), {}
        for index, step in enumerate(rows.method.steps):
            if not step.reported:
                continue
            values = rows.estimate.results[index]
            listed = _listed(rows, step, values)
            if step.without not in labels:
                labels[step.without] = _details(rows, step)
            if isinstance(rows, Spread) and not {"item", "region"} & set(step.without):
                holds, rates, scales = _rates(rows, values, listed)
                at = rows.starts[holds]
                texts = _texts(rows, step, labels[step.without], at)
                del texts["region"]
                self._rates.append(
                    (years[at], texts, rates[holds], rows.pool[holds], scales[holds])
                )
                listed &= ~np.repeat(holds, rows.sizes)
            if len(at := np.flatnonzero(listed)):
                texts = _texts(rows, step, labels[step.without], at)
                self._own.append((years[at], texts, values[at]))

    def quantities(self) -> Quantities:
        tables = [*self._of_own(), *self._of_pools()]
        return Quantities(
            pa.concat_tables([empty(KINDS), *(each.kinds for each in tables)]),
            pa.concat_tables([empty(AMOUNTS), *(each.amounts for each in tables)]),
        )

    def _of_own(self) -> Iterator[Quantities]:
        if self._own:
            years, texts, values = _stacked(self._own)
            labels = [Coded.of_numbers(years), *(texts[name] for name in TEXTS)]
            kind, first = grouped(labels, len(years))
            sets, ones = len(self._pools.activity) + np.arange(len(first)), np.ones(len(first))
            own = {name: texts[name][first] for name in TEXTS}
            amounts = [sets[kind], texts["region"].arrow(), values]
            yield Quantities(
                _kinds(years[first], own, sets, ones, ones > 0), pa.table(amounts, list(AMOUNTS))
            )

    def _of_pools(self) -> Iterator[Quantities]:
        if self._rates:
            years, texts, rates, pool, scales = _stacked(self._rates)
            pools = self._pools
            sets = pools.pooled_at[pools.members]
            at = np.flatnonzero(np.isin(sets, pool))
            amounts = [sets[at], pools.regions[at].arrow(), pools.values[at]]
            yield Quantities(
                _kinds(years, texts, pool, rates, scales), pa.table(amounts, list(AMOUNTS))
            )


def _listed(rows: Stepping, step: Step, values: Array) -> Mask:
    listed = ~np.isnan(values) & rows.stated & rows.listed
    if step.without:
        at, (group, first) = np.flatnonzero(listed), rows.groups(step)
        earliest = np.full(len(first), len(values))
        np.minimum.at(earliest, group[at], at)
        listed = earliest[group] == np.arange(len(values))
    return listed


def _rates(rows: Spread, values: Array, listed: Mask) -> tuple[Mask, Array, Mask]:
    """Return, for each pooled row: whether one rate gives all its values, it, and if it scales."""
    amounts, first = rows.amounts, values[rows.starts]
    with np.errstate(all="ignore"):
        rates = first / amounts[rows.starts]
        error = np.abs(np.repeat(rates, rows.sizes) * amounts - values)
        scales = np.logical_and.reduceat(error <= ROUNDING * np.abs(values), rows.starts)
    is_same = np.logical_and.reduceat(values == np.repeat(first, rows.sizes), rows.starts)
    holds = (is_same | scales) & (rows.sizes > 1) & np.logical_and.reduceat(listed, rows.starts)
    return holds, np.where(is_same, first, rates), ~is_same


def _texts(rows: Stepping, step: Step, labels: Coded, at: Positions) -> dict[str, Coded]:
    """Return the texts of some rows. `labels` has the details of the pooled rows."""
    filed = {each.step: each.category for each in rows.method.emissions}
    source, own = (rows.pooled, rows.at[at]) if isinstance(rows, Spread) else (rows, at)
    columns = {
        "category": source.category(step.category or filed.get(step.name, "category"))[own],
        "item": source.coded["item"][own],
        "region": rows.coded["region"][at],
        "detail": labels[own],
    }
    texts = {"name": step.name, "unit": step.unit, "method": rows.method.name}
    texts |= {name: "" for name in columns if name in step.without}
    return columns | {name: Coded.same(text, len(at)) for name, text in texts.items()}


def details(rows: CodedFrame, labels: Sequence[str]) -> Coded:
    """Return each row's labels as one text: "channel=mining; supplier=Acme"."""

    def join(*texts: str) -> str:
        return "; ".join(f"{n}={text}" for n, text in zip(labels, texts, strict=True) if text)

    return combine([rows[label] for label in labels], join) if labels else Coded.same("", rows.size)


def _details(rows: Stepping, step: Step) -> Coded:
    labels = [name for name in rows.method.labels if name not in step.without]
    return details(rows.pooled_rows[0].coded, labels)


def _stacked(listed: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Join arrays, and dictionaries of encoded columns, position by position."""
    return [
        {name: concatenate([each[name] for each in own]).tidy() for name in own[0]}
        if isinstance(own[0], dict)
        else np.concatenate(own)
        for own in zip(*listed, strict=True)
    ]


def _kinds(
    years: Array, texts: dict[str, Coded], sets: Positions, rates: Array, scales: Mask
) -> pa.Table:
    columns = [years.astype(np.int64), *(texts[name].arrow() for name in TEXTS)]
    return pa.table([*columns, sets, rates, scales], list(KINDS))
