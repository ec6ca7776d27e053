"""Reading a made-up census and reconciling its totals, without a workspace."""

from collections import defaultdict
from decimal import Decimal

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.settings import Rules
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.readers.layouts.periods import period_of
from stocktake.readers.read import read_file
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.reconcile.overlaps.totals import reconcile_totals

FEED = FEEDS["livestock"]


def counted(path, year):
    """Return the sum that would be in force, and the warnings and errors."""
    reading = read_file(path, path.name, FEED, Layout(), {})
    interpreter, series, by_key = Interpreter(FEED, {}, "NA"), {}, defaultdict(list)
    for cell in (cell for table in reading.tables() for cell in table.to_pylist()):
        labels = {name: cell[name] for name in FEED.label_names if name in cell}
        if (written := tuple(labels.values())) not in series:
            meaning = interpreter.read(labels, cell["field"], cell["unit"]).series
            series[written] = ComparedSeries(len(series), "census", FEED, meaning)
        if cell["period"] == str(year):
            place = cell["sheet"], cell["row"], cell["column"]
            value, period = (
                None if cell["notation"] else Decimal(cell["value"]),
                period_of(cell["period"]),
            )
            by_key[written].append(
                ComparedFigure(series[written], period, 1, value, cell["notation"], cell=place)
            )
    figures = [same[0] for same in by_key.values() if len(same) == 1]
    remainders = reconcile_totals(figures, Rules(feed=FEED.name))
    errors = [dispute.rule for figure in figures for dispute in figure.disputes]
    errors += ["repeated_key"] * (len(figures) < len(by_key))
    return sum(f.value or 0 for f in figures + remainders if not f.state), reading.notes, errors
