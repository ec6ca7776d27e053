"""`stocktake serve`."""

import argparse

from stocktake.commands import DESK_PORT, port_number
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=port_number,
        metavar="N",
        help="for Prefect's UI, on loopback (default: 4200, or a free one if that is taken)",
    )
    parser.add_argument(
        "--desk",
        type=port_number,
        nargs="?",
        const=DESK_PORT,
        metavar="PORT",
        help=f"run the desk too, for this computer (default port: {DESK_PORT}; 0 for any free one)",
    )


def run(arguments: argparse.Namespace) -> int:
    from stocktake.deployments.serving import serve

    folder = Folder.open(arguments.workspace, may_be_new=arguments.desk is not None)
    beside = None
    if arguments.desk is not None:
        from stocktake.desk.guard import Address
        from stocktake.desk.serving import Desk

        beside = Desk(folder, Address(), arguments.desk).in_background(say)
    serve(folder, arguments.port, say, beside)
    return 0
