"""The values of the parameters as the workspace's files have them now, in plain words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from stocktake.desk import words
from stocktake.desk.visit import Missing, Visitor
from stocktake.methods.categories import NON_ENERGY
from stocktake.methods.countries import trait_names
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.matching import BLANK
from stocktake.methods.engine.parameter_table import label_columns
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.parameters.loading import load_parameters
from stocktake.warehouse.snapshots.calculation import rows_of

# These choose among the defaults by the settings, and no data has them.
SETTLED = (*trait_names(), "edition")
_SYMBOLS = r"\b(?:co2|ch4|n2o|n2|bod|cod|mcf|lsu)\b"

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

    def is_in_set_of(self, other: "Value") -> bool:
        """Tell whether two shares divide the same whole."""
        sides = [
            (v.name, v.is_national, v.years, v.settled, v.labels | {v.parameter.over or "": ""})
            for v in (self, other)
        ]
        return sides[0] == sides[1]


def in_force(visit: Visitor, name: str = "") -> list[Value]:
    """Return the values of one parameter or of all: the used first, and then the national."""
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
    return sorted(
        values, key=lambda v: (not (v.is_used or v.is_national), not v.is_national, v.name, v.scope)
    )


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
