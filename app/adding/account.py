"""What `add` understood of a file, in words."""

from collections.abc import Iterator

from stocktake.adding.rules import TriedFile
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.columns.plan import listed
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.read import Reading

_WIDTH = 10


def account(reading: Reading, trial: TriedFile) -> Iterator[str]:
    for detector in reading.choice.detectors:
        table = detector.plan.table
        header = f", with its header from row {table.first_row}" if len(table.header) else ""
        yield f"Read {table.shown}{header}:"
        yield from (f"  {name:<{_WIDTH}} {text}" for name, text in _roles(detector))
    if trial.span[0]:
        yield f"Periods: {trial.span[0]} to {trial.span[1]}."
    yield tally(trial.counts)
    for reason, figures in reading.skipped.most_common():
        yield f"  {figures:>9,} skipped: {reason}"
    for row in trial.outcomes:
        yield f"  {row['figures']:>9,} skipped: {row['outcome']}"


def tally(counts: dict[str, int]) -> str:
    return "Figures: {accepted:,} accepted, {held:,} held, {skipped:,} skipped.".format(**counts)


def _roles(detector: TableDetector) -> Iterator[tuple[str, str]]:
    plan = detector.plan
    for role, columns in plan.roles.items():
        yield role, "from " + " and ".join(column.shown for column in columns)
    for role in plan.across:
        texts = (" ".join(f.period) if role == "period" else f.labels[role] for f in plan.read)
        yield role, "across the columns: " + listed([quoted(t) for t in dict.fromkeys(texts)])
    for role, text in plan.constants.items():
        if role != "unit":
            yield role, f"{quoted(text)} throughout"
    measures = dict.fromkeys(
        (f.field or "figures", "" if plan.across else f"from {f.column.shown}, ", f.unit)
        for f in plan.read
    )
    by_row = "unit" in plan.roles or "measure" in plan.roles
    for field, column, unit in measures:
        own = next((m.unit for m in plan.feed.measures if m.field == field), "")
        said = "the unit of each row" if by_row else quoted(unit or own)
        yield field, f"{column}in {said}"
    for total, parts in (detector.settings().nesting or {}).items():
        of = "all the others" if "*" in parts else listed([quoted(part) for part in parts])
        yield "total", f"{quoted(total)}, of {of}"
    if unread := [column.shown for column in plan.free if not column.empty]:
        yield "not read", listed(unread)
