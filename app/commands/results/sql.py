"""`stocktake sql`."""

import argparse
from collections.abc import Iterator
from itertools import islice
from typing import Any

from stocktake.commands import add_format
from stocktake.terminal import print_table, say
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import Connection, answering

MOST_TABLE_ROWS = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", help="DuckDB SQL; SHOW TABLES lists the views")
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    print_query(Folder.open(arguments.workspace), arguments.query, arguments.format)
    return 0


def print_query(folder: Folder, query: str, form: str) -> None:
    with answering(folder, query) as result:
        rows = rows_of(result)
        columns = [column[0] for column in result.description or ()]
        print_table(columns, islice(rows, MOST_TABLE_ROWS) if form == "table" else rows, form)
        tell_if_more(rows)


def rows_of(result: Connection) -> Iterator[tuple[Any, ...]]:
    while rows := result.fetchmany(MOST_TABLE_ROWS):
        yield from rows


def tell_if_more(rows: Iterator[tuple[Any, ...]]) -> None:
    if next(rows, None):
        say(f"Only the first {MOST_TABLE_ROWS:,} rows are shown. --format csv gives all.")
