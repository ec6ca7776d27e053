"""Made-up trees of regions, with totals anywhere and under any name, are counted once."""

import random
from collections import Counter, defaultdict
from decimal import Decimal

import pytest
from layouts import workbook

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.settings import Rules
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.readers.layouts.periods import period_of
from stocktake.readers.read import read_file
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure, ComparedSeries
from stocktake.warehouse.reconcile.overlaps.totals import reconcile_totals

FEED = FEEDS["livestock"]
NATIONS = ["Total", "Whole Kingdom", "Soma nacional", "Koko maa", "Всего", "Ruritania", "TOTAL"]
SUBTOTALS = ["Subtotal", "Total", "Total do grupo", "Итого", "Total {}", "{}", "{} zone"]


class Census:
    """Districts in groups, and one way in which a publisher might set them out."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.years = list(range(2020, 2020 + rng.choice([1, 1, 2, 3, 6])))
        self.style = rng.choice(["flat", "flat", "headings", "columns", "indented"])
        self.nation = rng.choice([*NATIONS, None])
        self.subtotal = "{}" if self.style == "indented" else rng.choice([*SUBTOTALS, None])
        self.is_above = self.style == "indented" or rng.random() < 0.4
        self.is_first = rng.random() < 0.4
        self.slip = rng.choice([0, 0, 0.002, 0.02])
        self.summary = rng.choice([None, None, None, "groups", "districts"])
        names = (f"{a}{b}ton" for a in "BCDFGHKLMNPR" for b in "aeiou")
        self.groups = {
            group: {next(names): self._series() for _ in range(rng.randint(2, 6))}
            for group in ["Upland", "Lowland", "Coast", "Lakes", "Plain"][: rng.randint(2, 5)]
        }
        self.districts = {n: s for group in self.groups.values() for n, s in group.items()}
        self.right = sum(round(series[-1]) for series in self.districts.values())

    def _series(self):
        size = self.rng.lognormvariate(10, 0.8)
        return [size * self.rng.uniform(0.9, 1.1) for _ in self.years]

    def _total(self, parts, may_slip=True):
        """Totals are rounded by themselves, and some are a little off in every year."""
        slip = self.slip * self.rng.choice([-1, 0, 0, 1]) * may_slip
        return [round(sum(year) * (1 + slip)) for year in zip(*parts.values(), strict=True)]

    def _group(self, name, districts):
        indent = "  " * (self.style == "indented")
        rows = [[indent + n, *map(round, series)] for n, series in districts.items()]
        total = [[self.subtotal.format(name), *self._total(districts)]] if self.subtotal else []
        if self.style == "columns":
            rows = [[name, *row] for row in rows]
            is_inner = self.subtotal != "{}" and self.is_first
            total = [[name, *row] if is_inner else [row[0], None, *row[1:]] for row in total]
        rows = total + rows if self.is_above else rows + total
        return [[name]] * (self.style == "headings") + rows

    def sheets(self):
        stub = ["Region", "District"] if self.style == "columns" else ["Region"]
        rows = [row for name, group in self.groups.items() for row in self._group(name, group)]
        if self.nation:
            nation = [[self.nation, *[None] * (len(stub) - 1), *self._total(self.districts)]]
            rows = nation + rows if self.is_first else rows + nation
        sheets = {"Table 1": [["Sheep"], [*stub, *self.years], *rows]}
        if self.summary:
            sums = [self._total(group, may_slip=False) for group in self.groups.values()]
            if self.summary == "districts":
                sums = [list(map(round, series)) for series in self.districts.values()]
            rows = [[f"Area {chr(65 + n)}", *series] for n, series in enumerate(sums)]
            sheets["Table 2"] = [["Sheep"], ["Province", *self.years], *rows]
        return sheets

    def file(self, folder):
        sheets = self.sheets()
        if len(sheets) > 1:
            (path := folder / "census.xlsx").write_bytes(workbook(sheets))
            return path
        lines = (",".join(str(cell or "") for cell in row) for row in sheets["Table 1"])
        (path := folder / "census.csv").write_text("\n".join(lines))
        return path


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
            value, period = Decimal(cell["value"]), period_of(cell["period"])
            by_key[written].append(ComparedFigure(series[written], period, 1, value, cell=place))
    figures = [same[0] for same in by_key.values() if len(same) == 1]
    remainders = reconcile_totals(figures, Rules(feed=FEED.name))
    errors = [dispute.rule for figure in figures for dispute in figure.disputes]
    errors += ["repeated_key"] * (len(figures) < len(by_key))
    return sum(f.value for f in figures + remainders if not f.state), reading.notes, errors


def outcome(seed, folder):
    census = Census(seed)
    try:
        total, notes, errors = counted(census.file(folder), census.years[-1])
    except Unreadable as error:
        return "held" if error.rule in ("totals_contradict", "ambiguous_sheets") else error.rule
    if total == census.right:
        return "needless error" if errors and not census.slip else "right"
    return "warned" if any("close to the sums" in note for note in notes) else "wrong"


@pytest.mark.parametrize("first", [0, 60])
def test_the_sum_is_right_or_the_reading_is_held(tmp_path, first):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(first, first + 60)}

    assert {seed: o for seed, o in outcomes.items() if o not in ("right", "held")} == {}
    assert Counter(outcomes.values())["right"] >= 57
