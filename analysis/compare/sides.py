"""A snapshot as one side of a comparison, and what the event log had by then."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from stocktake.analysis.national import parameters_of
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.settings import settings_of

ON_FIGURES = ("targets", "readings", "restates")


@dataclass(frozen=True)
class Side:
    """A snapshot, with the event log up to that point."""

    folder: Folder
    snapshot: Snapshot
    history: History

    @classmethod
    def at(cls, folder: Folder, history: History, snapshot: Snapshot, before: int) -> "Side":
        """A snapshot can be the latest more than once. Take the last time before a position."""
        events = history.of("snapshot")
        own = [e.position for e in events if e.body["snapshot"] == snapshot.snapshot]
        position = max((each for each in own if each <= before), default=own[0])
        return cls(folder, replace(snapshot, position=position), history.until(position))

    @cached_property
    def settings(self) -> PinnedSettings:
        return settings_of(self.folder, self.snapshot)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return parameters_of(self.folder, self.snapshot)

    @cached_property
    def decisions(self) -> dict[int, Event]:
        """Return the decisions in force that can change a delivered figure, or enter one."""
        withdrawing = {event.position for event in self.history.withdrawals.values()}
        return {
            event.body["decision"]: event
            for event in self.history.decisions()
            if any(map(event.body.get, ON_FIGURES))
            or event.body["action"] in ("map", "set", "correct")
            or event.position in withdrawing
        }

    @property
    def changes(self) -> dict[int, Event]:
        """Return the changes of settings or parameters that are in force."""
        return {event.body["decision"]: event for event in self.history.decisions("change")}

    @cached_property
    def delivered(self) -> set[int]:
        return {number for number, reading in self.history.readings.items() if "layout" in reading}

    @property
    def rules(self) -> dict[str, object]:
        return dict(self.history.last("settings").get("rules", {}))
