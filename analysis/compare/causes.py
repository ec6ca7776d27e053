"""Splits a change in emissions among its causes, by applying the causes one after another."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktake.analysis.explain.tree import number
from stocktake.analysis.national import Key
from stocktake.analysis.recall import Inputs
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.text import listed
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.parts import Row

CAUSES = ("data", "decisions", "parameters", "method", "gwp")
KEYS = ["year", "category", "gas"]
ROUNDING = 1e-12  # A smaller share of a figure is floating-point noise from the order of adding.
MOST_LISTED = 8


@dataclass(frozen=True)
class Reason:
    """A delivery, decision, parameter or setting behind a cause."""

    cause: str
    text: str
    delivery: int | None = None
    decision: int | None = None  # For a setting: the steward's change that set it.
    setting: tuple[str, ...] = ()  # Its path in inventory.toml.
    changes: dict[int, float] | None = None  # A delivery's own effect by year, if it was measured.


@dataclass(frozen=True)
class Difference:
    """How one inventory became another. Memo items are left out."""

    changes: pd.DataFrame  # year, category, gas, cause, co2e_change. No row is 0 or a total.
    totals: pd.DataFrame  # By year: before, after, and a column for each cause.
    reasons: list[Reason]
    notes: list[str]


def split(states: Sequence[tuple[str, pd.DataFrame]], before: pd.DataFrame) -> pd.DataFrame:
    """Return each cause's part, given the emissions before, and after each cause in turn."""
    sums = pd.concat([_sums(each) for each in (before, *(rows for _, rows in states))], axis=1)
    sums = sums.sort_index().fillna(0)
    values = sums.to_numpy(dtype=float)
    parts = np.zeros((len(values), len(CAUSES)))
    for (cause, _), change in zip(states, np.diff(values).T, strict=True):
        parts[:, CAUSES.index(cause)] += change
    parts[np.abs(parts) <= ROUNDING * np.abs(values).max(axis=1, keepdims=True)] = 0
    for row in np.flatnonzero(parts.any(axis=1)):  # The largest part takes up any rounding.
        largest = np.abs(parts[row]).argmax()
        parts[row, largest] = 0
        parts[row, largest] = math.fsum([values[row, -1], -values[row, 0], *-parts[row]])
    rows, causes = np.nonzero(parts)
    changes = sums.index[rows].to_frame(index=False)
    return changes.assign(cause=np.array(CAUSES)[causes], co2e_change=parts[rows, causes])


def difference(
    before: pd.DataFrame,
    states: Sequence[tuple[str, pd.DataFrame]],
    reasons: list[Reason],
    notes: Sequence[str] = (),
) -> Difference:
    after, changes = states[-1][1], split(states, before)
    ends = {"before": before, "after": after}
    totals = pd.DataFrame({k: _sums(v).groupby("year").sum(min_count=1) for k, v in ends.items()})
    for cause in CAUSES:
        own = changes[changes["cause"] == cause].groupby("year")["co2e_change"].sum()
        totals[cause] = own.reindex(totals.index, fill_value=0.0)
    ordered = sorted(reasons, key=lambda reason: CAUSES.index(reason.cause))
    return Difference(
        changes, totals.sort_index().reset_index(), ordered, [*notes, *_lost(before, after)]
    )


def _sums(emissions: pd.DataFrame) -> pd.Series:
    return emissions[~emissions["memo"]].groupby(KEYS)["co2e_tonnes"].sum(min_count=1)


def _lost(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    """Name the figures that are now missing, because they look like a real fall in emissions."""
    (had, lacked), (has, lacks) = _counts(before), _counts(after)
    lost = [key for key, count in lacks.items() if count > lacked[key] and has[key] < had[key]]
    if names := sorted({f"{category} {item}".strip() for _, category, _, item in lost}):
        which = listed(names, MOST_LISTED)
        yield f"Some figures are no longer estimated, and show as a fall to nothing: {which}."


def _counts(emissions: pd.DataFrame) -> tuple[Counter[Key], Counter[Key]]:
    """Return how many regions have each national figure, and how many lack it."""
    has: Counter[Key] = Counter()
    lacks: Counter[Key] = Counter()
    for row in rows_of(emissions[~emissions["memo"]]):
        key = row["year"], row["category"], row["gas"], row["item"]
        if row["tonnes"] is not None:
            has[key] += row.get("figures", 1)
        elif not {"NE", "C"}.isdisjoint(row["notation"].split(",")):
            lacks[key] += row.get("figures", 1)
    return has, lacks


def is_recomputed(stored: pd.DataFrame, today: pd.DataFrame) -> bool:
    """Say whether today's equations reproduce a snapshot's stored figures."""
    return split([("method", today)], stored).empty


def across_editions(inputs: Inputs, other: pd.DataFrame, settings: Calculation) -> pd.DataFrame:
    """Return the parameters for the editions in `settings`.

    Rows of `inputs` that apply to both editions are kept. The rest come from `other`.
    """
    in_theirs = inputs.settings.model_copy(update={"editions": settings.editions})
    theirs = parameter_table.applicable(other, in_theirs)
    common = parameter_table.applicable(theirs.assign(position=theirs.index), inputs.settings)[
        "position"
    ]
    return parameter_table.typed(
        pd.concat([parameter_table.applicable(inputs.parameters, in_theirs), theirs.drop(common)])
    )


def changed_settings(old: Calculation, new: Calculation) -> Iterator[Reason]:
    causes = {"years": "data", "country": "parameters", "traits": "parameters", "gwp": "gwp"}
    before, after = (dict(_flat(each.model_dump(mode="json"))) for each in (old, new))
    for name in dict.fromkeys([*before, *after]):
        if before.get(name) != after.get(name):
            was, now = (each.get(name) or "not set" for each in (before, after))
            path = tuple(name.split("."))
            yield Reason(causes.get(path[0], "method"), f"{name}: {was} → {now}", setting=path)


def changed_pins(old: PinnedSettings, new: PinnedSettings, ran: set[str]) -> Iterator[Reason]:
    """Name what an upgrade changed. `ran` has the methods that had rows in either snapshot."""
    for name in sorted(ran):
        before, after = old.scopes.get(name), new.scopes.get(name)
        if before is None or after is None:
            change = "a new method" if after else "not a method of the second snapshot's version"
            yield Reason("method", f"{name}: {change}")
            continue
        if before.version != after.version:
            yield Reason("method", f"{name}: version {before.version} → {after.version}")
        if before.default != after.default:
            yield Reason("method", f"{name}: {'now' if after.default else 'no longer'} the default")
    if old.country == new.country:
        overridden = old.traits | new.traits
        for name, was in old.country_traits.items():
            if name not in overridden and (now := new.country_traits.get(name, was)) != was:
                yield Reason("parameters", f"the country's {name}: {was} → {now}")
    if old.gwp == new.gwp:
        for gas, potential in old.potentials.items():
            if (other := new.potentials.get(gas, potential)) != potential:
                yield Reason("gwp", f"{old.gwp}, {gas}: {number(potential)} → {number(other)}")


def _flat(settings: Row, prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif name == "filling":
            rules = ({key: own for key, own in rule.items() if own} for rule in value)
            yield name, json.dumps(list(rules), ensure_ascii=False) if value else None
        else:
            yield prefix + name, value


def changed_parameters(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Reason]:
    """Name what differs between the rows that two calculations of the same activity used."""
    before, after = _by_scope(old), _by_scope(new)
    gone = {scope: row for scope, row in before.items() if scope not in after}
    added = {scope: row for scope, row in after.items() if scope not in before}
    for scope, row in after.items():
        was = before.get(scope)
        if was is None:  # It may replace the only removed row with its name and item.
            alike = [[s for s in each if s[:2] == scope[:2]] for each in (gone, added)]
            was = gone.pop(alike[0][0]) if len(alike[0]) == len(alike[1]) == 1 else None
        if was is None or was["value"] != row["value"]:
            values = f"{_value(was)} → {_value(row)}" if was else f"now {_value(row)}"
            yield _about(scope, values, row)
    for scope, row in gone.items():
        yield _about(scope, f"no longer {_value(row)}", row)


def _by_scope(parameters: pd.DataFrame) -> dict[tuple[str, ...], Row]:
    rows = parameter_table.typed(parameters)
    labels = parameter_table.label_columns(rows)
    return {
        (
            row["name"],
            row["item"],
            *(f"{name} {row[name]}" for name in (*labels, "from_year", "to_year") if row[name]),
        ): row
        for row in rows_of(rows.sort_values("origin", ascending=False, kind="stable"))
    }


def _value(row: Row) -> str:
    return "an invalid value" if row["value"] is None else number(row["value"])


def _about(scope: tuple[str, ...], values: str, row: Row) -> Reason:
    whose = "default: " if row["origin"] == "default" else ""
    name = ", ".join(filter(None, scope))
    return Reason("parameters", f"{name}: {values} {row['unit']} ({whose}{row['source']})")
