"""Interpreting labels and a unit, as written, as a series."""

import re
from copy import deepcopy
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.figures import NESTING, SKIP, LabelMaps, RowFault, Series
from stocktake.contracts.parsing import category_codes, gases
from stocktake.contracts.parsing import meaning as meanings
from stocktake.contracts.parsing.category_codes import CATEGORY, SCHEME
from stocktake.contracts.parsing.meaning import (
    LabelMap,
    Meaning,
    find,
    normal,
    steps,
    with_use_below,
)
from stocktake.contracts.parsing.naming import named
from stocktake.contracts.parsing.offers import unknown_label
from stocktake.contracts.parsing.units import conversion, mapped_conversion, scale_in
from stocktake.contracts.reference.vocabulary import TOTAL, load
from stocktake.contracts.text import BLANK, key, quoted

__all__ = ["Interpretation", "Interpreter", "interpret", "known", "lineage", "names", "normal"]

UNIT = "unit"
PRODUCT_THEN_FLOW = " - "  # As in the UN's "Fuel oil - Imports".
STATE = "state"  # Set by the synonyms of a fuel that is not in its usual state, such as LNG.


def names(vocabulary: str) -> tuple[str, ...]:
    """Return a vocabulary's canonical names."""
    return load(vocabulary).names


def lineage(vocabulary: str, name: str) -> tuple[str, ...]:
    """Return a name's ancestors, root first, then the name. An unknown name has no ancestors."""
    return load(vocabulary).lineage(name)


def known(vocabulary: str, text: str) -> str | None:
    """Return the name of a text's deepest known level, or None. It is SKIP for beehives."""
    table = load(vocabulary)
    for step in reversed(steps(with_use_below(table, text, {}), {})):
        if vocabulary == CATEGORY and (category := category_codes.nearest(step.whole)):
            return category
        for form in (step.whole, step.text, step.text.partition("(")[0]):
            if term := find(table, form):
                return term.name
    return None


class Wording(Enum):
    """How a series' item is written."""

    NAME = auto()  # As the whole kind, or with no vocabulary.
    SYNONYM = auto()
    LONGER = auto()  # With further words.
    MAPPED = auto()  # The source's map lists it.


class Interpretation(NamedTuple):
    """A series and all its faults, in the order in which they should be fixed."""

    series: Series
    faults: tuple[RowFault, ...]
    per: str  # "day" or "month" where the unit is a rate.


class _Scale(NamedTuple):
    """What a field's unit means, after the user's map."""

    implied: dict[str, str]
    measure: str | None = None
    factor: float = 1.0
    per: str = ""
    fault: RowFault | None = None
    skip: str = ""


class Interpreter:
    """Interprets one source's labels, and caches each result."""

    def __init__(self, feed: Feed, maps: LabelMaps, country: str | None) -> None:
        self.feed = feed
        self.maps = deepcopy(maps)
        self._country = country
        self._maps = {name: _label_map(name, table) for name, table in maps.items()}
        self._labels = {label.name: label for label in feed.labels}
        item = self._labels[feed.item]
        self._kinds = load(item.vocabulary) if item.vocabulary and item.required else None
        self._meaning = cache(self._understand)
        self._refined = cache(self._refine)
        self._conversion = cache(self._convert)
        self._wording = cache(self._word)
        self._fault = cache(self._label_fault)

    def read(self, written: dict[str, str], field: str, unit: str) -> Interpretation:
        if self.feed.is_balance and "flow" not in written and (item := written.get("product")):
            product, _, flow = item.partition(PRODUCT_THEN_FLOW)
            written = written | {"product": product, "flow": flow} if flow else written
        scheme = self._meaning(SCHEME, written[SCHEME], "").name if SCHEME in written else ""
        own = [self._meaning(n, text, scheme) for n, text in written.items() if n in self._labels]
        stated = {name: text for meaning in own for name, text in meaning.stated.items()}
        implied = {name: text for meaning in own for name, text in meaning.implied.items()}
        said = unit if unit.strip() else implied.get(UNIT, "")
        if normal(said) not in self._maps.get(UNIT, {}):
            said = implied.get(f"{UNIT}:{said.strip()}", said)
        scaled = self._conversion(field, said)
        for inside in filter(None, (meaning.unit for meaning in own)):
            scaled = self._with_named_unit(field, unit, inside, scaled)
        given = {name: text for name, text in written.items() if text.strip()}
        texts = dict.fromkeys(self._labels, "") | scaled.implied | implied | stated | given
        found = {name: self._meaning(name, texts[name], scheme) for name in self._labels}
        labels, paths = self._labels_and_paths(texts, found, {*written, *stated}, scheme)

        item = self.feed.item
        is_mixed = self._kinds is not None and self._kinds.is_mixed(labels[item])
        skips = (*(m.skip for m in found.values()), scaled.skip, self._unwanted(labels))
        series = Series(
            written=dict(written),
            field=field,
            unit=unit,
            labels=labels,
            measure=scaled.measure,
            factor=scaled.factor,
            paths=paths,
            totals=frozenset(n for n, m in found.items() if m.total or (is_mixed and n == item)),
            of_which="of_which" in implied or any(meaning.of_which for meaning in found.values()),
            only_check=is_mixed or (self._kinds is not None and not paths[item]),
            covers={name: list(m.covers) for name, m in found.items() if m.covers},
            rest=self._kinds.rest(labels[item]) if self._kinds else "",
            skip=next(filter(None, skips), ""),
        )
        faults = [self._fault(name, texts[name], scheme) for name in self._labels]
        faults.append(
            scaled.fault or self._basis_fault(series) or self._state_fault(series, implied)
        )
        if gases.GAS in labels and not any(faults):
            series, fault = gases.counted(series, implied)
            faults.append(fault)
        return Interpretation(
            series, () if series.skip else tuple(filter(None, faults)), scaled.per
        )

    def wording(self, series: Series) -> Wording:
        return self._wording(series.written.get(self.feed.item, ""), series.labels[self.feed.item])

    def _word(self, text: str, name: str) -> Wording:
        levels = steps(text, self._maps.get(self.feed.item, {}))
        if not (self._kinds and levels) or key(levels[-1].text) == key(name):
            # "Other cattle" leaves out the kinds that stand beside it.
            return Wording.SYNONYM if name.startswith("other_") else Wording.NAME
        if levels[-1].mapped:
            return Wording.MAPPED
        longer = named(self._kinds, levels[-1].text)
        return Wording.LONGER if longer and len(longer.phrases) > 1 else Wording.SYNONYM

    def _labels_and_paths(
        self, texts: dict[str, str], found: dict[str, Meaning], in_file: set[str], scheme: str
    ) -> tuple[dict[str, str], dict[str, tuple[str, ...]]]:
        """Return the mapped labels and their label paths."""
        labels = {name: "" if meaning.unknown else meaning.name for name, meaning in found.items()}
        paths: dict[str, tuple[str, ...]] = {}
        for name, label in self._labels.items():
            if parent := label.refines:
                whole = self._refined(label, texts[parent], texts[name], scheme)
                labels[parent] = "" if whole.unknown else whole.name
                labels[name] = labels[name] or NESTING.join(found[parent].classes)
                paths[parent] = whole.path or paths[parent]
            elif label.keyed and (name in in_file or label.required):
                paths[name] = found[name].path or (() if found[name].total else ("",))
            elif label.keyed:
                paths[name] = ()
        return labels, paths

    def _understand(self, name: str, text: str, scheme: str) -> Meaning:
        label, label_map = self._labels[name], self._maps.get(name, {})
        if not text.strip() and "" in label_map:  # The user said what a blank means.
            text, label_map = "blank", {"blank": label_map[""]}
        if label.vocabulary == CATEGORY:
            return category_codes.understand(text, label_map, scheme)
        if label.vocabulary:
            return meanings.in_vocabulary(self.feed, label, text, label_map)
        return meanings.as_written(label, text, label_map, self._country)

    def _refine(self, label: Label, parent_text: str, text: str, scheme: str) -> Meaning:
        parent = self._labels[label.refines or ""]
        whole = self._meaning(parent.name, parent_text, scheme)
        own = self._meaning(label.name, text, scheme)
        if not whole.path:
            return whole
        levels = steps(own.name, {})
        for step in levels:
            whole = meanings.subdivide(
                parent, whole, step._replace(total=own.total and step is levels[-1])
            )
        return whole

    def _convert(self, field: str, unit: str) -> _Scale:
        exact = self.maps.get(UNIT, {}).get(unit.strip())
        mapped = _targets(UNIT, exact) if exact else self._maps.get(UNIT, {}).get(normal(unit), {})
        written, unit = unit, mapped.get(UNIT, unit)
        if unit == SKIP:
            return _Scale({}, skip=f"its unit is mapped to {SKIP}")
        implied = {  # "TJ (net)"
            label.name: word
            for label in self.feed.labels
            for word in re.findall(r"\w+", unit)
            if label.vocabulary and not label.keyed and known(label.vocabulary, word)
        }
        try:
            if UNIT in mapped:
                return _Scale(implied | mapped, *mapped_conversion(self.feed, field, written, unit))
            return _Scale(implied | mapped, *conversion(self.feed, field, unit))
        except Refused as refusal:
            value = written if refusal.rule == "conflicting_unit" else unit
            fault = RowFault(refusal.rule, UNIT, value, refusal.cause, refusal.fix, refusal.nearest)
            return _Scale({}, fault=fault)

    def _with_named_unit(self, field: str, unit: str, inside: str, scaled: _Scale) -> _Scale:
        """Use a unit that is written inside a label. It is a fault if the row's unit differs."""
        own = self._conversion(field, inside)
        if not unit.strip():
            return own
        if not scaled.measure or own[1:] == scaled[1:]:
            return scaled
        if not own.measure and scale_in(inside) in (1, scale_in(unit)):
            return scaled
        fault = RowFault(
            "conflicting_unit",
            UNIT,
            unit,
            f"Its label says {quoted(inside)}, but its unit is {quoted(unit)}.",
            "Correct the one that is wrong. If it is the label, map that once for this source to "
            f'its name and its unit: {{ {self.feed.item} = "{BLANK}", unit = "{BLANK}" }}.',
        )
        return _Scale({}, fault=fault)

    def _unwanted(self, labels: dict[str, str]) -> str:
        """Return the reason to skip a name that the feed leaves out, such as pigs in poultry."""
        for label in self.feed.labels:
            if label.only and labels[label.name] not in ("", *label.only):
                return f"not {self.feed.name}"
        return ""

    def _label_fault(self, name: str, text: str, scheme: str) -> RowFault | None:
        label, meaning = self._labels[name], self._meaning(name, text, scheme)
        if meaning.unknown:
            return unknown_label(self.feed, label, text, meaning.unknown)
        if label.required and not (meaning.name or meaning.total):
            return RowFault(
                "missing_label",
                name,
                "",
                f"There is no {name}.",
                f'Fill it in, or give it once for this source: constants = {{ {name} = "..." }}.',
            )
        return None

    def _basis_fault(self, series: Series) -> RowFault | None:
        if series.labels.get("basis") != "" or series.measure is None:
            return None
        if self.feed.measure(series.measure).unit != "MJ":
            return None
        return RowFault(
            "missing_basis",
            "basis",
            "",
            "An amount of energy may be net or gross calorific value, and this one does not say.",
            'Write "net" or "gross" in a basis column, or once for this source: '
            f'constants = {{ basis = "{BLANK}" }}.',
        )

    def _state_fault(self, series: Series, implied: dict[str, str]) -> RowFault | None:
        """A fuel has one density, which a volume of it in another state does not have."""
        if STATE not in implied or self.feed.measure(series.measure or "").unit != "L":
            return None
        item = self.feed.item
        text, name = series.written.get(item, "").strip(), series.labels[item]
        return RowFault(
            "ambiguous_unit",
            item,
            text,
            f"{quoted(text)} is {implied[STATE]}, so its volume may hold hundreds of times more or "
            f"less fuel than the density of {name} gives.",
            "Give it by mass or energy, or say for this source what its unit weighs: "
            f'labels.unit = {{ {quoted(series.unit)} = "{BLANK} kg" }}. If the volume has already '
            f"been converted to the fuel's usual state, map the label to {name}.",
        )


def _targets(name: str, target: str | dict[str, str]) -> dict[str, str]:
    given = {name: target} if isinstance(target, str) else target
    return {
        label: text.strip().lower() if text.strip().lower() in (TOTAL, SKIP) else text.strip()
        for label, text in given.items()
    }


def _label_map(name: str, table: dict[str, str | dict[str, str]]) -> LabelMap:
    return {normal(text): _targets(name, target) for text, target in table.items()}


_INTERPRETERS: dict[str, tuple[str | None, Interpreter]] = {}


def interpret(
    feed: Feed,
    written: dict[str, str],
    field: str,
    unit: str,
    maps: LabelMaps,
    country: str | None,
) -> tuple[Series, RowFault | None]:
    """Return what a set of labels, a field and a unit mean, and their first fault."""
    last_country, interpreter = _INTERPRETERS.get(feed.name, (None, None))
    if not interpreter or (interpreter.feed, interpreter.maps, last_country) != (
        feed,
        maps,
        country,
    ):
        interpreter = Interpreter(feed, maps, country)
        _INTERPRETERS[feed.name] = country, interpreter
    series, faults, _ = interpreter.read(written, field, unit)
    return series, faults[0] if faults else None
