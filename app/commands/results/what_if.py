"""`stocktake what-if`."""

import argparse
from pathlib import Path

from stocktake.commands.results.diff import add_output, show
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--snapshot", default="latest", help="an id or a release")
    parser.add_argument(
        "--parameters", action="append", default=[], type=Path, metavar="FILE",
        help="a CSV file like those in parameters/",
    )  # fmt: skip
    parser.add_argument(
        "--method", action="append", default=[], type=_choice, metavar="SUBJECT=CHOICE",
        help="as under [methods]: enteric=intake, or enteric.sheep=net_energy",
    )  # fmt: skip
    parser.add_argument(
        "--edition", action="append", default=[], type=_edition, metavar="SUBJECT=YEAR",
        help="as under [editions]: livestock=2019",
    )  # fmt: skip
    parser.add_argument("--gwp", type=str.upper, choices=["SAR", "AR4", "AR5", "AR6"])
    add_output(parser)
    parser.set_defaults(refuse=parser.error)


def _choice(text: str) -> tuple[str, str]:
    subject, _, choice = (part.strip() for part in text.partition("="))
    if not subject or not choice:
        raise argparse.ArgumentTypeError(f'write "{text}" as SUBJECT=CHOICE')
    return subject, choice


def _edition(text: str) -> tuple[str, int]:
    subject, _, year = (part.strip() for part in text.partition("="))
    if year not in ("2006", "2019"):
        raise argparse.ArgumentTypeError(f'write "{text}" as SUBJECT=2006 or SUBJECT=2019')
    return subject, int(year)


def run(arguments: argparse.Namespace) -> int:
    from stocktake.analysis.compare.whatif import Trial, what_if

    methods, editions = dict(arguments.method), dict(arguments.edition)
    if not (arguments.parameters or methods or editions or arguments.gwp):
        arguments.refuse("say what to try: --parameters, --method, --edition or --gwp")
    trial = Trial(arguments.parameters, methods, editions, arguments.gwp)
    show(what_if(Folder.open(arguments.workspace), trial, arguments.snapshot), arguments)
    return 0
