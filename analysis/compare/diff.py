"""Why two snapshots differ."""

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cache

import pandas as pd

from stocktake.analysis.compare.between import Between
from stocktake.analysis.compare.causes import (
    Difference,
    Reason,
    across_editions,
    changed_parameters,
    changed_pins,
    changed_settings,
    difference,
    is_recomputed,
    split,
)
from stocktake.analysis.compare.sides import Side
from stocktake.analysis.national import Pooler, stored_emissions
from stocktake.analysis.recall import Inputs, figures_of
from stocktake.contracts.edits import ParameterEdit, SettingEdit, from_data
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.review.verbs import verb
from stocktake.warehouse.snapshots import manifests

EVERY_DELIVERY = range(2**31)
MOST_MEASURED = 20  # Each costs a calculation.
OTHER_CODE = (
    "Today's equations don't reproduce the first snapshot's figures. Each cause is measured with "
    "today's equations, and the remaining difference is shown under method."
)


def diff(
    folder: Folder, a: str, b: str, progress: Progress = quiet, measured: Container[int] = ()
) -> Difference:
    """Return how snapshot `a` becomes `b`, with the causes applied in their order.

    The deliveries in `measured`, or the last of them, each get their own part of the cause "data".
    """
    history = History.read(folder)
    first, second = manifests.find(folder, history, a), manifests.find(folder, history, b)
    new = Side.at(folder, history, second, history.position)
    old = Side.at(folder, history, first, new.history.position)
    ran = {*first.calculated.methods, *second.calculated.methods}
    reasons = [
        *_deliveries(old, new),
        *_decisions(old, new),
        *changed_settings(old.settings, new.settings),
        *changed_pins(old.settings, new.settings, ran),
    ]
    steps = _Steps(old, new, {reason.cause for reason in reasons}, progress)
    effects = steps.measure(measured)
    reasons = [replace(r, changes=effects.get(r.delivery or 0)) for r in reasons]
    results = steps.start.calculate()
    states = [("method", results.emissions)]  # Today's code may give the old inputs other results.
    for cause, inputs in steps:
        used, results = results.parameters, inputs.calculate()
        states.append((cause, results.emissions))
        if cause == "parameters":
            reasons += changed_parameters(used, results.parameters)
    before, after = stored_emissions(folder, first), stored_emissions(folder, second)
    notes = [] if is_recomputed(before, states[0][1]) else [OTHER_CODE]
    reasons = _with_changes(old, new, reasons)
    found = difference(before, [*states, ("method", after)], reasons, notes)
    unnamed = set(found.changes["cause"]) - {reason.cause for reason in reasons}
    others = [Reason(cause, "Stocktake's code has changed") for cause in sorted(unnamed)]
    return replace(found, reasons=[*found.reasons, *others])


class _Steps:
    """The inputs after each cause in turn. Any remaining difference is due to the method."""

    def __init__(self, old: Side, new: Side, causes: set[str], progress: Progress) -> None:
        self._old, self._new, self._causes, self._progress = old, new, causes, progress
        bases = [(side.parameters, side.settings) for side in (old, new)]
        self._pooler = Pooler(old.folder, bases)
        self.start = Inputs(self._pooler.stored(old.snapshot), old.parameters, old.settings)
        self._end = Inputs(self._pooler.stored(new.snapshot), new.parameters, new.settings)
        self._settings = _taking(old.settings, new.settings, "years")
        self._activity = self._end.activity  # The second's, with its gaps filled as the first's.
        if self._settings.filling != new.settings.filling:  # A technique of filling is a method.
            with figures_of(old.folder, new.history, new.snapshot, new.parameters, progress) as got:
                self._activity = self._pooler.in_warehouse(got[0], self._settings)
        self._undecided = None if {"data", "decisions"} <= causes else self._activity

    def measure(self, wanted: Container[int]) -> dict[int, dict[int, float]]:
        """Return what each of some deliveries changed by year, after those that came before it."""
        old, new = self._old, self._new
        arrived = sorted(new.delivered - old.delivered) if old.delivered <= new.delivered else []
        with self._between() as between:

            @cache
            def after(count: int) -> pd.DataFrame:
                later = frozenset(arrived[count:])
                if later:
                    return self._with(between.without(later)).calculate().emissions
                if self._undecided is None:
                    self._undecided = between.without(later)
                return self._with(self._undecided).calculate().emissions

            found = {}
            for at in [at for at, each in enumerate(arrived) if each in wanted][-MOST_MEASURED:]:
                before = after(at)
                parts = (
                    split([("data", after(at + 1))], before).groupby("year")["co2e_change"].sum()
                )
                found[arrived[at]] = dict(zip(parts.index.tolist(), parts.tolist(), strict=True))
        return found

    def __iter__(self) -> Iterator[tuple[str, Inputs]]:
        causes, settings, activity, end = self._causes, self._settings, self._activity, self._end
        same = self._old.snapshot.calculated.parameters == self._new.snapshot.calculated.parameters
        if {"data", "decisions"} <= causes:
            if self._undecided is None:
                with self._between() as between:
                    self._undecided = between.without(frozenset())
            yield "data", self._with(self._undecided)
        if not activity.equals(self.start.activity) or {"data", "decisions"} <= causes:
            # With the same originals and decisions, parameters can still let held fuel in.
            fallback = "method" if same else "parameters"
            cause = next((cause for cause in ("decisions", "data") if cause in causes), fallback)
            yield cause, self._with(activity)
        if not same:
            settings = _taking(settings, end.settings, "country", "traits", "country_traits")
            parameters = across_editions(end, self.start.parameters, settings)
            yield "parameters", Inputs(activity, parameters, settings)
        if "gwp" in causes:
            yield (
                "method",
                replace(end, settings=_taking(end.settings, settings, "gwp", "gwp_sets")),
            )
            yield "gwp", end

    def _between(self) -> Between:
        return Between(self._old, self._new, self._settings, self._pooler, self._progress)

    def _with(self, activity: pd.DataFrame) -> Inputs:
        return Inputs(activity, self.start.parameters, self._settings)


def _taking(settings: PinnedSettings, other: PinnedSettings, *names: str) -> PinnedSettings:
    """Return settings in which some fields have the values of other settings."""
    return settings.model_copy(update={name: getattr(other, name) for name in names})


def _deliveries(old: Side, new: Side) -> Iterator[Reason]:
    for side, other, word in ((new, old, ""), (old, new, "without ")):
        for number in sorted(side.delivered - other.delivered):
            delivery, day = side.history.deliveries[number], side.history.arrivals[number].at[:10]
            text = f"{word}delivery {number}: {delivery.source}/{delivery.file}, of {day}"
            yield Reason("data", text, delivery=number)
    for source in sorted(old.rules.keys() & new.rules.keys()):
        if old.rules[source] != new.rules[source]:
            text = f"the settings of the source {source}"
            yield Reason("data", text, setting=("sources", source))


def _decisions(old: Side, new: Side) -> Iterator[Reason]:
    for side, other, word in ((new, old, ""), (old, new, "without ")):
        for number in sorted(side.decisions.keys() - other.decisions.keys()):
            yield _decision("decisions", word, side.decisions[number].body)


def _decision(cause: str, word: str, body: Body) -> Reason:
    what = f"{verb(body['action'])} by {body['who']}, {body.get('source')}"
    if body["action"] in ("change", "undo"):
        what = f"{body['summary']}, {'undone ' * (body['action'] == 'undo')}by {body['who']}"
    text = f"{word}decision {body['decision']}: {what} ({body['reason']})"
    return Reason(cause, text, decision=body["decision"])


def _with_changes(old: Side, new: Side, reasons: list[Reason]) -> list[Reason]:
    """Name stewards' changes of settings and parameters under the causes that they had a part in.

    A setting that one of them accounts for is marked with its number.
    """
    causes, named = {reason.cause for reason in reasons}, []
    for side, other, word in ((new, old, ""), (old, new, "without ")):
        for number in sorted(side.changes.keys() - other.changes.keys()):
            body = side.changes[number].body
            edits = from_data(body["edits"])
            paths = [edit.path for edit in edits if isinstance(edit, SettingEdit)]
            own = {"parameters"} if any(isinstance(e, ParameterEdit) for e in edits) else set()
            for at, reason in enumerate(reasons):
                pairs = (zip(path, reason.setting, strict=False) for path in paths)
                if reason.setting and any(all(x == y for x, y in each) for each in pairs):
                    reasons[at] = replace(reason, decision=number)
                    own.add(reason.cause)
            if body.get("deliveries"):
                own.add("data")
            named += [_decision(cause, word, body) for cause in sorted(own & causes)]
    return [*named, *reasons]
