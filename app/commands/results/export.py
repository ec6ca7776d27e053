"""`stocktake export`."""

import argparse
from pathlib import Path

from stocktake.commands.results.report import add_subject
from stocktake.contracts.errors import StocktakeError
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument(
        "--format",
        choices=["xlsx", "csv", "parquet", "primap2", "data-docs"],
        default="xlsx",
        help="data-docs is Great Expectations' pages for the checks; the others hold the inventory",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        type=Path,
        help="a file for xlsx, else a folder (default: in the workspace's reports/)",
    )


def run(arguments: argparse.Namespace) -> int:
    return _data_docs(arguments) if arguments.format == "data-docs" else _inventory(arguments)


def _data_docs(arguments: argparse.Namespace) -> int:
    folder = Folder.open(arguments.workspace)
    if arguments.snapshot != "latest" or arguments.year is not None:
        raise StocktakeError(
            "Data Docs show the checks of every refresh. Leave out SNAPSHOT and --year."
        )
    from stocktake.export.data_docs import write_data_docs

    print(write_data_docs(folder, arguments.output or folder.reports / "data-docs"))
    return 0


def _inventory(arguments: argparse.Namespace) -> int:
    from stocktake.export import data, primap2
    from stocktake.export.contents import Contents, write, writing
    from stocktake.export.workbook import workbook

    folder, form = Folder.open(arguments.workspace), arguments.format
    contents = Contents(folder, arguments.snapshot, arguments.year, say)
    stem = f"inventory-{contents.id}"
    place = arguments.output or folder.reports / f"{stem}-{form}"
    if form == "xlsx":
        print(write(arguments.output or folder.reports / f"{stem}.xlsx", workbook(contents)))
    elif form == "primap2":
        for name, content in primap2.files(contents).items():
            print(write(place / name, content))
    else:
        for name, writer in data.writers(contents, form).items():
            with writing(place / name) as file:
                writer(file)
            print(place / name)
    if contents.snapshot.errors:
        say(f"Snapshot {contents.id} is provisional: an error was open.")
    return 0
