"""What `[notation]` in the settings says of categories that have no figure."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from stocktake.contracts.config.calculation import Calculation, Notation
from stocktake.contracts.fixes import page, setting
from stocktake.contracts.problem import InputProblem
from stocktake.methods.categories import lineage


@dataclass(frozen=True)
class Statements:
    valid: dict[str, Notation]  # By category.
    contradicted: dict[str, set[int]]  # The others, with the years in which they have a figure.

    def of(self, year: int, category: str) -> Notation | None:
        """Return what is stated of a category, or else of the nearest one above it."""
        found = (self.valid.get(code) for code in (lineage(category) if self.valid else ()))
        return next((each for each in found if each and each.covers(year)), None)

    def within(self, year: int, category: str) -> Iterator[tuple[str, Notation]]:
        """Yield what is stated of a category's parts."""
        for code, each in self.valid.items():
            if category in lineage(code)[1:] and each.covers(year):
                yield code, each

    @property
    def problems(self) -> Iterator[InputProblem]:
        for code, years in self.contradicted.items():
            when = f"{min(years)} to {max(years)}" if len(years) > 1 else min(years)
            found = (
                f"a notation key, but it has a figure in {when}. The figures count, and the key "
                "is not used."
            )
            yield InputProblem(
                "notation_contradicted",
                "warning",
                f"inventory.toml: [notation] gives {code} {found} Remove it, name a narrower "
                "category, or give the years that it holds for, as years = [..., ...].",
                "category",
                code,
                statement=f"{code} was given {found}",
                fixes=[
                    page("notation", "Limit the key to some years or a part", category=code),
                    setting(
                        "remove", "Remove the key", "No figure changes.", ["notation", code], None
                    ),
                ],
            )


def statements(emissions: Iterable[Mapping[str, Any]], settings: Calculation) -> Statements:
    """Return the statements of the settings, apart from those that a figure contradicts."""
    stated, contradicted = settings.notation, defaultdict(set)
    for row in emissions if stated else ():
        if row["co2e_tonnes"]:
            for code in lineage(row["category"]):
                if code in stated and stated[code].covers(row["year"]):
                    contradicted[code].add(row["year"])
    valid = {code: each for code, each in sorted(stated.items()) if code not in contradicted}
    return Statements(valid, dict(sorted(contradicted.items())))
