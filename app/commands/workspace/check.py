"""`stocktake check`."""

import argparse
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stocktake.commands import ERROR_OPEN, add_format
from stocktake.commands.results.sql import MOST_TABLE_ROWS, rows_of, tell_if_more
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.terminal import CONTROLS, print_table, say
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    from stocktake.contracts.config.settings import Inventory, Source
    from stocktake.warehouse.query import Connection

MOST_FAILURES = 30


def add_file(parser: argparse.ArgumentParser, *, needs_feed: bool = True) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--feed",
        required=needs_feed,
        choices=sorted(FEEDS),
        metavar="FEED",
        help="the kind of data; `stocktake contract` lists them",
    )


def configure(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    parser.add_argument("--source", metavar="NAME", help="read it with this source's settings")
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.adding.account import Account
    from stocktake.adding.rules import open_failures
    from stocktake.contracts.config.loading import load_settings
    from stocktake.pipeline.trial import as_decided, try_file
    from stocktake.warehouse.events.history import History

    if not arguments.file.is_file():
        raise StocktakeError(f"There is no file {arguments.file}.")
    folder = Folder(arguments.workspace)
    has_workspace = bool(arguments.source) or folder.settings.is_file()
    settings = load_settings(Folder.open(folder.root).settings) if has_workspace else None
    source = _source(settings, arguments.source, arguments.feed)
    calculation, parameters = None, None
    if settings:
        calculation, parameters = settings.calculation, folder.parameters
        source = as_decided(source, arguments.source or arguments.feed, History.read(folder))
    with try_file(arguments.file, source, settings=calculation, parameters=parameters).db as db:
        _print_rows(db, arguments.feed, arguments.format)
        failures = open_failures(db)
        for line in Account(db, calculation).lines(parameters):
            say(line.translate(CONTROLS))
    tell_failures(failures)
    return ERROR_OPEN if any(failure["severity"] == "error" for failure in failures) else 0


def tell_failures(failures: list[dict[str, Any]]) -> None:
    for failure in failures[:MOST_FAILURES]:
        say(f"{failure['severity']}: {failure['message']}".translate(CONTROLS))
    if len(failures) > MOST_FAILURES:
        say(f"There are {len(failures) - MOST_FAILURES:,} more failures.")


def _source(settings: "Inventory | None", name: str | None, feed: str) -> "Source":
    from stocktake.contracts.config.settings import Source

    source = settings.all_sources.get(name or feed) if settings else None
    if name and (source is None or source.feed != feed):
        raise StocktakeError(f'inventory.toml has no source "{name}" that delivers {feed}.')
    return source if source and source.feed == feed else Source.model_validate({"feed": feed})


def _print_rows(db: "Connection", feed: str, form: str) -> None:
    result = db.execute(f'FROM "{feed}" ORDER BY sheet, "row", COLUMNS(*)')
    columns = [column[0] for column in result.description or ()]
    rows = rows_of(result)
    if form != "table":
        print_table(columns, rows, form)
        return
    first = list(islice(rows, MOST_TABLE_ROWS))
    used = [
        at
        for at, name in enumerate(columns)
        if name not in ("source", "delivery", "species_group")
        and any(row[at] not in (None, "") for row in first)
    ]
    if first:
        print_table([columns[at] for at in used], [[row[at] for at in used] for row in first], form)
    tell_if_more(rows)
