"""`stocktake contract`."""

import argparse

from stocktake.contracts.feeds import FEEDS
from stocktake.terminal import print_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("feed", choices=list(FEEDS), metavar="FEED", help=", ".join(FEEDS))
    parser.add_argument(
        "--format",
        choices=["table", "pandera"],
        default="table",
        help="table (the default) is for people; pandera is YAML for DataFrameSchema.from_yaml",
    )


def run(arguments: argparse.Namespace) -> int:
    from stocktake.contracts import printing

    feed = FEEDS[arguments.feed]
    if arguments.format == "pandera":
        print(printing.as_yaml(feed), end="")
        return 0
    print(f"{feed.name}: {feed.description}\n")
    print_table(printing.HEADER, printing.as_rows(feed), "table")
    for note in printing.notes(feed):
        print(f"\n{note}")
    return 0
