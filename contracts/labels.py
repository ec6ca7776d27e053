"""From labels as written to the series that they stand for."""

from copy import deepcopy
from functools import cache
from typing import NamedTuple

from stocktake.contracts import meaning as meanings
from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.figures import NESTING, SKIP, Fault, LabelMaps, Series
from stocktake.contracts.meaning import TOTAL, LabelMap, Meaning, look_up, normal, steps
from stocktake.contracts.text import key, quoted
from stocktake.contracts.units import Conversion, conversion
from stocktake.contracts.vocabulary import load

__all__ = ["Interpreter", "Reading", "interpret", "known", "lineage", "names", "normal"]

UNIT = "unit"
# A feed that shares a vocabulary may want only some of it: tables of slaughter have pigs too.
_ONLY = {"poultry": ("poultry", "ostrich", "emus")}


def names(vocabulary: str) -> tuple[str, ...]:
    """Return a vocabulary's canonical names."""
    return load(vocabulary).names


def lineage(vocabulary: str, name: str) -> tuple[str, ...]:
    """Return a name after those that it is a kind of, root first. An unknown one stands alone."""
    return load(vocabulary).lineage(name)


def known(vocabulary: str, text: str) -> str | None:
    """Return the name of a text's deepest known level, or None. It is SKIP for beehives."""
    table = load(vocabulary)
    for step in reversed(steps(text, {})):
        term = look_up(table, step.text) or look_up(table, step.text.partition("(")[0])
        if term:
            return term.name
    return None


class Reading(NamedTuple):
    """A series, with all that is wrong with it, the first to be mended first."""

    series: Series
    faults: tuple[Fault, ...]
    per: str  # "day" or "month" where the unit is a rate.


class Interpreter:
    """Reads one source's labels, and remembers each."""

    def __init__(self, feed: Feed, maps: LabelMaps, country: str | None) -> None:
        self.feed = feed
        self.maps = deepcopy(maps)
        self._country = country
        self._maps = {name: _label_map(name, table) for name, table in maps.items()}
        self._labels = {label.name: label for label in feed.labels}
        self._meaning = cache(self._understand)
        self._refined = cache(self._refine)
        self._conversion = cache(self._convert)
        self._fault = cache(self._label_fault)

    def read(self, written: dict[str, str], field: str, unit: str) -> Reading:
        texts = {name: text for name, text in written.items() if name in self._labels}
        own = [self._meaning(name, text) for name, text in texts.items()]
        stated = {name: text for meaning in own for name, text in meaning.stated.items()}
        implied = {name: text for meaning in own for name, text in meaning.implied.items()}
        unit_meant = unit if unit.strip() else implied.get(UNIT, "")
        converted, of_unit = self._conversion(field, unit_meant)
        for name, text in (of_unit | implied | stated).items():
            if name in self._labels and not texts.get(name, "").strip():
                texts[name] = text

        found = {name: self._meaning(name, texts.get(name, "")) for name in self._labels}
        labels = {name: "" if m.unknown else m.name for name, m in found.items()}
        paths: dict[str, tuple[str, ...]] = {}
        for label in self.feed.labels:
            name, meaning = label.name, found[label.name]
            if label.refines:
                whole = self._refined(label, texts.get(label.refines, ""), texts.get(name, ""))
                labels[label.refines] = "" if whole.unknown else whole.name
                labels[name] = meaning.name or NESTING.join(found[label.refines].classes)
                paths[label.refines] = whole.path or paths[label.refines]
            elif label.keyed and (name in written or name in stated or label.required):
                paths[name] = meaning.path if texts.get(name, "").strip() else ("",)
            elif label.keyed:
                paths[name] = ()

        item = self._labels[self.feed.item]
        kinds = load(item.vocabulary) if item.vocabulary and item.required else None
        is_mixed = kinds is not None and kinds.is_mixed(labels[item.name])
        skip = next((m.skip for m in found.values() if m.skip), "")
        skip = skip or (
            converted if isinstance(converted, str) else self._foreign(labels[item.name])
        )
        series = Series(
            written=dict(written),
            field=field,
            unit=unit,
            labels=labels,
            measure=converted.measure if isinstance(converted, Conversion) else None,
            factor=converted.factor if isinstance(converted, Conversion) else 1.0,
            paths=paths,
            totals=frozenset(
                n for n, m in found.items() if m.total or (is_mixed and n == item.name)
            ),
            of_which=any(meaning.of_which for meaning in found.values()),
            only_check=is_mixed or (kinds is not None and not paths[item.name]),
            rest=kinds.rest(labels[item.name]) if kinds else "",
            skip=skip,
        )
        faults = [self._fault(name, texts.get(name, "")) for name in self._labels]
        faults.append(converted if isinstance(converted, Fault) else self._basis_fault(series))
        per = converted.per if isinstance(converted, Conversion) else ""
        return Reading(series, () if skip else tuple(filter(None, faults)), per)

    def _understand(self, name: str, text: str) -> Meaning:
        label, label_map = self._labels[name], self._maps.get(name, {})
        if not text.strip() and "" in label_map:  # The user said what a blank means.
            text, label_map = "blank", {"blank": label_map[""]}
        if label.vocabulary:
            return meanings.in_vocabulary(self.feed, label, text, label_map)
        return meanings.as_written(label, text, label_map, self._country)

    def _refine(self, label: Label, parent_text: str, text: str) -> Meaning:
        parent = self._labels[label.refines or ""]
        whole, own = self._meaning(parent.name, parent_text), self._meaning(label.name, text)
        if not whole.path:
            return whole
        levels = steps(own.name, {})
        for step in levels:
            whole = meanings.subdivide(
                parent, whole, step._replace(total=own.total and step is levels[-1])
            )
        return whole

    def _convert(self, field: str, unit: str) -> tuple[Conversion | Fault | str, dict[str, str]]:
        """Return a unit's conversion, fault or reason to skip, and the labels that it implies."""
        exact = self.maps.get(UNIT, {}).get(unit.strip())
        mapped = _targets(UNIT, exact) if exact else self._maps.get(UNIT, {}).get(normal(unit), {})
        unit = mapped.get(UNIT, unit)
        if unit == SKIP:
            return f"its unit is mapped to {SKIP}", {}
        implied = {  # "TJ (net)"
            label.name: word
            for label in self.feed.labels
            for word in key(unit).split()
            if label.vocabulary and not label.keyed and known(label.vocabulary, word)
        }
        try:
            return conversion(self.feed, field, unit), implied | mapped
        except Refused as refusal:
            fault = Fault(refusal.rule, UNIT, unit, refusal.cause, refusal.mend, refusal.nearest)
            return fault, {}

    def _foreign(self, item: str) -> str:
        wanted, vocabulary = _ONLY.get(self.feed.name), self._labels[self.feed.item].vocabulary
        if wanted and vocabulary and item and lineage(vocabulary, item)[0] not in wanted:
            return f"not {self.feed.name}"
        return ""

    def _label_fault(self, name: str, text: str) -> Fault | None:
        label, meaning = self._labels[name], self._meaning(name, text)
        if meaning.unknown:
            return _unknown(label, text, meaning.unknown)
        if label.required and not (meaning.name or meaning.total):
            return Fault(
                "missing_label",
                name,
                "",
                f"There is no {name}.",
                f'Fill it in, or give it once for this source: constants = {{ {name} = "..." }}.',
            )
        return None

    def _basis_fault(self, series: Series) -> Fault | None:
        if series.labels.get("basis") != "" or series.measure is None:
            return None
        if self.feed.measure(series.measure).unit != "MJ":
            return None
        return Fault(
            "missing_basis",
            "basis",
            "",
            "An amount of energy may be net or gross calorific value, and this one does not say.",
            'Write "net" or "gross" in a basis column, or once for this source: '
            'constants = { basis = "net" }.',
        )


def _unknown(label: Label, text: str, unknown: str) -> Fault:
    nearest = load(label.vocabulary or "").nearest(unknown)
    cause = f"{quoted(text)} is not a known {label.name}."
    if normal(unknown) not in normal(text):
        cause = f"{quoted(text)} is mapped to {quoted(unknown)}, which is not a known {label.name}."
    example = nearest[0] if nearest else "..."
    mend = (
        f"Say once for this source what it means: "
        f'labels.{label.name} = {{ {quoted(text)} = "{example}" }}, '
        f'or map it to "{TOTAL}" or "{SKIP}".'
    )
    if nearest:
        mend = f"The nearest known: {', '.join(nearest)}. {mend}"
    return Fault("unknown_label", label.name, text.strip(), cause, mend, nearest)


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
) -> tuple[Series, Fault | None]:
    """Return what a set of labels, a field and a unit mean, and the first thing wrong with them."""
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
