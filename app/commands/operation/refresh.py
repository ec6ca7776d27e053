"""`stocktake refresh`."""

import argparse
from typing import TYPE_CHECKING

from stocktake.commands import ERROR_OPEN
from stocktake.contracts.text import counted
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    from stocktake.pipeline.update import Summary


def configure(parser: argparse.ArgumentParser) -> None:
    """`refresh` has no arguments of its own."""


def run(arguments: argparse.Namespace) -> int:
    folder = Folder.open(arguments.workspace)
    from stocktake.deployments.local import refresh

    summary = refresh(folder, say)
    tell(summary)
    return ERROR_OPEN if summary.errors else 0


def tell(summary: "Summary") -> None:
    """Print the latest snapshot and the open failures, after a refresh or a decision."""
    for note in summary.notes:
        say(note)
    if summary.snapshot is None:
        say("There is nothing in the inbox yet, so there is no snapshot.")
    else:
        state = "is the latest" if summary.is_new_snapshot else "is still the latest"
        say(f"Snapshot {summary.snapshot} ({summary.status}) {state}.")
    counts = ((summary.errors, "error"), (summary.warnings, "warning"))
    if named := [counted(count, name) for count, name in counts if count]:
        say(f"Open: {' and '.join(named)}. See `stocktake review list` or `stocktake desk`.")
