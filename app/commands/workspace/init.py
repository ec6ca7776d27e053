"""`stocktake init`."""

import argparse

from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--country", required=True, metavar="CODE", help="ISO 3166, such as NA")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.pipeline.creating import create

    folder, country = Folder(arguments.workspace), arguments.country.strip().upper()
    create(folder, country)
    say(
        f"Made a workspace for {country} in {folder.root}.\n"
        "Put files in its inbox, or use `stocktake add FILE --feed FEED`; "
        "then run `stocktake refresh`. Or do both in a browser, with `stocktake desk`."
    )
    return 0
