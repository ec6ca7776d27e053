"""JSON-stat 1 and 2 as a long table: the dimensions' labels, unit, value, status, then codes."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.figures import NESTING
from stocktake.readers.formats.json_values import cell

Json = dict[str, Any]


@dataclass(frozen=True)
class _Dimension:
    name: str
    codes: list[str]
    labels: list[str]
    units: list[str]


def is_dataset(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and isinstance(value.get("dimension"), dict)
        and "value" in value
        and ("id" in value or "id" in value["dimension"])
    )


def dataset_rows(dataset: Json) -> Iterator[list[Any]]:
    """Yield the header, then a row for each value that is stated, null or not."""
    shape = dataset if "id" in dataset else dataset["dimension"]
    dimensions = [_dimension(name, dataset["dimension"][name]) for name in shape["id"]]
    sizes = [len(dimension.codes) for dimension in dimensions]
    values, statuses = dataset["value"], dataset.get("status")
    if isinstance(statuses, list) and len(statuses) == 1:
        statuses = statuses[0]
    places = _places(values, statuses, sizes, [int(size) for size in shape["size"]])
    has_unit = any(any(dimension.units) for dimension in dimensions)
    coded = [at for at, dimension in enumerate(dimensions) if dimension.codes != dimension.labels]
    names = [d.name + " label" * (has_unit and d.name.lower() == "unit") for d in dimensions]
    yield [
        *names,
        *["unit"] * has_unit,
        "value",
        *["status"] * bool(statuses),
        *(f"{dimensions[at].name} code" for at in coded),
    ]
    for place in places:
        picks = list(zip(dimensions, _unravel(place, sizes), strict=True))
        unit = " ".join(filter(None, (dimension.units[pick] for dimension, pick in picks)))
        yield [
            *(dimension.labels[pick] for dimension, pick in picks),
            *[unit] * has_unit,
            _at(values, place),
            *[_at(statuses, place)] * bool(statuses),
            *(picks[at][0].codes[picks[at][1]] for at in coded),
        ]


def _places(values: Any, statuses: Any, sizes: list[int], declared: list[int]) -> Sequence[int]:
    total = math.prod(sizes)
    places: Sequence[int] = range(len(values))
    if isinstance(values, dict):
        places = sorted(map(int, {*values, *(statuses if isinstance(statuses, dict) else ())}))
        fits = not places or (places[0] >= 0 and places[-1] < total)
    else:
        fits = isinstance(values, list) and len(values) == total
    if not fits or sizes != declared or (isinstance(statuses, list) and 0 < len(statuses) != total):
        raise Unreadable(
            "json",
            "The values of this JSON-stat dataset do not fit its dimensions, so none can be "
            "placed. Fetch it again.",
        )
    return places


def _unravel(place: int, sizes: list[int]) -> list[int]:
    picks = []
    for size in reversed(sizes):
        place, pick = divmod(place, size)
        picks.append(pick)
    return picks[::-1]


def _at(values: Any, place: int) -> Any:
    if isinstance(values, dict):
        return values.get(str(place))
    return values[place] if isinstance(values, list) and values else values


def _dimension(name: str, described: Json) -> _Dimension:
    category = described["category"]
    index = category.get("index") or list(category["label"])
    codes = sorted(index, key=lambda code: int(index[code])) if isinstance(index, dict) else index
    codes = [cell(code)[0] for code in codes]
    units = category.get("unit") or {}
    return _Dimension(
        "unit" if name.lower() == "unit" else cell(described.get("label") or name)[0],
        codes,
        _labels(codes, category),
        [_unit(units.get(code) or {}) for code in codes],
    )


def _labels(codes: list[str], category: Json) -> list[str]:
    """Name each category by its path, and by its code too where two would be named alike."""
    written = category.get("label") or {}
    parents = {
        child: parent
        for parent, children in (category.get("child") or {}).items()
        for child in children
    }
    labels = []
    for code in codes:
        path = [code]
        while path[0] in parents and parents[path[0]] not in path:
            path.insert(0, parents[path[0]])
        labels.append(NESTING.join(cell(written.get(step) or step)[0] for step in path))
    counts = Counter(labels)
    return [
        f"{label} [{code}]" if counts[label] > 1 else label
        for code, label in zip(codes, labels, strict=True)
    ]


def _unit(unit: Any) -> str:
    if not isinstance(unit, dict):
        return cell(unit)[0]
    label, base = cell(unit.get("label"))[0], cell(unit.get("base") or unit.get("symbol"))[0]
    power = int(unit.get("multiplier") or 0)
    if power and base:
        return f"{Decimal(10) ** max(-30, min(power, 30)):f} {base}"
    if power:  # The label may or may not repeat the multiplier: a steward must decide.
        return f"{label} (multiplier 10^{power})"
    return label or base
