"""Making an empty workspace."""

from importlib.resources import files

import tomlkit

from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Folder

MAIN_FEEDS = ("fuel_sales", "livestock", "wastewater", "poultry")


def create(
    folder: Folder,
    country: str,
    years: tuple[int, int] | None = None,
    gwp: str = "AR5",
    timezone: str = "UTC",
) -> None:
    """Write a workspace's settings and make its folders. Files that are there are left alone."""
    template = files("stocktake").joinpath("inventory.toml").read_text(encoding="utf-8")
    text = template.format(
        country=_toml(country),
        gwp=_toml(gwp),
        years=f"years = {_toml(list(years))}" if years else "# years = [1990, 2023]",
        timezone=_toml(timezone),
    )
    parse_settings(text, "The new workspace")
    folder.root.mkdir(parents=True, exist_ok=True)
    try:
        with folder.settings.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise StocktakeError(
            f"{folder.root} is already a workspace. Nothing was changed."
        ) from None
    for path in (*(folder.inbox / feed for feed in MAIN_FEEDS), folder.parameters, folder.reports):
        path.mkdir(parents=True, exist_ok=True)


def _toml(value: str | list[int]) -> str:
    return tomlkit.item(value).as_string()
