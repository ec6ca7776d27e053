"""What the events in the log add up to.

| Kind | Body |
|---|---|
| `settings` | the `country`, and the `rules` of every source that has had a delivery |
| `arrival` | a `Delivery`'s own fields |
| `copy` | a `source`, `lineage` and `sha256`: a new name for bytes already delivered |
| `inbox` | a `source`, and the names that were `removed` from its inbox or have come `back` |
| `respelled` | a `feed`, a `label`, and the `names` for which its other spellings stand |
| `reading` | what a `delivery` was read to; see below |
| `interpreted` | a `source`, `feed` and new `meanings`, with the batches that those `replaced` |
| `migrated` | the `batches` of each delivery that store format 1 had read, and their `meanings` |
| `version` | a version of the `code`, used from here on; see `pipeline/upgrading.py` |
| `reread` | a `source` and `lineage` to be delivered again with today's layout settings |
| `drafted` | a `source` whose layout `add` wrote, with its `evidence` in the file `sha256` |
| `notices` | the `problems` of collecting that are now open, such as a source that is down |
| `checked` | the `deliveries` that were checked, and the `findings`; see `findings.py` |
| `decision` | a steward's; see `review/preparing.py` |
| `effect` | some `decisions`, and their `changes` to the total: year, before and after |
| `resolved` | the `failures` that an update closed |
| `snapshot` | the `snapshot` that became the latest, and the `sha256` of its manifest |
| `release` | a `name` for a `snapshot` |
| `run` | a refresh's number `run` and its `status`; the last event of a run counts |

A reading has the layout settings that were `given`, and a hash of all that was `tried`. If it
failed, it has the `failure`. Otherwise it has the `layout` that was worked out, its `evidence` and
`notes`, the figures `left_out`, the version of the `code`, and the `batches` that keep its figures.
If stewards had accepted some of its text, their decisions are in `allowed_by`.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from stocktake.contracts.config.settings import STEWARD, Inventory, Rules
from stocktake.contracts.evidence import Evidence, before_settings
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.parsing.meaning import normal
from stocktake.warehouse.events import log
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.folder import Folder

Body = dict[str, Any]

# A `settings` event has only the rules that differ from these, which therefore never change. So a
# new default in `Rules` leaves the past as it was. A new rule is added here, with the value that
# gives the behaviour from before it existed.
UNSTATED_RULES: Body = {
    "labels": {},
    "rows": "totals",
    "revisions": "amend",
    "totals": "complete",
    "part_years": "as_reported",
    "year_starts": None,
    "priority": None,
    "blank": "missing",
    "confidential": False,
}


def stated_rules(rules: Rules) -> Body:
    """Return a source's rules as a `settings` event has them."""
    every = rules.model_dump(mode="json")
    return {name: v for name, v in every.items() if name == "feed" or v != UNSTATED_RULES[name]}


class Meanings(NamedTuple):
    """The settings that decide what a source's periods, labels and units mean."""

    labels: LabelMaps
    year_starts: str | None
    country: str


@dataclass(frozen=True)
class Delivery:
    """One file or extract, as it arrived."""

    delivery: int
    source: str
    feed: str
    file: str  # Its name in the source's inbox, or of the extract.
    sha256: str
    round: int  # Shared by the deliveries that one refresh found; higher is later.
    origin: str = "inbox"  # Or "database", or "url".
    since: str | None = None  # The first day of an extract of only what is new.
    validators: dict[str, str] = field(default_factory=dict)  # For a conditional request.
    continues: str | None = None  # Its lineage, if a rename made that differ from its name.
    returns_to: int | None = None  # A since revised delivery with the same bytes and another name.
    is_guarded: bool = False  # False if it arrived before the rules for restatements existed.

    @property
    def name(self) -> str:
        """Return where its source had it."""
        return f"inbox/{self.file}" if self.origin == "inbox" else self.origin

    @property
    def lineage(self) -> str:
        """Return the name that all editions of this file or extract share."""
        return self.continues or self.name


class History:
    """The events up to some position. Leave events out to see what would have been without them."""

    def __init__(self, events: list[Event]) -> None:
        self.events: list[Event] = []
        self._by_kind: dict[str, list[Event]] = defaultdict(list)
        self.deliveries: dict[int, Delivery] = {}
        self.arrivals: dict[int, Event] = {}
        self._readings: dict[int, Body] | None = None
        self._extend(events)

    @classmethod
    def read(cls, folder: Folder) -> "History":
        return cls(log.read(folder))

    def add(self, folder: Folder, kind: str, *bodies: dict[str, Any]) -> list[Event]:
        """Write events to the log, and add them here. The caller holds the workspace's lock."""
        events = log.append(folder, kind, bodies) if bodies else []
        self._extend(events)
        return events

    def imagine(self, kind: str, *bodies: Body) -> "History":
        """Return the history with more events, which are written nowhere."""
        start = self.position + 1
        more = [Event(at, kind, log.now(), body, "") for at, body in enumerate(bodies, start)]
        return History([*self.events, *more])

    def until(self, position: int) -> "History":
        """Return the history up to a position. A later migration still supplies its figures."""
        migrations = [event for event in self.of("migrated") if event.position > position]
        return History([*migrations, *(e for e in self.events if e.position <= position)])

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
        return set(self.withdrawals)

    @property
    def withdrawals(self) -> dict[int, Event]:
        """Return the decision that withdrew each delivery, or undid the change that added it."""
        found = {event.body["delivery"]: event for event in self.decisions("withdraw")}
        added = {e.body["decision"]: e.body.get("deliveries", ()) for e in self.of("decision")}
        for event in self.decisions("undo"):
            found |= dict.fromkeys(added.get(event.body["undoes"], ()), event)
        return found

    def rules(self, source: str, feed: str) -> Rules:
        """Return a source's rules, with the labels that stewards mapped and other spellings."""
        written = self.last("settings").get("rules", {}).get(source, {})
        if source == STEWARD or written.get("feed") != feed:
            written = {}
        labels = {name: dict(entries) for name, entries in written.get("labels", {}).items()}
        for event in self.decisions("map"):
            if event.body["source"] == source:
                labels.setdefault(event.body["field"], {})[event.body["label"]] = event.body["to"]
        for body in (e.body for e in self.of("respelled") if e.body["feed"] == feed):
            own = labels.setdefault(body["label"], {})
            mapped = {normal(text): to for text, to in own.items()}
            for spelling, name in body["names"].items():
                if normal(spelling) not in mapped:
                    own[spelling] = mapped.get(normal(name), name)
        return Rules.model_construct(
            **{**UNSTATED_RULES, **written, "feed": feed, "labels": labels}
        )

    def meanings(self, source: str, feed: str) -> Meanings:
        """Return the meanings that a source's figures should have."""
        rules = self.rules(source, feed)
        return Meanings(rules.labels, rules.year_starts, self.country)

    def kept_meanings(self, source: str, feed: str) -> Meanings | None:
        """Return the meanings that a source's kept figures have; None before its first reading."""
        migrated = self.last("migrated").get("meanings", [])
        for body in reversed([*migrated, *(event.body for event in self.of("interpreted"))]):
            if (body["source"], body["feed"]) == (source, feed):
                return Meanings(**body["meanings"])
        return None

    @property
    def readings(self) -> dict[int, Body]:
        """Return each delivery's reading in force: its own, or a newer one that a steward chose."""
        if self._readings is None:
            chosen = (each for e in self.decisions() for each in e.body.get("readings", ()))
            accepted = {event.body["decision"] for event in self.decisions("accept")}
            self._readings = {
                each["delivery"]: each
                for each in (*self._own_readings(), *chosen)
                if accepted.issuperset(each.get("allowed_by", ()))
            }
        return self._readings

    @cached_property
    def evidence(self) -> dict[int, list[Evidence]]:
        """Return what each reading rests on. An upgrade supplies it for those that had none."""
        later = {
            int(number): rows
            for event in self.of("version")
            for number, rows in event.body.get("evidence", {}).items()
        }
        drafts = {(e.body["source"], e.body["sha256"]): e.body for e in self.of("drafted")}
        found = {}
        for number, reading in self.readings.items():
            if "layout" in reading:
                delivery = self.deliveries[number]
                own = reading.get("evidence", later.get(number, ()))
                drafted = drafts.get((delivery.source, delivery.sha256), {}).get("evidence", ())
                found[number] = before_settings(
                    [Evidence(*row) for row in own], [Evidence(*row) for row in drafted]
                )
        return found

    def disregarded(self, source: str) -> dict[str, int]:
        """Return the texts that stewards have found harmless in a source, and in which decision."""
        bodies = (e.body for e in self.decisions("accept") if e.body["source"] == source)
        return {text: body["decision"] for body in bodies for text in body.get("disregard", ())}

    @property
    def new_readings(self) -> dict[int, Event]:
        """Return the deliveries for which a steward chose a newer reading, with that decision."""
        decisions = self.decisions()
        return {each["delivery"]: e for e in decisions for each in e.body.get("readings", ())}

    @property
    def batches_in_force(self) -> dict[int, list[str]]:
        """Return, for each delivery that was read, the batches that hold its figures."""
        latest = self._replaced()
        return {
            number: [latest.get(name, name) for name in reading["batches"]]
            for number, reading in self.readings.items()
            if "batches" in reading
        }

    def batches_of(self, source: str, feed: str) -> dict[str, str]:
        """Return the batches of a source's readings, each first digest with its latest."""
        own = {n for n, d in self.deliveries.items() if (d.source, d.feed) == (source, feed)}
        latest = self._replaced()
        readings = (each for each in self._all_readings() if each["delivery"] in own)
        return {name: latest.get(name, name) for r in readings for name in r.get("batches", ())}

    @property
    def all_batches(self) -> set[str]:
        """Return every batch that any event names."""
        read = {name for reading in self._all_readings() for name in reading.get("batches", ())}
        return read.union(*(event.body["replaced"].values() for event in self.of("interpreted")))

    def _own_readings(self) -> list[Body]:
        migrated = self.last("migrated").get("batches", {})
        return [
            {"batches": migrated[name]} | event.body
            if (name := str(event.body["delivery"])) in migrated and "layout" in event.body
            else event.body
            for event in self.of("reading")
        ]

    def _all_readings(self) -> list[Body]:
        """Return the deliveries' own readings, and those of later versions and of stewards."""
        changes = [change for event in self.of("version") for change in event.body["changes"]]
        changes += [event.body for event in self.of("decision") if "readings" in event.body]
        return [*self._own_readings(), *(each for c in changes for each in c["readings"])]

    def _replaced(self) -> dict[str, str]:
        events = self.of("interpreted")
        return {first: latest for e in events for first, latest in e.body["replaced"].items()}

    def _extend(self, events: list[Event]) -> None:
        self._readings = None
        vars(self).pop("evidence", None)
        for event in events:
            self.events.append(event)
            self._by_kind[event.kind].append(event)
            if event.kind == "arrival":
                self.deliveries[event.body["delivery"]] = Delivery(**event.body)
                self.arrivals[event.body["delivery"]] = event


def settings_event(history: History, settings: Inventory) -> Body | None:
    """Return the `settings` event that the log lacks, so that a replay needs no settings file."""
    sources = settings.all_sources
    delivering = {delivery.source for delivery in history.deliveries.values()}
    rules: Body = history.last("settings").get("rules", {}) | {
        name: stated_rules(sources[name].rules) for name in delivering.intersection(sources)
    }
    today = {"country": settings.country, "rules": rules}
    return None if today == history.last("settings") else today
