"""The versions of the inventory, named by what happened before each."""

from collections.abc import Iterator
from dataclasses import dataclass

from stocktake.contracts.text import counted, listed
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event

MOST_FILES = 2
LONGEST_NAME = 90


@dataclass(frozen=True)
class Version:
    """One time that a snapshot became the latest. An undo can bring the same snapshot back."""

    snapshot: str
    position: int
    name: str


def versions(history: History) -> Iterator[Version]:
    """Yield the versions, the oldest first."""
    since: list[Event] = []
    is_first = True
    for event in history.events:
        if event.kind == "snapshot":
            name = _name(since, is_first)
            name = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
            yield Version(event.body["snapshot"], event.position, name)
            since, is_first = [], False
        elif event.kind == "run" and event.body["status"] == "completed":
            since = []  # What came before it changed nothing.
        else:
            since.append(event)


def version_names(history: History) -> dict[str, str]:
    """Return each snapshot's name, from the last time that it became the latest."""
    return {version.snapshot: version.name for version in versions(history)}


def _name(events: list[Event], is_first: bool) -> str:
    files = list(dict.fromkeys(event.body["file"] for event in events if event.kind == "arrival"))
    decisions = [e.body for e in events if e.kind == "decision" and e.body["action"] != "defer"]
    if is_first:
        return f"The first figures, from {listed(files, MOST_FILES)}" if files else "The first"
    if decisions:
        last = decisions[-1]
        if last["action"] == "change":
            return f"After a change by {last['who']}: {last['summary']}"
        if last["action"] == "undo":
            return f"After {last['who']} undid decision {last['undoes']}"
        which = f"decision {last['decision']}"
        if len(decisions) > 1:
            which = counted(len(decisions), "decision")
        return f"After {which} by {last['who']}: {last['reason']}"
    if files:
        return f"After {listed(files, MOST_FILES)} arrived"
    if any(event.kind == "version" for event in events):
        return "After an upgrade of Stocktake"
    return "After a refresh with no new file"
