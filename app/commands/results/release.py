"""`stocktake release`."""

import argparse
import getpass

from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="such as BTR-2026; it can never be changed")
    parser.add_argument("--snapshot", default="latest", help="an id (default: the latest)")
    parser.add_argument(
        "--reason", default="", help="why to release a provisional or incomplete snapshot"
    )
    parser.add_argument("--by", metavar="NAME", help="who releases it (default: your login)")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.pipeline.releases import release

    folder, who = Folder.open(arguments.workspace), arguments.by or getpass.getuser()
    made = release(folder, arguments.name, who, arguments.reason, arguments.snapshot, say)
    for text in (*made.objections, *made.notes):
        say(text)
    print(f"Snapshot {made.snapshot} is released as {made.name}.")
    return 0
