"""`stocktake contract`."""

import argparse

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feed_groups import feed_groups
from stocktake.contracts.feeds import FEEDS
from stocktake.terminal import print_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "feed", nargs="?", choices=sorted(FEEDS), metavar="FEED", help="without it, list the feeds"
    )
    parser.add_argument(
        "--format",
        choices=["table", "pandera"],
        default="table",
        help="table (the default) is for people; pandera is YAML for DataFrameSchema.from_yaml",
    )


def run(arguments: argparse.Namespace) -> int:
    if not arguments.feed:
        return _list_feeds(arguments.format)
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


def _list_feeds(form: str) -> int:
    if form != "table":
        raise StocktakeError("Name the feed whose schema you want. `stocktake contract` lists all.")
    width = max(map(len, FEEDS))
    for heading, feeds in feed_groups().items():
        print(heading, *(f"  {f.name:{width}}  {f.description}" for f in feeds), "", sep="\n")
    print("`stocktake contract FEED` prints a feed's columns, units and labels.")
    return 0
