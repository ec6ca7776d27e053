"""`stocktake init`."""

import argparse
from importlib.resources import files

from stocktake.contracts.errors import StocktakeError
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder

MAIN_FEEDS = ("fuel_sales", "livestock", "wastewater", "poultry")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--country", required=True, metavar="CODE", help="ISO 3166, such as NA")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.contracts.config.loading import parse_settings
    from stocktake.methods.engine.choice import traits

    folder = Folder(arguments.workspace)
    if folder.settings.exists():
        raise StocktakeError(f"{folder.root} is already a workspace. Nothing was changed.")
    country = arguments.country.strip().upper()
    if not (country.isascii() and country.isalpha()):
        raise StocktakeError(
            f'"{arguments.country}" is not a country code. Use two letters, such as NA.'
        )
    template = files("stocktake").joinpath("inventory.toml").read_text(encoding="utf-8")
    text = template.replace("{country}", country)
    traits(parse_settings(text, "--country").calculation)
    for path in (*(folder.inbox / feed for feed in MAIN_FEEDS), folder.parameters, folder.reports):
        path.mkdir(parents=True, exist_ok=True)
    folder.settings.write_text(text, encoding="utf-8")
    say(
        f"Made a workspace for {country} in {folder.root}.\n"
        "Put files in its inbox, or use `stocktake add FILE --feed FEED`; "
        "then run `stocktake refresh`."
    )
    return 0
