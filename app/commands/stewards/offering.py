"""What can be done about an item, as commands."""

import shlex

from stocktake.terminal import CONTROLS
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import reading
from stocktake.warehouse.review.choices import Choice, choices
from stocktake.warehouse.review.decisions import open_failure
from stocktake.warehouse.review.selection import select

VALUE_FLAGS = {"correct": "--value", "map": "--to", "defer": "--until"}


def commands(folder: Folder, name: str) -> list[tuple[str, str]]:
    """Return each choice's title and command. What is in capitals is for the steward to give."""
    with reading(folder) as db:
        history = History.read(folder).until(tables.applied(db)["position"])
        failure = open_failure(db, history, name)
        offered = choices(db, history, failure, select(db, failure))
    lines = (["stocktake", "review", choice.action, *_words(choice, name)] for choice in offered)
    return [
        (choice.label.translate(CONTROLS), shlex.join(words).translate(CONTROLS))
        for choice, words in zip(offered, lines, strict=True)
    ]


def _words(choice: Choice, failure: str) -> list[str]:
    words = [failure]
    if choice.fix:
        return [*words, choice.fix["name"], *_values(choice)]
    if choice.fields:
        words += ["--field", next(iter(choice.fields))]
    if choice.value is not None:
        is_known = choice.is_likely or choice.action == "defer"
        words += [VALUE_FLAGS[choice.action], choice.value if is_known else "VALUE"]
    return words + [
        word for name, value in choice.picks.items() for word in (f"--{name}", str(value))
    ]


def _values(choice: Choice) -> list[str]:
    if not choice.fix or choice.fix["kind"] == "setting":
        return []
    from stocktake.methods.engine.registry import all_parameters

    over = all_parameters()[choice.fix["name"]].over
    return [f"{over.upper()}=SHARE" if over else "VALUE", "--source", "SOURCE"]
