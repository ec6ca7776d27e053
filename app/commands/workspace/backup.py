"""`stocktake backup`."""

import argparse
from pathlib import Path

from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the ZIP file to write")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.warehouse.maintenance.backup import backup, left_out

    folder, target = Folder.open(arguments.workspace), arguments.file.expanduser()
    backup(folder, target, say)
    say(f"Wrote {target} ({target.stat().st_size / 1e6:,.1f} MB).")
    for note in left_out(folder, target):
        say(note)
    return 0
