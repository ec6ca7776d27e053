"""Where reported and calculated figures cover the same things, and which of them count."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.fixes import Fix, setting
from stocktake.contracts.parsing.labels import lineage as kinds
from stocktake.methods.categories import LAND_USE, lineage

WHOLE, REMAINDER, ADDED = "reported", "remainder", "added"  # The items of reported emissions.
ALIKE = 1.5  # Two estimates within this factor of each other are taken to be of the same thing.
NOTICEABLE = 0.01  # The share by which a reported figure must be larger to be worth a warning.
CHOICES = {
    "remainder": (
        "Count the calculated figures, and the rest of the reported one",
        "Their sum is the reported figure.",
    ),
    "whole": ("Count the reported figure alone", "The calculated figures are left out."),
    "calculated": ("Count the calculated figures alone", "The reported figure is left out."),
    "add": ("Count both", "They cover different things, and are added."),
}

Figure = tuple[int, str, str]  # Year, category and gas.
Tonnes = Mapping[Figure, float]  # Of CO2e; NaN where there is only a notation key.


@dataclass(frozen=True)
class Overlap:
    """The figures of one year that cover the same things."""

    year: int
    category: str  # The broadest among them.
    calculated: tuple[Figure, ...]
    reported: tuple[Figure, ...]
    calculated_tonnes: float
    reported_tonnes: float
    chosen: str | None  # In `[splice]`.

    @property
    def is_wider(self) -> bool:
        """Tell whether the reported figure is of a broader category, or of more gases."""
        return not set(self.reported) <= set(self.calculated) and any(
            (code == self.category and code not in {own[1] for own in self.calculated})
            or gas not in {own[2] for own in self.calculated}
            for _, code, gas in self.reported
        )

    @property
    def has_remainder(self) -> bool:
        """In land use, what is left of a whole may be an emission or a removal."""
        if self.category.startswith(LAND_USE) and self.is_wider:
            return bool(self.reported_tonnes)
        return bool(self.reported_tonnes) and self.calculated_tonnes / self.reported_tonnes < 1

    @property
    def choice(self) -> str:
        """Return what counts. Unless the user says, a like estimate replaces the reported one."""
        if self.chosen and (self.reported_tonnes or self.chosen != "whole"):
            return self.chosen
        is_part = abs(self.calculated_tonnes) * ALIKE < abs(self.reported_tonnes)
        return "remainder" if self.has_remainder and (self.is_wider or is_part) else "calculated"

    @property
    def needs_a_choice(self) -> bool:
        if self.chosen or not self.reported_tonnes:
            return False
        return self.is_wider or self.calculated_tonnes / self.reported_tonnes < 1 - NOTICEABLE


def chosen_for(category: str, settings: Calculation) -> str | None:
    return next((settings.splice[c] for c in lineage(category) if c in settings.splice), None)


def overlaps(calculated: Tonnes, reported: Tonnes, settings: Calculation) -> Iterator[Overlap]:
    """Yield each set of figures that overlap.

    A calculated figure meets those reported for its parts, and the nearest that contains it. One
    further up is what was reported beyond the listed parts, and so doesn't contain it.
    """
    under: dict[Figure, list[Figure]] = defaultdict(list)
    for year, code, gas in reported:
        for above in lineage(code):
            under[year, above, gas].append((year, code, gas))
    sets: dict[Figure, tuple[set[Figure], set[Figure]]] = {}  # By reported figure.
    for figure in calculated:
        year, code, gas = figure
        gases = kinds("gas", gas)[::-1]
        met = {each for name in gases for each in under.get((year, code, name), ())}
        wider = [(year, up, name) for up in lineage(code) for name in gases]
        met.update([each for each in wider if each in reported][:1])
        ours, theirs = {figure}, set(met)
        for each in met & sets.keys():
            ours, theirs = ours | sets[each][0], theirs | sets[each][1]
        sets |= dict.fromkeys(theirs, (ours, theirs))
    for first, (ours, theirs) in sorted(sets.items()):
        if first == min(theirs):
            category = min((code for _, code, _ in ours | theirs), key=lambda c: len(lineage(c)))
            yield Overlap(
                first[0],
                category,
                tuple(sorted(ours)),
                tuple(sorted(theirs)),
                _sum(calculated, ours),
                _sum(reported, theirs),
                chosen_for(category, settings),
            )


def _sum(tonnes: Tonnes, figures: set[Figure]) -> float:
    return math.fsum(tonnes[each] for each in figures if not math.isnan(tonnes[each]))


def warning(category: str, found: list[Overlap]) -> str:
    """Return the message for a category's overlaps that need a choice."""
    worst = max(found, key=lambda each: abs(each.reported_tonnes - each.calculated_tonnes))
    years = len({each.year for each in found})
    outcome = (
        "The calculated figures count, and so does the rest of the reported one, as the item "
        f'"{REMAINDER}".'
        if worst.choice == "remainder"
        else "The calculated figures count, and the reported one is left out."
    )
    if worst.is_wider and not worst.has_remainder:
        outcome += " So the totals lack any other parts that it includes."
    return (
        f"{category} is both reported and calculated"
        + (f" in {years} years" if years > 1 else "")
        + f". For {worst.year}, {worst.reported_tonnes:,.0f} t CO2e is reported, and "
        f"{worst.calculated_tonnes:,.0f} t is calculated for it or its parts. {outcome}"
    )


def advice(category: str) -> str:
    return (
        f'To choose, write "{category}" = "..." under [splice] in inventory.toml: "remainder" '
        'keeps the rest of the reported figure, "whole" keeps it all in place of the calculated '
        'ones, "calculated" leaves it out, and "add" counts both, if they cover different things.'
    )


def fixes(category: str) -> list[Fix]:
    return [setting(name, *words, ["splice", category], name) for name, words in CHOICES.items()]
