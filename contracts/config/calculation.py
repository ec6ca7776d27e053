"""The settings that affect the calculation, and therefore a snapshot's id.

A new setting also needs an entry in `warehouse/snapshots/baseline.py`, for older snapshots.
"""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, create_model, field_validator, model_validator

from stocktake.contracts.config.filling import Filling
from stocktake.contracts.config.model import Settings
from stocktake.contracts.sectors import declared
from stocktake.contracts.text import plain, read_table

Edition = Literal[2006, 2019]

# The subjects of `[editions]`, with their titles. For key categories it picks the trend equation.
SUBJECTS = dict(sorted(declared("editions"))) | {"key_categories": "Key categories"}

if TYPE_CHECKING:

    class Editions(Settings):
        def __getattr__(self, subject: str) -> Edition: ...

else:
    Editions = create_model(
        "Editions",
        __base__=Settings,
        __module__=__name__,
        __doc__="`[editions]`: the 2006 IPCC Guidelines or their 2019 Refinement, by subject.",
        **dict.fromkeys(SUBJECTS, (Edition, 2006)),
    )


class Notation(Settings):
    """An entry of `[notation]`: why a category has no figure."""

    key: Literal["NO", "NA", "IE", "NE"]
    reason: str = Field(pattern=r"\S")  # For IE, it says where the emissions are included.
    years: tuple[int, int] | None = None  # By default, all.

    @field_validator("years")
    @classmethod
    def _first_to_last(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        return _in_order(years)

    def covers(self, year: int) -> bool:
        return self.years is None or self.years[0] <= year <= self.years[1]


class Calculation(Settings):
    """Top-level settings of `inventory.toml`.

    The names in `methods` and `traits` are checked when the parameters are loaded.
    """

    country: str
    gwp: Literal["SAR", "AR4", "AR5", "AR6"] = "AR5"
    years: tuple[int, int] | None = None
    methods: dict[str, str | dict[str, str]] = {}  # By subject, or by subject and item.
    editions: Editions = Editions()
    traits: dict[str, str] = {}  # These override the country's row in `methods/countries.csv`.
    filling: tuple[Filling, ...] = ()
    use_reported: tuple[str, ...] = ()  # The categories whose reported figures enter the totals.
    splice: dict[str, Literal["remainder", "whole", "calculated", "add"]] = {}  # By category.
    notation: dict[str, Notation] = {}  # By category.
    base_year: int | None = None  # By default, the first complete year.

    @field_validator("country")
    @classmethod
    def _iso_code(cls, text: str) -> str:
        countries = {row["code"]: row["name"] for row in read_table("country_codes")}
        if (code := text.strip().upper()) in countries:
            return code
        names = {plain(name): code for code, name in countries.items()} | {"uk": "GB"}
        close = [names[name] for name in get_close_matches(plain(text), names, n=1, cutoff=0.75)]
        example = next((each for each in (*close, code[:2]) if each in countries), "NA")
        raise ValueError(
            f'"{text}" is not a country\'s two-letter ISO 3166 code, such as "{example}" for '
            f"{countries[example]}"
        )

    @field_validator("traits", mode="before")
    @classmethod
    def _as_text(cls, traits: Any) -> Any:
        """Let a temperature be written as a number."""
        if not isinstance(traits, dict):
            return traits
        return {
            name: str(round(value)) if isinstance(value, int | float) else value
            for name, value in traits.items()
        }

    @field_validator("use_reported", mode="before")
    @classmethod
    def _known_categories(cls, given: Any) -> Any:
        return category_codes(given)

    @field_validator("splice", "notation", mode="before")
    @classmethod
    def _by_category(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        entries = dict(by_code(given))
        _check_codes(list(entries), '"3.A", in quotes')
        return dict(sorted(entries.items()))

    @field_validator("years")
    @classmethod
    def _first_to_last(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        return _in_order(years)

    @model_validator(mode="after")
    def _consistent(self) -> "Calculation":
        if self.base_year and self.years and not self.years[0] <= self.base_year <= self.years[1]:
            raise ValueError(
                f"base_year is {self.base_year}, outside years, {list(self.years)}. Change either"
            )
        for code in self.splice:
            ends = [(f"{code}.", f"{used}.") for used in self.use_reported]
            if not any(a.startswith(b) or b.startswith(a) for a, b in ends):
                raise ValueError(
                    f'[splice] names "{code}", whose reported figures are not used. Add it to '
                    "use_reported, or remove it here"
                )
        return self


def _in_order(years: tuple[int, int] | None) -> tuple[int, int] | None:
    if years and years[0] > years[1]:
        raise ValueError(f"the first year comes first: write [{years[1]}, {years[0]}]")
    return years


def category_codes(given: object) -> list[str]:
    codes = [str(code) for code in given] if isinstance(given, list | tuple) else [str(given)]
    _check_codes(codes, '["2", "5.A"]')
    return sorted(set(codes))


def _check_codes(codes: list[str], example: str) -> None:
    if unknown := set(codes) - {row["name"] for row in read_table("category")}:
        raise ValueError(f'"{min(unknown)}" is no CRT category. Write codes as {example}')


def by_code(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a table's entries. TOML reads a code without quotes, 3.A, as tables within tables."""
    for name, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & Notation.model_fields.keys():
            yield from by_code(value, f"{above}{name}.")
        else:
            yield f"{above}{name}", value
