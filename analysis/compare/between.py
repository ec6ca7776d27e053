"""The activity between two snapshots: the first's decisions, with some of the second's deliveries.

Each feed is taken from a snapshot that has it in that state, if there is one for every feed.
Otherwise the event log is replayed, which takes about as long as a first refresh.
"""

import tempfile
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path

import pandas as pd

from stocktake.analysis.compare.sides import Side
from stocktake.analysis.national import Pooler
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.methods.engine.years import stock_feeds
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.folder import Progress
from stocktake.warehouse.query import Connection
from stocktake.warehouse.snapshots import manifests


class Between(ExitStack):
    """Ask for the states in order, so that one replay serves them all."""

    def __init__(
        self, old: Side, new: Side, settings: PinnedSettings, pooler: Pooler, progress: Progress
    ) -> None:
        super().__init__()
        self._old, self._new, self._settings = old, new, settings
        self._pooler, self._progress = pooler, progress
        self._db: Connection | None = None
        self._history = History([])
        self._withdrawn: dict[int, int] = {}  # The imagined decision that leaves a delivery out.

    def without(self, later: frozenset[int]) -> pd.DataFrame:
        """Return the activity before some deliveries, which are the last that arrived."""
        if any(isinstance(choice.driver, str) for choice in self._settings.filling):
            return self._replayed(later)  # One feed's gaps follow another feed.
        known = [self._new, self._old, *self._just_before(later)]
        known = [side for side in known if self._is_filled_alike(side)]
        delivered, taken, stocks = self._new.delivered - later, [], stock_feeds(self._settings)
        # The stock feeds may be pooled together, and so must all come from one snapshot.
        for feeds in (stocks, *({feed} for feed in FEEDS if feed not in stocks)):
            wanted = [_state(feed, delivered, self._old, self._new) for feed in feeds]
            sides = [s for s in known if [_state(f, s.delivered, s, s) for f in feeds] == wanted]
            frames = [self._of_feeds(side, feeds) for side in sides]
            # If they differ, the feed depends on something else, such as the parameters.
            if not frames or not all(frames[0].equals(frame) for frame in frames[1:]):
                return self._replayed(later)
            taken.append(frames[0])
        return pd.concat(taken).sort_values("feed", kind="stable", ignore_index=True)

    def _of_feeds(self, side: Side, feeds: set[str]) -> pd.DataFrame:
        activity = self._pooler.stored(side.snapshot)
        return activity[activity["feed"].isin(feeds)].reset_index(drop=True)

    def _is_filled_alike(self, side: Side) -> bool:
        names = ("years", "filling", "country")
        return all(getattr(side.settings, name) == getattr(self._settings, name) for name in names)

    def _just_before(self, later: frozenset[int]) -> list[Side]:
        """Return the snapshot that was the latest when the first of some deliveries arrived."""
        history, folder = self._new.history, self._new.folder
        position = history.arrivals[min(later)].position if later else 0
        start = self._old.snapshot.position
        events = [event for event in history.of("snapshot") if start < event.position < position]
        found = [manifests.find(folder, history, e.body["snapshot"]) for e in events[-1:]]
        return [Side.at(folder, history, snapshot, position) for snapshot in found]

    def _replayed(self, later: frozenset[int]) -> pd.DataFrame:
        from stocktake.warehouse.replay import replay, replayed

        folder, parameters = self._new.folder, self._new.parameters
        if self._db is None:
            self._progress("Rebuilding the figures, to separate the causes")
            events = [event for event in self._new.history.events if event.kind != "decision"]
            events += self._old.history.of("decision")
            self._history = History(sorted(events, key=attrgetter("position")))
            for number in sorted(later):
                delivery = self._history.deliveries[number]
                about = {"delivery": number, "source": delivery.source, "feed": delivery.feed}
                self._withdrawn[number] = self._imagine({"action": "withdraw", **about})
            self._db = self.enter_context(replayed(folder, self._history, parameters))
        elif back := sorted(self._withdrawn.keys() - later):
            for number in back:
                self._imagine({"action": "undo", "undoes": self._withdrawn.pop(number)})
            scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="stocktake-")))
            replay(self._db, folder, self._history, parameters, scratch)
        return self._pooler.in_warehouse(self._db, self._settings)

    def _imagine(self, body: Body) -> int:
        """Add a decision that nobody made, and return its number."""
        number = len(self._history.of("decision")) + 1
        signed = {"decision": number, "who": "", "reason": "", "summary": ""}
        self._history = self._history.imagine("decision", signed | body)
        return number


def _state(feed: str, delivered: set[int], decided: Side, ruled: Side) -> tuple[object, ...]:
    """Return what makes a feed's figures: its deliveries, decisions and sources' rules."""
    deliveries = ruled.history.deliveries
    own = {number for number in delivered if deliveries[number].feed == feed}
    sources = {deliveries[number].source for number in own}
    decisions = {
        number
        for number, event in decided.decisions.items()
        if event.body.get("feed") == feed or event.body.get("source") in sources
    }
    return own, decisions, {source: ruled.rules.get(source) for source in sources}
