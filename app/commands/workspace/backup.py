"""`stocktake backup`."""

import argparse
from pathlib import Path

from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the ZIP file to write")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.desk.users import users_file
    from stocktake.warehouse.maintenance.backup import backup

    folder, target = Folder.open(arguments.workspace), arguments.file.expanduser()
    backup(folder, target, say)
    say(f"Wrote {target} ({target.stat().st_size / 1e6:,.1f} MB).")
    if users_file(folder).exists():
        say("The desk's users are not in it. After a restore, add them again.")
    return 0
