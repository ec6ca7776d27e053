"""What the ledger's events add up to.

| Kind | Body |
|---|---|
| `settings` | the `country`, and the `rules` of every source that has had a delivery |
| `arrival` | a `Delivery`'s own fields |
| `copy` | a `source`, `lineage` and `sha256`: a new name for bytes already delivered |
| `reading` | of a `delivery`: the worked-out `layout`, or the `failure` and what was `tried` |
| `reread` | a `source` and `lineage` to be delivered again with today's layout settings |
| `notices` | the `problems` of collecting that are now open, such as a source that is down |
| `checked` | the `deliveries` judged and their `findings`; see `checks/findings.py` |
| `decision` | a steward's; see `decisions.py` |
| `resolved` | the `failures` that an update closed |
| `snapshot` | the `snapshot` that became the latest, and the `sha256` of its manifest |
| `release` | a `name` for a `snapshot` |
| `run` | a refresh's number `run` and its `status`; the last event of a run stands |
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from stocktake.contracts.config.settings import STEWARD, Rules
from stocktake.warehouse.events import log
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.folder import Folder


@dataclass(frozen=True)
class Delivery:
    """One file or extract, as it arrived."""

    delivery: int
    source: str
    feed: str
    file: str  # Its name in the source's inbox, or of the extract.
    sha256: str
    round: int  # Deliveries that one refresh found share it. Later means a higher round.
    origin: str = "inbox"  # Or "database", or "url".
    since: str | None = None  # The first day of an extract of only what is new.
    validators: dict[str, str] = field(default_factory=dict)  # For a conditional request.

    @property
    def lineage(self) -> str:
        """Return what the deliveries that revise one another share."""
        return f"inbox/{self.file}" if self.origin == "inbox" else self.origin


class History:
    """The events up to some position. Leave events out to see what would have been without them."""

    def __init__(self, events: list[Event]) -> None:
        self.events: list[Event] = []
        self._by_kind: dict[str, list[Event]] = defaultdict(list)
        self.deliveries: dict[int, Delivery] = {}
        self.arrivals: dict[int, Event] = {}
        self.readings: dict[int, dict[str, Any]] = {}
        self._extend(events)

    @classmethod
    def read(cls, folder: Folder) -> "History":
        return cls(log.read(folder))

    def add(self, folder: Folder, kind: str, *bodies: dict[str, Any]) -> list[Event]:
        """Write events to the ledger, and take them in. The caller holds the workspace's lock."""
        events = log.append(folder, kind, bodies) if bodies else []
        self._extend(events)
        return events

    def until(self, position: int) -> "History":
        return History([event for event in self.events if event.position <= position])

    def of(self, kind: str) -> list[Event]:
        return self._by_kind[kind]

    def last(self, kind: str) -> dict[str, Any]:
        """Return the body of the last event of a kind; empty if there is none."""
        return self.of(kind)[-1].body if self.of(kind) else {}

    @property
    def position(self) -> int:
        return self.events[-1].position if self.events else 0

    @property
    def country(self) -> str:
        return str(self.last("settings").get("country", ""))

    def decisions(self, *actions: str) -> list[Event]:
        """Return the decisions that were not undone; of the given actions, if any are given."""
        undone = {event.body.get("undoes") for event in self.of("decision")}
        return [
            event
            for event in self.of("decision")
            if event.body["decision"] not in undone
            and (event.body["action"] in actions or not actions)
        ]

    @property
    def withdrawn(self) -> set[int]:
        """Return the deliveries that a steward withdrew whole."""
        return {event.body["delivery"] for event in self.decisions("withdraw")}

    def rules(self, source: str, feed: str) -> Rules:
        """Return a source's rules, with the labels that stewards have mapped for it."""
        written = self.last("settings").get("rules", {}).get(source, {})
        if source == STEWARD or written.get("feed") != feed:
            written = {}
        labels = {name: dict(entries) for name, entries in written.get("labels", {}).items()}
        for event in self.decisions("map"):
            if event.body["source"] == source:
                labels.setdefault(event.body["field"], {})[event.body["label"]] = event.body["to"]
        return Rules.model_construct(**{**written, "feed": feed, "labels": labels})

    def _extend(self, events: list[Event]) -> None:
        for event in events:
            self.events.append(event)
            self._by_kind[event.kind].append(event)
            if event.kind == "arrival":
                self.deliveries[event.body["delivery"]] = Delivery(**event.body)
                self.arrivals[event.body["delivery"]] = event
            elif event.kind == "reading":
                self.readings[event.body["delivery"]] = event.body
