"""Samples, their medians, and the check that every side gives the right totals."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

Totals = dict[str, float]

# Sums of doubles differ with their order. Losing one sale in 100 million is 100 times this.
TOLERANCE = 1e-10


class Spoiled(Exception):
    """A side failed or gave wrong totals, so its time means nothing."""


@dataclass(frozen=True)
class Sample:
    """One run. Times are in seconds."""

    wall: float
    cpu: float
    peak_mb: float


@dataclass(frozen=True)
class Side:
    """The runs of one way to do the work."""

    name: str
    samples: tuple[Sample, ...]

    @property
    def median(self) -> Sample:
        return Sample(
            median(sample.wall for sample in self.samples),
            median(sample.cpu for sample in self.samples),
            median(sample.peak_mb for sample in self.samples),
        )


Trial = Callable[[], Sample]  # It prepares, runs and checks; only the run is timed.


def alternate(trials: Mapping[str, Trial], repeats: int) -> list[Side]:
    """Run the sides in turn, so that a drift in the machine's speed falls on all alike."""
    rounds = [[trial() for trial in trials.values()] for _ in range(repeats)]
    return [Side(*side) for side in zip(trials, zip(*rounds, strict=True), strict=True)]


def in_sequence(samples: Sequence[Sample]) -> Sample:
    """Return the cost of runs that follow one another."""
    return Sample(
        sum(sample.wall for sample in samples),
        sum(sample.cpu for sample in samples),
        max(sample.peak_mb for sample in samples),
    )


def as_totals(rows: Iterable[Sequence[Any]]) -> Totals:
    """Key each row's last value by its others. A missing value is NaN, which equals nothing."""
    return {
        " ".join(map(str, labels)): math.nan if value is None else float(value)
        for *labels, value in rows
    }


def added(*parts: Totals) -> Totals:
    keys = {key for part in parts for key in part}
    return {key: math.fsum(part.get(key, 0) for part in parts) for key in keys}


def require_same(what: str, found: Totals, expected: Totals) -> None:
    if not expected:
        raise Spoiled(f"{what}: there are no totals to compare.")
    wrong = [
        f"{key} is {found.get(key, 'absent')}, not {expected.get(key, 'absent')}"
        for key in sorted({*found, *expected})
        if not math.isclose(
            found.get(key, math.nan), expected.get(key, math.nan), rel_tol=TOLERANCE
        )
    ]
    if wrong:
        raise Spoiled(f"{what}: {len(wrong)} totals differ. {'; '.join(wrong[:5])}.")
