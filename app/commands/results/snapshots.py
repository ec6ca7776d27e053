"""`stocktake snapshots`."""

import argparse

from stocktake.commands import add_format
from stocktake.commands.results.sql import print_query
from stocktake.warehouse.folder import Folder

QUERY = """
SELECT snapshot, date_trunc('second', created_at) AS created_at, is_latest, status, release, gwp
FROM snapshots s ORDER BY s.created_at
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    print_query(Folder.open(arguments.workspace), QUERY, arguments.format)
    return 0
