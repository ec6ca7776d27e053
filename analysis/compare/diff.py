"""Why two snapshots differ."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter

import pandas as pd

from stocktake.analysis.compare.causes import (
    Difference,
    Reason,
    across_editions,
    changed_parameters,
    changed_pins,
    changed_settings,
    difference,
    is_recomputed,
)
from stocktake.analysis.recall import Inputs, emissions_of, figures_of, inputs_of
from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import activity_of
from stocktake.warehouse.snapshots.manifests import Snapshot

OTHER_CODE = (
    "Today's equations don't reproduce the first snapshot's figures. Each cause is measured with "
    "today's equations, and the remaining difference is shown under method."
)


@dataclass(frozen=True)
class Side:
    """A snapshot, with the event log up to that point."""

    snapshot: Snapshot
    history: History
    inputs: Inputs
    emissions: pd.DataFrame

    @property
    def decisions(self) -> dict[int, Event]:
        """Return the decisions in force that can change a figure."""
        return {
            event.body["decision"]: event
            for event in self.history.decisions()
            if event.body.get("targets")
            or event.body["action"] in ("map", "set", "withdraw", "correct")
        }

    @property
    def delivered(self) -> set[int]:
        return {number for number, reading in self.history.readings.items() if "layout" in reading}

    @property
    def rules(self) -> dict[str, object]:
        return dict(self.history.last("settings").get("rules", {}))


def diff(folder: Folder, a: str, b: str, progress: Progress = quiet) -> Difference:
    """Return how snapshot `a` becomes `b`, with the causes applied in their order."""
    history = History.read(folder)
    first, second = manifests.find(folder, history, a), manifests.find(folder, history, b)
    new = _side(folder, history, second, history.position)
    old = _side(folder, history, first, new.history.position)
    ran = {*first.calculated.methods, *second.calculated.methods}
    reasons = [
        *_deliveries(old, new),
        *_decisions(old, new),
        *changed_settings(old.inputs.settings, new.inputs.settings),
        *changed_pins(old.inputs.settings, new.inputs.settings, ran),
    ]
    results = old.inputs.calculate()
    states = [("method", results.emissions)]  # Today's code may give the old inputs other results.
    for cause, inputs in _steps(folder, old, new, {reason.cause for reason in reasons}, progress):
        used, results = results.parameters, inputs.calculate()
        states.append((cause, results.emissions))
        if cause == "parameters":
            reasons += changed_parameters(used, results.parameters)
    notes = [] if is_recomputed(old.emissions, states[0][1]) else [OTHER_CODE]
    found = difference(old.emissions, [*states, ("method", new.emissions)], reasons, notes)
    unnamed = set(found.changes["cause"]) - {reason.cause for reason in reasons}
    others = [Reason(cause, "Stocktake's code has changed") for cause in sorted(unnamed)]
    return replace(found, reasons=[*found.reasons, *others])


def _side(folder: Folder, history: History, snapshot: Snapshot, before: int) -> Side:
    """A snapshot can be the latest more than once. Take the last time before a position."""
    own = [e.position for e in history.of("snapshot") if e.body["snapshot"] == snapshot.snapshot]
    position = max((each for each in own if each <= before), default=own[0])
    return Side(
        replace(snapshot, position=position),
        history.until(position),
        inputs_of(folder, snapshot),
        emissions_of(folder, snapshot),
    )


def _steps(
    folder: Folder, old: Side, new: Side, causes: set[str], progress: Progress
) -> Iterator[tuple[str, Inputs]]:
    """Yield the inputs after each cause in turn. Any remaining difference is due to the method."""
    settings = _taking(old.inputs.settings, new.inputs.settings, "years")
    inputs, activity = replace(old.inputs, settings=settings), new.inputs.activity
    if settings.filling != new.inputs.settings.filling:  # A technique of filling is a method.
        with figures_of(
            folder, new.history, new.snapshot, new.inputs.parameters, progress
        ) as found:
            activity = activity_of(found[0], settings)
    if {"data", "decisions"} <= causes:
        yield "data", replace(inputs, activity=_undecided(folder, old, new, settings, progress))
    inputs = replace(inputs, activity=activity)
    if not activity.equals(old.inputs.activity) or {"data", "decisions"} <= causes:
        # With the same originals and decisions, parameters can still let held fuel in.
        same = old.snapshot.calculated.parameters == new.snapshot.calculated.parameters
        fallback = "method" if same else "parameters"
        yield next((cause for cause in ("decisions", "data") if cause in causes), fallback), inputs
    if old.snapshot.calculated.parameters != new.snapshot.calculated.parameters:
        settings = _taking(settings, new.inputs.settings, "country", "traits", "country_traits")
        parameters = across_editions(new.inputs, old.inputs.parameters, settings)
        yield "parameters", Inputs(activity, parameters, settings)
    if "gwp" in causes:
        settings = _taking(new.inputs.settings, settings, "gwp", "gwp_sets")
        yield "method", replace(new.inputs, settings=settings)
        yield "gwp", new.inputs


def _taking(settings: PinnedSettings, other: PinnedSettings, *names: str) -> PinnedSettings:
    """Return settings in which some fields have the values of other settings."""
    return settings.model_copy(update={name: getattr(other, name) for name in names})


def _undecided(
    folder: Folder, old: Side, new: Side, settings: Calculation, progress: Progress
) -> pd.DataFrame:
    """Return the activity that the new deliveries give under the old decisions."""
    from stocktake.warehouse.replay import replayed

    progress(
        "Rebuilding the figures, to separate the effect of the data from that of the decisions"
    )
    events = [event for event in new.history.events if event.kind != "decision"]
    history = History(sorted([*events, *old.history.of("decision")], key=attrgetter("position")))
    with replayed(folder, history, new.inputs.parameters, progress) as db:
        return activity_of(db, settings)


def _deliveries(old: Side, new: Side) -> Iterator[Reason]:
    for side, other, word in ((new, old, ""), (old, new, "without ")):
        for number in sorted(side.delivered - other.delivered):
            delivery, day = side.history.deliveries[number], side.history.arrivals[number].at[:10]
            text = f"{word}delivery {number}: {delivery.source}/{delivery.file}, of {day}"
            yield Reason("data", text)
    for source in sorted(old.rules.keys() & new.rules.keys()):
        if old.rules[source] != new.rules[source]:
            yield Reason("data", f"the settings of the source {source}")


def _decisions(old: Side, new: Side) -> Iterator[Reason]:
    for side, other, word in ((new, old, ""), (old, new, "without ")):
        for number in sorted(side.decisions.keys() - other.decisions.keys()):
            body = side.decisions[number].body
            what = f"{body['action']} by {body['who']}, {body['source']}"
            yield Reason("decisions", f"{word}decision {number}: {what} ({body['reason']})")
