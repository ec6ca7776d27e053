"""`stocktake deploy`."""

import argparse
from pathlib import Path

from stocktake.commands import add_format
from stocktake.terminal import print_table
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "workspaces",
        nargs="*",
        type=Path,
        metavar="DIR",
        help="several workspaces at once, by the paths that the workers see",
    )
    parser.add_argument(
        "--pool", default="stocktake", metavar="NAME", help="the work pool (default: stocktake)"
    )
    parser.add_argument(
        "--backups",
        type=Path,
        metavar="DIR",
        help="where the weekly backups go (default: backups/ in each workspace)",
    )
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    named = [arguments.workspace] if arguments.workspace_given or not arguments.workspaces else []
    folders = [Folder.open(path) for path in (*named, *arguments.workspaces)]
    from stocktake.deployments.registering import deploy

    rows = deploy(folders, arguments.pool, arguments.backups)
    print_table(("deployment", "cron", "timezone", "workspace"), rows, arguments.format)
    return 0
