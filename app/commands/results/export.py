"""`stocktake export`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from stocktake.commands.results.report import add_subject
from stocktake.terminal import CONTROLS, say, table_lines
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    from stocktake.export.crt.account import Account


def configure(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument(
        "--format",
        choices=["xlsx", "csv", "parquet", "primap2", "data-docs", "crt", "crt-json", "nid"],
        default="xlsx",
        help="crt (workbooks), crt-json (for the reporting tool, and untried with it) and nid "
        "(the inventory document) are for the UNFCCC; data-docs is Great Expectations' pages",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        type=Path,
        help="a file for xlsx, crt-json and nid, else a folder (default: in reports/)",
    )
    tool = parser.add_argument_group("for crt-json")
    tool.add_argument(
        "--into", metavar="FILE", type=Path, help="the country's JSON export from the tool"
    )
    tool.add_argument(
        "--metadata", metavar="FILE", type=Path, help="the tool's metadata, which names every cell"
    )
    tool.add_argument(
        "--no-comments", action="store_true", help="leave out the explanations of notation keys"
    )


def run(arguments: argparse.Namespace) -> int:
    folder = Folder.open(arguments.workspace)
    from stocktake.export.formats import Order, export

    names = ("format", "output", "snapshot", "year", "into", "metadata")
    given = {name: getattr(arguments, name) for name in names}
    done = export(folder, Order(**given, comments=not arguments.no_comments), say)
    print(*done.paths, sep="\n")
    for line in (*(_lines(done.account) if done.account else ()), *done.cautions):
        say(line.translate(CONTROLS))
    return 0


def _lines(account: "Account") -> list[str]:
    from stocktake.export.crt.account import setting_for

    lines = []
    for each in account.groups:
        lines += ["", f"Not placed: {each.heading}", f"  {each.what}. {each.obstacle.reason}"]
        lines += [f"  {fix}" for fix in (each.obstacle.fix, setting_for(each.obstacle)) if fix]
    columns = ("year", "placed, kt CO2e", "not placed", "snapshot")
    return [*lines, "", *table_lines(columns, account.totals), "", *account.summary, *account.notes]
