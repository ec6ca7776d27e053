"""`stocktake review`: listing and deciding failures in a terminal."""

import argparse
import getpass
import sys

from stocktake.commands import add_format, add_workspace
from stocktake.commands.operation.refresh import tell
from stocktake.commands.results.sql import print_query
from stocktake.contracts.errors import StocktakeError
from stocktake.review_queue import LARGEST_EFFECT_FIRST, deferred, due
from stocktake.terminal import print_table, say
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import literal, reading, records
from stocktake.warehouse.review.verbs import usual_deferral

ROWS_SHOWN = 20
DECISIONS = {
    "accept": "count held figures as they are, or close a warning",
    "correct": "give the right value, unit, label or period, or what a restatement or reading is",
    "reject": "leave figures out",
    "map": "say what a label or unit means in all of a source's files",
    "defer": "put a failure aside until a date",
    "withdraw": "leave a whole delivery out",
    "set": "enter or override a figure or notation key",
    "change": "use a fix of a setting or a factor that `review show` offers",
    "undo": "take a decision back",
}


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the open failures, largest effect first")
    listing.add_argument("--all", action="store_true", help="also the deferred and the resolved")
    showing = actions.add_parser("show", help="show one failure and its rows")
    showing.add_argument("id", metavar="ID")
    for each in (listing, showing):
        add_format(each)
        add_workspace(each)
    for action, summary in DECISIONS.items():
        deciding = actions.add_parser(action, help=summary, description=summary)
        _configure_decision(action, deciding)
        deciding.add_argument("--reason", required=True, help="why, for whoever audits it")
        deciding.add_argument("--by", metavar="NAME", help="who decides (default: your login)")
        add_workspace(deciding)


def _configure_decision(action: str, parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(value="", field="", row=None, column=None, sheet="", file="", cells=[])
    if action == "set":
        parser.add_argument("--feed", dest="subjects", nargs=1, metavar="FEED", required=True)
        parser.add_argument(
            "cells", nargs="+", metavar="COLUMN=VALUE", type=_cell,
            help="a row of the feed: period=2023 species=sheep head=1200",
        )  # fmt: skip
        return
    if action == "change":
        parser.add_argument("subjects", nargs=1, metavar="ID", help="a failure")
        parser.add_argument("fix", metavar="FIX", help="the name of the fix")
        parser.add_argument(
            "values", nargs="*", metavar="VALUE", help="a factor, or shares as NAME=SHARE"
        )
        parser.add_argument("--source", help="where the value comes from (default: the reason)")
        return
    what = {
        "withdraw": "a delivery's number, or SOURCE/FILE",
        "undo": "a decision's number, or the id of the failure that it decided",
    }
    parser.add_argument("subjects", nargs="+", metavar="ID", help=what.get(action, "a failure"))
    if action in ("accept", "correct", "reject"):
        parser.add_argument("--row", type=int, help="only this row of the failure's")
        parser.add_argument("--column", type=int, help="only this column, counted from 1")
        parser.add_argument("--sheet", default="", help="only this sheet")
        parser.add_argument("--file", help="only this file; of files that disagree, accept this")
    if action == "correct":
        parser.add_argument(
            "--value",
            required=True,
            help='as the file should have written it; or "add", "replace" or "new", as offered',
        )
        parser.add_argument("--field", help="what to correct, if not the field at fault: unit, say")
    elif action == "map":
        parser.add_argument(
            "--to",
            dest="value",
            metavar="LABEL",
            required=True,
            help='a known label, "total" or "skip"',
        )
    elif action == "defer":
        parser.add_argument("--until", dest="value", metavar="DATE", help="default: in a week")
        parser.set_defaults(value=usual_deferral().isoformat())


def _cell(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'write "{text}" as COLUMN=VALUE')
    return name, value


def run(arguments: argparse.Namespace) -> int:
    folder = Folder.open(arguments.workspace)
    if arguments.action == "list":
        _list(folder, arguments.all, arguments.format)
    elif arguments.action == "show":
        _show(folder, arguments.id, arguments.format)
    else:
        _decide(folder, arguments)
    return 0


def _list(folder: Folder, everything: bool, form: str) -> None:
    columns = "*"
    if form == "table":
        columns = "failure, severity, source, round(co2e_at_stake) AS t_co2e, message"
        columns += ", status, deferred_until" if everything else ""
    query = f"""
        SELECT {columns} FROM failures WHERE {"true" if everything else due()}
        ORDER BY status, {LARGEST_EFFECT_FIRST}
    """
    with reading(folder) as db:
        [(waiting, put_off)] = db.execute(
            f"SELECT count(*) FILTER ({due()}), count(*) FILTER ({deferred()}) FROM failures"
        ).fetchall()
    if waiting or everything or form != "table":
        print_query(folder, query, form)
    else:
        say("Nothing is waiting for review.")
    if put_off and not everything:
        say(f"{put_off:,} more deferred; --all shows them.")


def _show(folder: Folder, name: str, form: str) -> None:
    from stocktake.commands.stewards.offering import commands
    from stocktake.warehouse.events.history import History
    from stocktake.warehouse.review.readings import side_by_side

    with reading(folder) as db:
        found = records(db, f"FROM failures WHERE starts_with(failure, {literal(name)})")
    if len(found) != 1:
        raise StocktakeError(f'"{name}" is not the id of one failure. See `stocktake review list`.')
    [failure] = found
    if form != "table":
        print_table(list(failure), [list(failure.values())], form)
        return
    facts = [(key, str(value)) for key, value in failure.items() if value is not None]
    print_table(["", ""], facts, form, header=False)
    if both := side_by_side(History.read(folder), failure["failure"]):
        sys.stdout.write("\n")
        print_table(["cell", "earlier reading", "new reading"], both, form)
    this = f"failure = {literal(failure['failure'])}"
    for query in (
        f"""SELECT * EXCLUDE (failure, source) FROM held_rows WHERE {this}
        ORDER BY file, sheet, "row", "column" LIMIT {ROWS_SHOWN}""",
        f"SELECT decision, decided_at, who, action, value, reason FROM decisions WHERE {this}",
    ):
        with reading(folder) as db:
            rows = records(db, query)
        if rows:
            sys.stdout.write("\n")
            print_table(list(rows[0]), [list(row.values()) for row in rows], form)
    if failure["status"] == "open":
        sys.stdout.write("\nWhat can be done (add --reason):\n")
        for title, command in commands(folder, failure["failure"]):
            sys.stdout.write(f"  {title}\n    {command}\n")


def _decide(folder: Folder, arguments: argparse.Namespace) -> None:
    from stocktake.pipeline.deciding import decide
    from stocktake.pipeline.fixing import fix_request
    from stocktake.warehouse.events.history import History
    from stocktake.warehouse.review.decisions import Request

    given = {
        name: getattr(arguments, name)
        for name in ("value", "field", "row", "column", "sheet", "file")
    }
    requests = [
        Request(arguments.action, subject, cells=dict(arguments.cells), **given)
        for subject in arguments.subjects
    ]
    if arguments.action == "change":
        values = [text.rpartition("=")[::2] for text in arguments.values]
        source = arguments.source or arguments.reason
        requests = [fix_request(folder, arguments.subjects[0], arguments.fix, values, source)]
    outcome = decide(folder, requests, arguments.by or getpass.getuser(), arguments.reason, say)
    say(f"Recorded as decision {', '.join(map(str, outcome.decisions))}.")
    for event in History.read(folder).of("decision"):
        if event.body["decision"] in outcome.decisions and "overrides" in event.body:
            say(event.body["overrides"])
    if outcome.changes:
        rows = [(c.year, c.before, c.after, c.difference) for c in outcome.changes]
        print_table(["year", "t CO2e before", "after", "change"], rows, "table")
    else:
        say("No total changed.")
    tell(outcome.summary)
