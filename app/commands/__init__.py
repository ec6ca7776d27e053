"""One module per command, each with `configure(parser)` and `run(arguments) -> exit status`.

A module imports slow libraries inside `run`, so that `--help` stays quick.
"""

import argparse

ERROR_OPEN = 3
DESK_PORT = 8765


def add_workspace(parser: argparse.ArgumentParser, default: str | None = argparse.SUPPRESS) -> None:
    parser.add_argument(
        "-w",
        "--workspace",
        metavar="DIR",
        default=default,
        help="the workspace (default: STOCKTAKE_WORKSPACE, or the current folder)",
    )


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("write a number from 0 to 65535")
    return int(text)
