"""`stocktake report`."""

import argparse
from pathlib import Path

from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def add_subject(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "snapshot", metavar="SNAPSHOT", nargs="?", default="latest", help="an id or a release"
    )
    parser.add_argument(
        "--year", type=int, help="the year to report on (default: the last complete one)"
    )


def configure(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="default: in the workspace's reports/"
    )


def run(arguments: argparse.Namespace) -> int:
    from stocktake.export.contents import Contents, write
    from stocktake.report.page import page

    folder = Folder.open(arguments.workspace)
    contents = Contents(folder, arguments.snapshot, arguments.year, say)
    path = arguments.output or folder.reports / f"inventory-{contents.id}.html"
    print(write(path, page(contents).encode()))
    for warning in contents.withheld.warnings:
        say(warning)
    return 0
