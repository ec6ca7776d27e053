"""The settings that affect the calculation, and therefore a snapshot's id.

A new setting also needs an entry in `warehouse/snapshots/baseline.py`, for older snapshots.
"""

from difflib import get_close_matches
from typing import Any, Literal

from pydantic import field_validator

from stocktake.contracts.config.filling import Filling
from stocktake.contracts.config.model import Settings
from stocktake.contracts.text import plain, read_table

Edition = Literal[2006, 2019]


class Editions(Settings):
    """`[editions]`: the 2006 IPCC Guidelines or their 2019 Refinement, by subject."""

    livestock: Edition = 2006
    soils: Edition = 2006
    wastewater: Edition = 2006
    key_categories: Edition = 2006  # Chooses the equation of the trend assessment.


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
        codes = [str(code) for code in given] if isinstance(given, list | tuple) else [str(given)]
        if unknown := set(codes) - {row["name"] for row in read_table("category")}:
            raise ValueError(f'"{min(unknown)}" is no CRT category. Write codes as ["2", "5.A"]')
        return sorted(set(codes))

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[0] > years[1]:
            raise ValueError(f"the first year comes first: write [{years[1]}, {years[0]}]")
        return years
