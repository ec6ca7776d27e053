"""`stocktake verify`."""

import argparse
from dataclasses import astuple, fields

from stocktake.commands import add_format
from stocktake.terminal import print_table, say
from stocktake.warehouse.folder import Folder

MOST_ROWS = 40


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("snapshot", nargs="?", default="latest", help="an id or a release")
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.analysis.verify import DIGITS, Mismatch, verify

    verdict = verify(Folder.open(arguments.workspace), arguments.snapshot, say)
    for text in (*verdict.faults, *verdict.notes):
        say(text)
    columns = [field.name for field in fields(Mismatch)]
    rows = [astuple(mismatch) for mismatch in verdict.mismatches]
    if arguments.format != "table":
        print_table(columns, rows, arguments.format)
    elif rows:
        digits = [[f"{v:.13g}" if isinstance(v, float) else v for v in row] for row in rows]
        print_table(columns, digits[:MOST_ROWS], "table")
        if len(rows) > MOST_ROWS:
            say(f"Only the first {MOST_ROWS} are shown. --format csv gives all.")
    if not verdict.is_confirmed:
        reason = f"Files altered or lost: {len(verdict.faults):,}."
        if not verdict.faults:
            reason = (
                f"Figures that differ: {len(rows):,}. Explained by a corrected method: "
                f"{len(rows) - verdict.unexplained:,}. Unexplained: {verdict.unexplained:,}."
            )
        say(f"Snapshot {verdict.snapshot} is NOT confirmed. {reason}")
        return 1
    (print if arguments.format == "table" else say)(
        f"Snapshot {verdict.snapshot} is confirmed to {DIGITS} digits. Figures: "
        f"{verdict.figures:,}; originals: {verdict.originals:,}; decisions: {verdict.decisions:,}."
    )
    return 0
