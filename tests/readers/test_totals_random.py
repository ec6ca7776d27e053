"""Made-up trees of regions, with totals anywhere and under any name, are counted once."""

import random
from collections import Counter

import pytest
from counting import counted
from layouts import workbook

from stocktake.contracts.errors import Unreadable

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


def outcome(seed, folder):
    census = Census(seed)
    try:
        total, notes, errors = counted(census.file(folder), census.years[-1])
    except Unreadable as error:
        return "held" if error.rule in ("totals_contradict", "ambiguous_sheets") else error.rule
    if total == census.right:
        return "needless error" if errors and not census.slip else "right"
    if "repeated_key" in errors:
        return "held"
    return "warned" if any("close to the sums" in note for note in notes) else "wrong"


@pytest.mark.parametrize("first", [0, 50])
def test_the_sum_is_right_or_the_reading_is_held(tmp_path, first):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(first, first + 50)}

    assert {seed: o for seed, o in outcomes.items() if o not in ("right", "held")} == {}
    assert Counter(outcomes.values())["right"] >= 48
