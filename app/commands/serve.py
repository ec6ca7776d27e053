"""`stocktake serve`."""

import argparse

from stocktake.commands import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=port,
        metavar="N",
        help="for Prefect's UI, on loopback (default: 4200, or a free one if that is taken)",
    )


def port(text: str) -> int:
    if not 0 <= int(text) <= 65535:
        raise ValueError(text)
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.deployments.serving import serve

    serve(Folder.open(arguments.workspace), arguments.port, say)
    return 0
