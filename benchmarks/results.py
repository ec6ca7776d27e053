"""The rows of the table, and the machine that they were measured on."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from benchmarks.measuring import Side

HEADER = """\
| Work | Against | Ratio | Goal | Met | Stocktake | The other side |
|---|---|---|---|---|---|---|"""


@dataclass(frozen=True)
class Row:
    """One goal: `value` must be at most `limit`, or at least `limit` if the unit is "× faster"."""

    work: str
    against: str
    value: float
    limit: float
    ours: str
    theirs: str = ""
    unit: str = "×"
    sides: tuple[Side, ...] = ()

    @property
    def is_floor(self) -> bool:
        return self.unit == "× faster"

    @property
    def is_met(self) -> bool:
        return self.value >= self.limit if self.is_floor else self.value <= self.limit

    def markdown(self) -> str:
        cells = (
            self.work,
            self.against,
            _figure(self.value) + self.unit,
            f"at {'least' if self.is_floor else 'most'} {_figure(self.limit)}{self.unit}",
            "yes" if self.is_met else "**no**",
            self.ours,
            self.theirs,
        )
        return f"| {' | '.join(cells)} |"


def time_row(work: str, ours: Side, theirs: Side, at_most: float) -> Row:
    return _row(work, ours, theirs, ours.median.wall / theirs.median.wall, at_most, "×")


def speed_row(work: str, ours: Side, theirs: Side, at_least: float) -> Row:
    return _row(work, ours, theirs, theirs.median.wall / ours.median.wall, at_least, "× faster")


def memory_row(work: str, ours: Side, theirs: Side, at_most: float) -> Row:
    ratio = ours.median.peak_mb / theirs.median.peak_mb
    return _row(work, ours, theirs, ratio, at_most, "× the memory")


def describe(side: Side) -> str:
    sample = side.median
    once = ", one run" if len(side.samples) == 1 else ""
    return f"{_figure(sample.wall)} s, CPU {_figure(sample.cpu)} s, {sample.peak_mb:,.0f} MB{once}"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ("duckdb", "prefect", "pandas", "pyarrow", "pandera", "great-expectations")
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory_gb:.0f} GB, "
        f"{platform.system()}; Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )


def _row(work: str, ours: Side, theirs: Side, value: float, limit: float, unit: str) -> Row:
    return Row(
        work, theirs.name, value, limit, describe(ours), describe(theirs), unit, (ours, theirs)
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
