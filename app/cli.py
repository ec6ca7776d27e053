"""The `stocktake` command. Only the module of the command that was called is imported."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from stocktake.commands import add_workspace
from stocktake.contracts.errors import StocktakeError

COMMANDS = {
    "demo": "make an example workspace and refresh it",
    "init": "make an empty workspace",
    "contract": "list the feeds, or print one's columns, units, ranges and labels",
    "check": "read and validate a file, and print its clean rows",
    "add": "work out a file's layout, write its source's settings and put it in the inbox",
    "refresh": "load what has arrived, recalculate and publish",
    "sql": "run a read-only query on the warehouse",
    "review": "list failures and decide them",
    "desk": "review failures and results in a browser",
    "snapshots": "list the versions of the inventory",
    "explain": "show where a figure came from",
    "diff": "show why two snapshots differ",
    "what-if": "try other parameters, methods or GWPs against a snapshot",
    "uncertainty": "show the uncertainty of the totals and the trend",
    "verify": "recompute a snapshot from the archived originals",
    "release": "mark a snapshot as submitted; this cannot be undone",
    "report": "write a snapshot's report as one HTML file",
    "export": "write a snapshot as a workbook, as tables, or for the UNFCCC",
    "serve": "run the refresh on the workspace's schedule",
    "deploy": "register the schedules on an existing Prefect server",
    "status": "show the last run, the next, each source's freshness and open failures",
    "backup": "write the workspace to one file",
    "restore": "make a workspace from a backup",
}


def build_parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    """Return the parser, importing only the named commands for their arguments."""
    parser = argparse.ArgumentParser(
        prog="stocktake",
        description="A national greenhouse-gas inventory as a data workflow.",
        epilog="Exit status: 0 done; 1 failed; 2 wrong call; 3 done, but an error is open.",
    )
    add_workspace(parser, default=os.environ.get("STOCKTAKE_WORKSPACE") or None)
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name in commands:
            module = _module(name)
            add_workspace(subparser)
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def _module(command: str) -> ModuleType:
    """Import a command's module, from whichever folder of `commands/` has it."""
    name = command.replace("-", "_")
    [path] = Path(__file__).with_name("commands").glob(f"*/{name}.py")
    return importlib.import_module(f"stocktake.commands.{path.parent.name}.{name}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser([word for word in words if word in COMMANDS]).parse_args(words)
    arguments.workspace_given = arguments.workspace is not None
    arguments.workspace = Path(arguments.workspace or ".").expanduser().resolve()
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # As when the output is piped to `head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (StocktakeError, OSError) as error:
        print(f"stocktake: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("stocktake: stopped.", file=sys.stderr)
        return 1
    return status
