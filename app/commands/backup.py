"""`stocktake backup`."""

import argparse
from pathlib import Path

from stocktake.commands import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the ZIP file to write")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.warehouse.backup import backup

    target = arguments.file.expanduser()
    backup(Folder.open(arguments.workspace), target, say)
    say(f"Wrote {target} ({target.stat().st_size / 1e6:,.1f} MB).")
    return 0
