"""`stocktake diff`."""

import argparse
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

from stocktake.analysis.wording import spans
from stocktake.commands import add_format
from stocktake.terminal import CONTROLS, print_table, say
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    from stocktake.analysis.compare.causes import Difference, Reason

MOST_REASONS = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="the earlier snapshot: an id or a release")
    parser.add_argument("b", metavar="B", nargs="?", default="latest", help="default: latest")
    add_output(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--totals", action="store_true", help="show each year's total, not each category"
    )
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.analysis.compare.diff import EVERY_DELIVERY, diff

    folder = Folder.open(arguments.workspace)
    show(diff(folder, arguments.a, arguments.b, say, EVERY_DELIVERY), arguments)
    return 0


def show(found: "Difference", arguments: argparse.Namespace) -> None:
    """Print the changes, then their causes. For CSV or JSON, the causes go to standard error."""
    rows, is_table = (
        found.totals if arguments.totals else found.changes,
        arguments.format == "table",
    )
    if is_table and rows.empty:
        print("No figure in the total has changed.")
    else:
        rows = rows.round(3) if is_table else rows
        print_table(list(rows.columns), rows.itertuples(index=False), arguments.format)
    tell = print if is_table else say
    for cause, reasons in groupby(found.reasons, attrgetter("cause")):
        texts = [_told(reason).translate(CONTROLS) for reason in reasons]
        if is_table and len(texts) > MOST_REASONS:
            texts[MOST_REASONS:] = [f"and {len(texts) - MOST_REASONS:,} more; --format csv has all"]
        tell("\n  ".join([f"\n{cause}:", *texts]))
    for note in found.notes:
        say(note)


def _told(reason: "Reason") -> str:
    if reason.changes is None:
        return reason.text
    if not reason.changes:
        return f"{reason.text}: no change"
    tonnes = sum(reason.changes.values())
    return f"{reason.text}: {tonnes:+,.3f} t CO2e in {spans(reason.changes)}"
