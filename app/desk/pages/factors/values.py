"""The values of the parameters as the workspace's files have them now, in plain words."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from stocktake.contracts.text import counted
from stocktake.desk import words
from stocktake.desk.visit import Missing, Visitor
from stocktake.methods.categories import CATEGORIES, NON_ENERGY, lineage
from stocktake.methods.countries import trait_names
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.matching import BLANK
from stocktake.methods.engine.parameter_table import label_columns
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.parameters.loading import load_parameters
from stocktake.warehouse.snapshots.calculation import rows_of

# These choose among the defaults by the settings, and no data has them.
SETTLED = (*trait_names(), "edition")
UNUSUAL = 2  # Where a default has no range, a value this many times from it is pointed out.
_SYMBOLS = r"\b(?:co2|ch4|n2o|n2|bod|cod|mcf|lsu|lpg)\b"

Years = tuple[int | None, int | None]


@dataclass(frozen=True)
class Value:
    """One row of a parameter. A faulty one has no `value`."""

    name: str
    labels: dict[str, str]  # With the item, and without those in `SETTLED`.
    years: Years
    value: float | None
    low: float | None
    high: float | None
    source: str
    note: str
    is_national: bool
    is_used: bool
    place: tuple[str, int]  # Its file and row.
    settled: tuple[str, ...]

    @property
    def parameter(self) -> Parameter:
        return all_parameters()[self.name]

    @property
    def scope(self) -> str:
        return scope(self.labels, self.years)

    @property
    def url(self) -> str:
        """Return the form that changes it, or that enters a national value in its place."""
        return words.link("/factors/enter", name=self.name, file=self.place[0], row=self.place[1])

    def meets(self, labels: Mapping[str, str]) -> bool:
        """Tell whether it applies to any of the data that some labels select."""
        for label, text in self.labels.items():
            other = labels.get(label, text)
            is_tree = label == "category" and {text, other} <= CATEGORIES.keys()
            if other != text and not (
                is_tree and (text in lineage(other) or other in lineage(text))
            ):
                return False
        return True

    def is_in_set_of(self, other: "Value") -> bool:
        """Tell whether two shares divide the same whole."""
        sides = [
            (v.name, v.is_national, v.years, v.settled, v.labels | {v.parameter.over or "": ""})
            for v in (self, other)
        ]
        return sides[0] == sides[1]


def in_force(visit: Visitor, name: str = "") -> list[Value]:
    """Return the values of one parameter or of all: the national first, and then those in use."""
    table, _ = load_parameters(visit.folder.parameters, visit.settings.calculation)
    labels = ["item", *(each for each in label_columns(table) if each not in SETTLED)]
    query = 'SELECT name, file, "row" FROM parameters WHERE is_used'
    used = {tuple(row.values()) for row in visit.rows(query)}
    values = [
        Value(
            row["name"],
            {label: row[label] for label in labels if row[label]},
            (row["from_year"], row["to_year"]),
            *(row["value"], row["low"], row["high"], row["source"], row["note"]),
            is_national=row["origin"] == "country",
            is_used=(row["name"], row["file"], row["row"]) in used,
            place=(row["file"], row["row"]),
            settled=tuple(row.get(label, "") for label in SETTLED),
        )
        for row in rows_of(table[table["name"] == name] if name else table)
    ]
    return sorted(values, key=_rank)


def _rank(each: Value) -> tuple[bool | str, ...]:
    """Put emission factors before other parameters, and uncertainties last."""
    kind = (each.parameter.classes, not each.name.endswith("_factor"))
    return (not each.is_national, not each.is_used, *kind, each.name, each.scope)


def cautions(existing: Iterable[Value], labels: Mapping[str, str], number: float) -> Iterator[str]:
    """Compare a national value with the defaults that it would replace."""
    defaults = [each for each in existing if not each.is_national and each.meets(labels)]
    if not defaults:
        return
    usual = sorted({each.value or 0 for each in defaults})
    shown = " to ".join(map(words.exact, dict.fromkeys([usual[0], usual[-1]])))
    shown = f"{shown} {unit_of(defaults[0].parameter)}".strip()
    narrower = [each for each in defaults if each.labels.keys() - labels.keys()]
    if narrower and len(usual) > 1:
        count = counted(len(narrower), "narrower default")
        yield f"It would also replace {count}. The defaults run from {shown}."
    ends = [end for each in defaults for end in _usual_range(each)]
    if not min(ends) <= number <= max(ends):
        yield f"That is unusually far from the default, {shown}. Check the number and its unit."


def _usual_range(default: Value) -> tuple[float, float]:
    if default.low is None or default.high is None:
        return (default.value or 0) / UNUSUAL, (default.value or 0) * UNUSUAL
    return default.low, default.high


def parameter_named(name: str) -> Parameter:
    if name not in all_parameters():
        raise Missing("There is no such factor.")
    return all_parameters()[name]


def title(name: str) -> str:
    """Return a parameter's or a label's name as a heading: "CO2 factor"."""
    text = re.sub(_SYMBOLS, lambda found: found[0].upper(), words.plain(name))
    return text[:1].upper() + text[1:]


def label_text(label: str, text: str) -> str:
    special = {BLANK: f"no {words.plain(label)} stated", NON_ENERGY: "not burned"}
    return special.get(text) or (words.titled(text) if label == "category" else words.plain(text))


def scope(labels: Mapping[str, str], years: Years) -> str:
    """Return what a row applies to, such as "diesel, channel: road, from 2015"."""
    parts = [
        label_text(label, text)
        if label in ("item", "category") or text == BLANK
        else f"{words.plain(label)}: {label_text(label, text)}"
        for label, text in labels.items()
    ]
    first, last = years
    if first and last:
        parts.append(f"{first} to {last}" if first != last else f"in {first}")
    elif first or last:
        parts.append(f"from {first}" if first else f"until {last}")
    return ", ".join(parts) or "all data"


def unit_of(parameter: Parameter) -> str:
    """Return a parameter's unit, or nothing for a pure number."""
    return "" if parameter.unit in ("1", "ratio", "fraction") else parameter.unit
