"""`stocktake add`."""

import argparse
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stocktake.commands import ERROR_OPEN
from stocktake.commands.workspace.check import add_file, tell_failures
from stocktake.contracts.errors import Doubted, StocktakeError, Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.text import plain
from stocktake.terminal import CONTROLS, say
from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    from stocktake.contracts.config.settings import Inventory

FROM_A_SUBMISSION = (
    "To start from this submission, put its other years in the same inbox. After the refresh, "
    'choose "Count them all" in `stocktake review list`, and name the result with `stocktake '
    "release`. Every later change then shows as a recalculation against it."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_file(parser, needs_feed=False)
    parser.add_argument("--source", metavar="NAME", help="its source (default: from its name)")


def run(arguments: argparse.Namespace) -> int:
    folder, path = Folder.open(arguments.workspace), arguments.file
    from stocktake.adding import asking, writing
    from stocktake.adding.draft import Draft
    from stocktake.adding.recognising import AS_SALES, SALES, is_balance
    from stocktake.adding.rules import Tester, choose_rules
    from stocktake.contracts.config.loading import parse_settings
    from stocktake.contracts.decoding import read_text
    from stocktake.readers.submissions.submission import is_submission

    if not path.is_file():
        raise StocktakeError(f"There is no file {path}.")
    feed = arguments.feed or _own_feed(path)
    if feed == SALES and is_balance(path):
        say(f"{AS_SALES} To read all of it, add it with no --feed.")
    text = read_text(folder.settings)
    settings = parse_settings(text)
    name = arguments.source or _usual_name(folder, settings, path, feed)
    written = tomllib.loads(text).get("sources", {})
    table = _table(settings, written, name, feed)
    draft = Draft(path, table, has_files=bool(writing.inbox_files(folder, name)))
    tester = Tester(path, settings.calculation, folder.parameters)
    try:
        asking.read_asking(draft)
        trial = choose_rules(draft, tester)
        if asking.at_terminal() and asking.ask_about(draft, trial):
            asking.read_asking(draft)
            trial = choose_rules(draft, tester)
    except Unreadable as error:
        raise StocktakeError(_not_added(path, error, writing.as_toml(name, draft.table))) from None

    is_plain = draft.table == {"feed": feed}
    if is_plain and not arguments.source and name not in written and not draft.has_files:
        name = feed if feed not in written else name
    needs_no_table = is_plain and name == feed
    copy, is_again = writing.save(folder, name, None if needs_no_table else draft.table, path)
    if draft.is_worked_out:
        writing.note_drafted(folder, name, draft)
    for line in (*trial.account.lines(folder.parameters), *draft.remarks):
        print(line.translate(CONTROLS))
    if not needs_no_table:
        print(f"\nIn inventory.toml:\n{writing.as_toml(name, draft.table)}")
    tell_failures(trial.failures)
    again = " It was delivered before, and has been read again in its place." if is_again else ""
    confirm = ", then confirm the reading in `stocktake review list`" * draft.is_worked_out
    say(f"The file is {copy.relative_to(folder.root)}.{again} Next: `stocktake refresh`{confirm}.")
    if is_submission(draft.evidence):
        say(FROM_A_SUBMISSION)
    return ERROR_OPEN if trial.errors else 0


def _own_feed(path: Path) -> str:
    """Return the feed of a file whose format or flows say what it holds."""
    from stocktake.adding.recognising import BALANCE, is_balance
    from stocktake.contracts.config.layout import Layout
    from stocktake.readers.formats import open_sheets
    from stocktake.readers.submissions import submission

    with suppress(Unreadable):
        if submission.submissions(open_sheets(path, path.name), Layout()):
            return submission.FEED
    if is_balance(path):
        return BALANCE
    raise StocktakeError(
        f"Say what {path.name} holds with --feed: {', '.join(FEEDS)}. Only an energy balance and a "
        "workbook of Common Reporting Tables need none."
    )


def _usual_name(folder: Folder, settings: "Inventory", path: Path, feed: str) -> str:
    """Return the source that already has the file, or else the file's name without its dates."""
    from stocktake.adding.writing import in_inbox

    sources = settings.all_sources
    for name, source in sources.items():
        if source.feed == feed and in_inbox(folder, name, path):
            return name
    words = re.findall(r"[a-z0-9]+", plain(path.name.partition(".")[0]))
    while words and re.fullmatch(r"[qv]?\d+", words[-1]):
        words.pop()
    name = "-".join(words)
    if name in sources and sources[name].feed == feed:
        return name
    if feed in settings.sources and settings.sources[feed].feed == feed:
        return feed
    is_free = name and name not in (*sources, "steward") and name.replace("-", "_") != feed
    return name if is_free else f"{name or 'more'}-{feed}"


def _table(settings: "Inventory", written: dict[str, Any], name: str, feed: str) -> dict[str, Any]:
    """Return the source's current settings."""
    from stocktake.adding.writing import as_toml
    from stocktake.contracts.config.loading import parse_settings

    source = settings.all_sources.get(name)
    if source is None:
        parse_settings(f'country = "NA"\n{as_toml(name, {"feed": feed})}', "--source")
    elif source.feed != feed:
        raise StocktakeError(
            f'The source "{name}" delivers {source.feed}, not {feed}. Name another with --source.'
        )
    return {"feed": feed, **written.get(name, {})}


def _not_added(path: Path, error: Unreadable, table: str) -> str:
    sheet = f', sheet "{error.sheet}"' if error.sheet else ""
    row = f", row {error.row}" if error.row else ""
    accept = ' To accept it here, name the text: disregard = ["..."].' * isinstance(error, Doubted)
    return (
        f"{path.name}{sheet}{row}: {error}{accept}\nNothing was changed. A setting goes into "
        f"inventory.toml, below these lines; then run this again.\n\n{table}"
    )
