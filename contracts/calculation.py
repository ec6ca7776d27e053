"""The settings that bear on the calculation, and so on a snapshot's id."""

from typing import Literal

from pydantic import field_validator

from stocktake.contracts.model import Settings

Edition = Literal[2006, 2019]


class Editions(Settings):
    """`[editions]`: the 2006 IPCC Guidelines or their 2019 Refinement, by subject."""

    livestock: Edition = 2006
    soils: Edition = 2006
    wastewater: Edition = 2006


class Calculation(Settings):
    """Top-level settings of `inventory.toml`.

    The names in `methods` and `traits` are checked by `methods.choice`, which knows them.
    """

    country: str
    gwp: Literal["SAR", "AR4", "AR5", "AR6"] = "AR5"
    years: tuple[int, int] | None = None
    methods: dict[str, str | dict[str, str]] = {}  # By subject, or by subject and item.
    editions: Editions = Editions()
    traits: dict[str, str] = {}  # Over the country's row in the table of countries.

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[0] > years[1]:
            raise ValueError(f"the first year comes first: write [{years[1]}, {years[0]}]")
        return years
