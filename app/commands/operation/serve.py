"""`stocktake serve`."""

import argparse

from stocktake.commands import port_number
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=port_number,
        metavar="N",
        help="for Prefect's UI, on loopback (default: 4200, or a free one if that is taken)",
    )


def run(arguments: argparse.Namespace) -> int:
    from stocktake.deployments.serving import serve

    serve(Folder.open(arguments.workspace), arguments.port, say)
    return 0
