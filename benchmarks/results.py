"""The rows of the table, and the machine that they were measured on."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from benchmarks.measuring import Side

HEADER = """\
| Work | Against | Ratio | Stocktake | The other side |
|---|---|---|---|---|"""


@dataclass(frozen=True)
class Row:
    """One ratio, with what it was calculated from."""

    work: str
    against: str
    value: float
    ours: str
    theirs: str
    unit: str = "×"
    sides: tuple[Side, ...] = ()

    def markdown(self) -> str:
        cells = (self.work, self.against, _figure(self.value) + self.unit, self.ours, self.theirs)
        return f"| {' | '.join(cells)} |"


def time_row(work: str, ours: Side, theirs: Side) -> Row:
    return _row(work, ours, theirs, ours.median.wall / theirs.median.wall, "×")


def speed_row(work: str, ours: Side, theirs: Side) -> Row:
    return _row(work, ours, theirs, theirs.median.wall / ours.median.wall, "× faster")


def memory_row(work: str, ours: Side, theirs: Side) -> Row:
    return _row(work, ours, theirs, ours.median.peak_mb / theirs.median.peak_mb, "× the memory")


def describe(side: Side) -> str:
    sample = side.median
    return f"{_figure(sample.wall)} s, CPU {_figure(sample.cpu)} s, {sample.peak_mb:,.0f} MB"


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


def _row(work: str, ours: Side, theirs: Side, value: float, unit: str) -> Row:
    return Row(work, theirs.name, value, describe(ours), describe(theirs), unit, (ours, theirs))


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
