"""The settings that bear on the calculation, and so on a snapshot's id."""

from typing import Literal

from stocktake.contracts.model import Settings


class Calculation(Settings):
    """Top-level settings of `inventory.toml`."""

    country: str
    gwp: Literal["SAR", "AR4", "AR5", "AR6"] = "AR5"
    years: tuple[int, int] | None = None
