"""Parses and validates one row of a country's parameter file."""

import math
import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.parsing.labels import STATE
from stocktake.contracts.parsing.meaning import look_up
from stocktake.contracts.parsing.values import read_number
from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import quoted
from stocktake.methods.categories import CATEGORIES, NON_ENERGY
from stocktake.methods.engine.choice import suggestion
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.matching import BLANK, fold
from stocktake.methods.engine.registry import all_parameters, methods_using
from stocktake.methods.parameters.files import EXTRA, REQUIRED, snake
from stocktake.methods.sectors.energy.fuel.products import GASES
from stocktake.methods.vocabularies import vocabulary_of

# Half the 95% range, as a share of the value: Scholes et al. (2005), Table 1, note 4.
UNCERTAINTY_CLASSES = {"L": 0.05, "M": 0.15, "H": 0.35, "VH": 0.75}
DISTRIBUTIONS = ("normal", "lognormal", "uniform", "triangular")
OWN_COLUMNS = (
    *REQUIRED,
    "from_year",
    "to_year",
    "low",
    "high",
    "uncertainty",
    "distribution",
    "note",
)
_UNIT_WORDS = {
    **dict.fromkeys(["y", "a", "year", "years", "annum"], "yr"),
    **dict.fromkeys(["d", "days"], "day"),
    **dict.fromkeys(["litre", "liter", "litres", "liters"], "l"),
    **dict.fromkeys(["tonne", "tonnes"], "t"),
    **dict.fromkeys(["hd", "animal", "bird"], "head"),
    **dict.fromkeys(["cap", "capita"], "person"),
    "per": "/",
    "percent": "%",
}
_NO_UNIT = {"fraction", "share", "ratio", "proportion", "dimensionless", "1", "-"}


class Row:
    """Reads a row's cells into `values`, and lists what is wrong with them in `faults`.

    An invalid row stays in the table with no value, under the name and labels that it most likely
    meant. The emissions that it was written for are then NE, and don't silently use the default.
    """

    def __init__(
        self, cells: Mapping[str, str], decimal: str | None, fixed: Mapping[str, Collection[str]]
    ) -> None:
        """`fixed` has every column that may be a label, with its values if they are a fixed set."""
        self.cells = cells
        self.decimal = decimal
        self.fixed = fixed
        self.faults: list[tuple[str, str, str]] = []  # Rule, column and message.
        self.values: dict[str, Any] = {"note": cells.get("note", "")}
        self.parameter = self._parameter()
        if self.parameter is not None:
            self._read(self.parameter)

    def _fault(self, rule: str, column: str, words: str) -> None:
        self.faults.append((rule, column, words))

    def _parameter(self) -> Parameter | None:
        text, known = self.cells.get("name", ""), all_parameters()
        by_volume = known.get(f"{snake(text)}_by_volume")
        if by_volume and _has_unit(by_volume, self.cells.get("unit", "")) and self._may_be_gas():
            return by_volume  # A calorific value in MJ/m3 needs no longer name.
        if snake(text) in known:
            return known[snake(text)]
        words = f"{quoted(text)} is not a parameter. {suggestion(snake(text), known)}"
        self._fault("unknown_parameter", "name", words if text else "It has no name. Give it one.")
        return known.get(_surely(snake(text), known))

    def _may_be_gas(self) -> bool:
        term = look_up(load("product"), item) if (item := self.cells.get("item")) else None
        return term is None or term.name in GASES

    def _read(self, parameter: Parameter) -> None:
        if EXTRA in self.cells:
            words = "It has more cells than headings. Put text that has a comma in quotation marks."
            self._fault("extra_cells", EXTRA, words)
        self.values |= {"name": parameter.name, "unit": parameter.unit}
        self._labels(parameter)
        self._years()
        self._unit(parameter)
        value = self._value(parameter)
        self._range(parameter, value)
        self.values["source"] = self.cells.get("source", "")
        if "source" not in self.cells:
            self._fault("no_source", "source", "It has no source. Say where the value comes from.")
        unknown = set(self.cells) - set(OWN_COLUMNS) - set(self.fixed)
        self.values["value"] = math.nan if self.faults or unknown else value

    def _labels(self, parameter: Parameter) -> None:
        for column in self.fixed:
            if text := self.cells.get(column):
                vocabulary = vocabulary_for(parameter, column)
                self.values[column] = self._label(parameter, column, text, vocabulary)
        if parameter.over and parameter.over not in self.cells:
            words = f"It doesn't say which {parameter.over} it is for. Add that in its own column."
            self._fault("missing_label", parameter.over, words)

    def _label(self, parameter: Parameter, column: str, text: str, vocabulary: str | None) -> str:
        if text.casefold() in (BLANK, UNALLOCATED):
            return text.casefold()
        if column == "category":
            return self._category(parameter, text)
        known = self.fixed[column]
        if vocabulary:
            term = look_up(load(vocabulary), text)
            known = load(vocabulary).names
            if term and term.name in known:
                if STATE in term.sets and parameter.name.endswith("_by_volume"):
                    words = (
                        f"A calorific value per m3 of {quoted(text)} would apply to all "
                        f"{term.name}. If it is that of the gas at standard conditions, write "
                        f"{term.name} as the item."
                    )
                    self._fault("unknown_label", column, words)
                self.values = term.sets | self.values  # "Sows" sets a class as well as a species.
                return term.name
        if found := next((name for name in known if fold(name) == fold(text)), None):
            return found
        if not known:
            return text
        words = f"{quoted(text)} is not a known {vocabulary or column}."
        self._fault("unknown_label", column, f"{words} {suggestion(snake(text), known)}")
        return _surely(snake(text), known) or text

    def _category(self, parameter: Parameter, text: str) -> str:
        codes = {_code(code): code for code in reversed(CATEGORIES)}
        code = text if text in CATEGORIES else codes.get(_code(text), "")
        if snake(text) in (NON_ENERGY, "non_energy_use"):
            return NON_ENERGY
        if parameter.over != "category" and code:
            return code
        if code.startswith(("1.A", "1.D.1", "1.D.2")):
            return code
        kind = "category of fuel use" if parameter.over == "category" else "category"
        words = f"{quoted(text)} is not a known {kind}. Write a CRT code, such as 1.A.3.b."
        self._fault("unknown_label", "category", words)
        return "" if parameter.over == "category" else text

    def _years(self) -> None:
        years = {}
        for column in ("from_year", "to_year"):
            if text := self.cells.get(column):
                if not re.fullmatch(r"[12]\d{3}([.,]0+)?", text):
                    self._fault(
                        "not_a_year",
                        column,
                        f"{quoted(text)} is not a year. Write all four digits.",
                    )
                    return
                years[column] = int(text[:4])
        if years.get("from_year", 0) > years.get("to_year", 9999):
            self._fault("not_a_year", "from_year", "Its from_year is after its to_year. Swap them.")
        else:
            self.values |= years

    def _number(self, column: str) -> float:
        text = self.cells.get(column, "")
        number = read_number(text, self.decimal)
        if number.problem == "ambiguous_number":
            words = (
                "may have a decimal or a thousands mark. Remove a thousands mark, or add a 0 "
                "after the decimals."
            )
            self._fault(number.problem, column, f"{quoted(text)} {words}")
        elif number.problem or math.isnan(number.value):
            words = "is not a number. For a true zero, write 0 and give the reason as the source."
            self._fault("not_a_number", column, f"The {column} {quoted(text)} {words}")
        else:
            return number.value
        return math.nan

    def _value(self, parameter: Parameter) -> float:
        share = _share(self.cells.get("value", "")) if parameter.classes else None
        value = self._number("value") if share is None else round(100 * share, 9)
        least, most = _bounds(parameter)
        if value < least or value > most:
            bound = f"less than {least:g}" if value < least else f"more than {most:g}"
            words = f"{parameter.name} cannot be {bound} {parameter.unit}. Check the value's unit."
            self._fault("out_of_range", "value", words)
        return value

    def _unit(self, parameter: Parameter) -> None:
        text = self.cells.get("unit", "")
        if not _has_unit(parameter, text):
            found = f"not in {quoted(text)}" if text else "and this row gives no unit"
            words = f"{parameter.name} is in {parameter.unit}, {found}. Convert the value to it."
            self._fault("wrong_unit", "unit", words)

    def _range(self, parameter: Parameter, value: float) -> None:
        given = {
            name: self.cells[name] for name in ("uncertainty", "low", "high") if name in self.cells
        }
        shares = {_share(text) for text in given.values()}
        if set(given) == {"uncertainty"} and shares == {None}:
            shares = {self._bare_percentage(given["uncertainty"])}
        low, high = math.nan, math.nan
        if len(shares) == 1 and (share := shares.pop()) is not None:
            least, most = _bounds(parameter)
            low, high = (
                max(value - abs(value) * share, least),
                min(value + abs(value) * share, most),
            )
        elif set(given) == {"low", "high"}:
            low, high = self._number("low"), self._number("high")
            if low > value or value > high:
                self._fault("bad_range", "low", "Its value is not between its low and its high.")
        elif given:
            words = "Give its range as both low and high, or as an uncertainty: L, M, H, VH or 20%."
            self._fault("bad_range", next(iter(given)), words)
        distribution = snake(self.cells.get("distribution", "")).replace("_", "")
        if distribution and distribution not in DISTRIBUTIONS:
            words = f"Its distribution is not known. {suggestion(distribution, DISTRIBUTIONS)}"
            self._fault("unknown_distribution", "distribution", words)
        if not self.faults:
            self.values |= {"low": low, "high": high, "distribution": distribution}

    def _bare_percentage(self, text: str) -> float | None:
        """Return the share that a number without a percent sign stands for: 0.1 for "10"."""
        number = read_number(re.sub(r"^(?:±|\+/-) ?", "", text), self.decimal)
        if number.problem or not number.value >= 0:
            return None
        if 0 < number.value < 1:  # A spreadsheet may save 10% as 0.1.
            words = (
                f"Its uncertainty {quoted(text)} may be {number.value:g}% or "
                f"{100 * number.value:g}%. Write it with a percent sign."
            )
            self._fault("bad_range", "uncertainty", words)
        return number.value / 100


def _surely(text: str, known: Collection[str]) -> str:
    """Return the known name that a text most likely misspells; "" if none is close."""
    return next(iter(get_close_matches(text, known, n=1, cutoff=0.8)), "")


def _code(category: str) -> str:
    return re.sub(r"[.\s]", "", category).casefold()


def _bounds(parameter: Parameter) -> tuple[float, float]:
    least = -math.inf if parameter.minimum is None else parameter.minimum
    return least, math.inf if parameter.maximum is None else parameter.maximum


def _share(text: str) -> float | None:
    """Return half a range as a share of the value, from a class or a percentage."""
    if percent := re.fullmatch(r"(?:±|\+/-)? ?(\d+(?:[.,]\d+)?) ?%", text):
        return float(percent[1].replace(",", ".")) / 100
    return UNCERTAINTY_CLASSES.get(text.upper())


def _has_unit(parameter: Parameter, text: str) -> bool:
    return _unit(text) in map(_unit, (parameter.unit, *parameter.spellings))


def _unit(text: str) -> str:
    """Return a unit in a standard spelling, so that equal units compare equal."""
    text = re.sub(r"\bMg\b", "t", text).translate(str.maketrans("²³₂₄", "2324", "^")).casefold()
    words = [_UNIT_WORDS.get(word, word) for word in re.findall(r"[^\s/]+|/", text)]
    return "fraction" if "".join(words) in _NO_UNIT else "".join(words)


def vocabulary_for(parameter: Parameter, label: str) -> str | None:
    """Return the vocabulary of a column in a parameter's rows."""
    return parameter.items if label == "item" else vocabulary_of(label, _feeds(parameter.name))


@cache
def _feeds(name: str) -> list[str]:
    return [feed for method in methods_using(all_parameters()[name]) for feed in method.feeds]
