"""The base of every feed's pandera model, and the `Feed` that is derived from a model.

A model has one field for each column of a file. A `str` column is a label and a `float` column
holds figures; `| None` means that a file may leave the column out. What pandera has no argument
for goes in the field's `metadata`:

| Column | Key | Holds |
|---|---|---|
| label | `vocabulary` | the table that `isin` lists, if it is not named like the column |
| label | `refines`, `keyed` | see `Label` |
| number | `unit`, `kind`, `weighted_by`, `load`, `drives` | see `Measure` |
| number | `measures` | if the row's unit picks the measure: each one's `unit` and `description` |
| either | `rule` | a sentence for providers on a rule that spans columns, which parsing applies |

A label may have the check `isin`, and a number `ge` and `le`. Any other check is refused, since
it would have no message for stewards and might be lost from the YAML.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandera.pandas as pa

from stocktake.contracts.faults import LARGEST
from stocktake.contracts.feed import Feed, Label, Measure
from stocktake.contracts.parsing.units import canonical_units
from stocktake.contracts.reference.vocabulary import TOTAL, load

PERIOD, UNIT = "period", "unit"
AT_LEAST, AT_MOST, TOO_LARGE = "greater_than_or_equal_to", "less_than_or_equal_to", "in_range"

_YEAR = r"(?:19\d\d|20\d\d|2100)"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = rf"{_YEAR}-(?:{_MONTH}-(?:0[1-9]|[12]\d)|(?:0[13-9]|1[0-2])-30|(?:0[13578]|1[02])-31)"
_PART_OF_YEAR = rf"H[12]|Q[1-4]|M?{_MONTH}|W(?:0[1-9]|[1-4]\d|5[0-3])"
_PERIOD = rf"^(?:{_YEAR}(?:-(?:{_PART_OF_YEAR}))?|{_DAY}(?: to {_DAY})?)$"
PERIOD_FORMS = "2023, 2023-H1, 2023-Q1, 2023-06, 2023-W05, 2023-06-30 or 2022-07-01 to 2023-06-30"


class FeedModel(pa.DataFrameModel):
    """What all feeds share: a `period`, and a `unit` column that follows from their numbers."""

    period: str = pa.Field(
        str_matches={"pattern": _PERIOD, "error": f"a period such as {PERIOD_FORMS}"},  # type: ignore[arg-type]
        description="The time that the figures are for",
    )

    class Config:
        coerce = True  # pandas reads a year or a numeric code as an integer.

    @classmethod
    def to_schema(cls) -> pa.DataFrameSchema:
        """Return the whole contract: the declared columns, and what follows from them."""
        return _completed(cls)

    @classmethod
    def _declared(cls) -> pa.DataFrameSchema:
        return super().to_schema()


def vocabulary(table: str, *, kinds_of: tuple[str, ...] = (), total: bool = True) -> list[str]:
    """Return the canonical labels in a table of `reference/`, for a field's `isin`.

    `kinds_of` keeps only those names and the ones below them. `total` allows the label "total".
    """
    known = load(table)
    names = [name for name in known.names if not kinds_of or {*known.lineage(name)} & {*kinds_of}]
    return [*names, TOTAL] if total else names


def feed_of(
    model: type[FeedModel], *, item: str, is_balance: bool = False, has_grades: bool = True
) -> Feed:
    """Return a model's labels and measures. The feed is named after the model's module."""
    declared = model._declared()
    if declared.checks:
        raise TypeError(f"{model.__name__} has a check of whole rows, which YAML cannot hold.")
    return Feed(
        name=_name(model),
        description=declared.description or "",
        item=item,
        is_balance=is_balance,
        has_grades=has_grades,
        labels=tuple(
            _label(column)
            for name, column in declared.columns.items()
            if name != PERIOD and not is_number(column)
        ),
        measures=tuple(
            measure
            for column in filter(is_number, declared.columns.values())
            for measure in _measures(column)
        ),
    )


def is_number(column: pa.Column) -> bool:
    return str(column.dtype) == "float64"


def check_argument(column: pa.Column, check_name: str) -> Any:
    """Return the limit or the list that one of a column's checks has; None without that check."""
    found = (check.statistics for check in column.checks if check.name == check_name)
    return next((value for statistics in found for value in statistics.values()), None)


def _name(model: type[FeedModel]) -> str:
    return model.__module__.rpartition(".")[2]


def _metadata(column: pa.Column, *allowed_checks: str) -> dict[str, Any]:
    """Return the attributes that a column's metadata gives to its `Label` or `Measure`."""
    if others := [check.name for check in column.checks if check.name not in allowed_checks]:
        raise TypeError(f"{column.name} may have {' and '.join(allowed_checks)}, not {others[0]}.")
    return {key: value for key, value in (column.metadata or {}).items() if key != "rule"}


def _label(column: pa.Column) -> Label:
    given = _metadata(column, "isin")
    if allowed := check_argument(column, "isin"):
        names = load(given.setdefault("vocabulary", column.name)).names
        if not set(names) <= set(allowed):
            given["only"] = tuple(name for name in names if name in allowed)
    return Label(str(column.name), column.description or "", required=not column.nullable, **given)


def _measures(column: pa.Column) -> Iterator[Measure]:
    given = _metadata(column, AT_LEAST, AT_MOST)
    given["minimum"] = check_argument(column, AT_LEAST)
    given["maximum"] = check_argument(column, AT_MOST)
    if "measures" not in given:
        yield Measure(str(column.name), description=column.description or "", **given)
    for name, own in given.pop("measures", {}).items():
        yield Measure(name, column=column.name, **given, **own)


@cache
def _completed(model: type[FeedModel]) -> pa.DataFrameSchema:
    """Add the `unit` column, and a bound that rejects absurd numbers such as infinity.

    YAML keeps no metadata, so each number's unit and kind go into its description.
    """
    declared = model._declared()
    numbers = {name: column for name, column in declared.columns.items() if is_number(column)}
    measures = {name: list(_measures(column)) for name, column in numbers.items()}
    schema = declared.update_columns(
        {
            name: {
                "checks": [pa.Check.in_range(-LARGEST, LARGEST), *column.checks],
                "description": _described(column, measures[name]),
            }
            for name, column in numbers.items()
        }
    ).add_columns({UNIT: _unit_column(list(measures.values()))})
    schema.name = _name(model)
    return schema


def _described(column: pa.Column, measures: list[Measure]) -> str:
    unit = measures[0].unit if len(measures) == 1 else "the row's unit"
    return f"{column.description} ({measures[0].kind}, in {unit})"


def _unit_column(measures_by_column: list[list[Measure]]) -> pa.Column:
    """A limit other than zero holds in one unit only, so such a measure is allowed no other."""
    units = [
        unit
        for measures in measures_by_column
        for measure in measures
        for unit in (
            canonical_units(measure.unit)
            if not measure.minimum and not measure.maximum
            else [measure.unit]
        )
    ]
    required = any(len(measures) > 1 for measures in measures_by_column)
    return pa.Column(
        str,
        pa.Check.isin(list(dict.fromkeys(units))),
        required=required,
        nullable=not required,
        description="The unit of the row's figures" + ("" if required else ", if not as above"),
    )
