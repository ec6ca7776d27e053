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
        "In that folder, `stocktake desk` does the rest in a browser. Or, in a terminal:\n"
        "  stocktake contract               lists the feeds: the kinds of data that it takes\n"
        "  stocktake add FILE --feed FEED   works out a file's layout, and puts it in the inbox\n"
        "  stocktake refresh                loads the inbox, and calculates"
    )
    return 0
