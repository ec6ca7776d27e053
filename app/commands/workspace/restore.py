"""`stocktake restore`."""

import argparse
from pathlib import Path

from stocktake.terminal import say


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="what `stocktake backup` wrote")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.warehouse.maintenance.backup import restore

    folder = restore(arguments.file.expanduser(), arguments.workspace)
    say(f"Restored {folder.root}. Every file is as it was backed up.")
    if folder.current.exists():
        say("Run `stocktake verify` there to recompute its figures from the originals.")
    else:
        say("The backup has no warehouse. Run `stocktake refresh` there to build it.")
    return 0
