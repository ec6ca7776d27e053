"""`stocktake status`."""

import argparse

from stocktake.commands import ERROR_OPEN, add_format
from stocktake.terminal import print_table
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.status import status


def configure(parser: argparse.ArgumentParser) -> None:
    add_format(parser)
    parser.epilog = (
        "Exit status: 0 all is well; 1 a run failed or was missed, or the warehouse needs repair; "
        "3 an error is open."
    )


def run(arguments: argparse.Namespace) -> int:
    found = status(Folder.open(arguments.workspace))
    form = (" ", "minutes") if arguments.format == "table" else ("T", "seconds")
    rows = [
        (
            line.item,
            line.source,
            line.state,
            line.time and line.time.astimezone(found.zone).isoformat(*form),
            line.detail,
        )
        for line in found.lines
    ]
    print_table(("item", "source", "state", "time", "detail"), rows, arguments.format)
    if any(line.is_broken for line in found.lines):
        return 1
    return ERROR_OPEN if found.errors else 0
