"""Random tables in random layouts give back the figures that were written."""

import csv
import io
import random
from itertools import product

import pytest
from layouts import read, workbook

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.layouts.periods import period_name
from stocktake.readers.read import read_file

FEED_WORDS = {  # The item's headings and labels, the figures' headings, and units with factors.
    "livestock": (
        ["species", "Animal", "Especie", "Type"],
        ["Sheep", "Goats", "Horses", "Camels", "Pigs", "Búfalos"],
        ["Number", "Value", "HEAD", "Cabezas"],
        {"head": 1, "thousand head": 1e3, "1000 head": 1e3},
    ),
    "fuel_sales": (
        ["product", "Fuel", "Produto", "Kind"],
        ["Diesel", "Motor spirit", "Jet fuel", "LPG", "Fuel oil", "Queroseno"],
        ["Quantity", "Sales", "Ventas"],
        {"tonnes": 1e3, "million litres": 1e6, "m3": 1e3},
    ),
    "poultry": (
        ["Species", "Bird type", "Espèce"],
        ["Broilers", "Turkeys", "Ducks", "Geese"],
        ["Birds", "Slaughtered", "Number"],
        {"head": 1, "thousand birds": 1e3},
    ),
}
REGIONS = ["North", "São Tomé", "West Coast", "Île d'Or", "NA"]
MONTHS = ["January", "February", "March", "April"]


class RandomTable:
    """Figures by period, item and region, and one way in which a publisher might set them out."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.feed = rng.choice(list(FEED_WORDS))
        headings, items, values, units = FEED_WORDS[self.feed]
        self.unit, self.factor = rng.choice(list(units.items()))
        self.value_heading = rng.choice(values)
        start = rng.randint(1990, 2020)
        form = rng.choice(["{y}", "{y}", "{m} {y}", "{y}-Q{n}"])
        self.texts = {
            "period": [
                form.format(y=start + n * (form == "{y}"), m=MONTHS[n], n=n + 1)
                for n in range(rng.randint(2, 4))
            ],
            "item": rng.sample(items, rng.randint(2, 4)),
        }
        if rng.random() < 0.6:
            self.texts["region"] = rng.sample(REGIONS, rng.randint(2, 4))
        self.headings = {
            "period": rng.choice(["period", "Período", "Time"]),
            "item": rng.choice(headings),
            "region": rng.choice(["Region", "PROVINCE", "Département"]),
        }
        self.figures = {
            key: None if rng.random() < 0.08 else rng.randint(1, 9_000_000) / 4 + 0.25
            for key in product(*self.texts.values())
        }
        self.figures[next(iter(self.figures))] = 1234.5
        self.across = rng.sample(["period", "item"], rng.randint(0, 2))
        self.down = rng.sample(
            [n for n in self.texts if n not in self.across], len(self.texts) - len(self.across)
        )
        self.is_workbook = rng.random() < 0.3
        self.separator = rng.choice(",;\t")
        self.style = rng.choice(["plain", "grouped", "comma"])

    def content(self):
        rng = self.rng
        unit_in_title = bool(self.across) or rng.random() < 0.5
        rows = [["Table 4. Made-up figures"]] * rng.randint(0, 1)
        rows += [[f"Annual return ({self.unit})"]] * unit_in_title
        rows += [[]] * rng.randint(0, 2 * bool(rows))
        rows += self._header(unit_in_title) + self._body()
        rows += [[], ["Source: made up"], ["(a) Provisional, and subject to revision."]][
            : rng.randint(0, 3)
        ]
        margin = [""] * rng.randint(0, 1)
        rows = [margin + row for row in rows]
        if self.is_workbook:
            return workbook(
                {"Sheet1": [[cell if cell != "" else None for cell in row] for row in rows]}
            )
        width = max(map(len, rows))
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator)
        writer.writerows(row + [""] * (width - len(row)) for row in rows)
        return text.getvalue()

    def _columns(self):
        return list(product(*(self.texts[name] for name in self.across)))

    def _header(self, unit_in_title):
        stubs = [self.headings[name] for name in self.down]
        if not self.across:
            return [[*stubs, self.value_heading + f" ({self.unit})" * (not unit_in_title)]]
        levels = [list(texts) for texts in zip(*self._columns(), strict=True)]
        if len(levels) == 2 and self.rng.random() < 0.5:
            levels[0] = [
                t if t != u else "" for t, u in zip(levels[0], ["", *levels[0]], strict=False)
            ]
        return [[""] * len(stubs) + level for level in levels[:-1]] + [stubs + levels[-1]]

    def _body(self):
        rows, before = [], None
        only_first = len(self.down) > 1 and self.rng.random() < 0.4
        for stub in product(*(self.texts[name] for name in self.down)):
            cells = []
            for top in self._columns():
                about = dict(zip([*self.down, *self.across], [*stub, *top], strict=True))
                cells.append(self._written(self.figures[tuple(about[n] for n in self.texts)]))
            shown = ["", *stub[1:]] if only_first and stub[0] == before else list(stub)
            rows += [[]] * (self.rng.random() < 0.1) + [shown + cells]
            before = stub[0] if stub else None
        return rows

    def _written(self, value):
        if value is None:
            return self.rng.choice(["..", "n/a", ":"])
        if self.is_workbook:
            return value
        text = f"{value:,.2f}" if self.style != "plain" else str(value)
        return text.translate(str.maketrans(",.", ".,")) if self.style == "comma" else text


@pytest.mark.parametrize("seeds", [range(start, start + 40) for start in range(0, 120, 40)])
def test_random_layouts_give_back_their_figures(tmp_path, seeds):
    for seed in seeds:
        table = RandomTable(seed)
        content = table.content()
        names = ["period", FEEDS[table.feed].item, "region"][: len(table.texts)]

        cells = read(tmp_path, content, table.feed).cells

        found = [
            (tuple(c[name] for name in names), None if c["notation"] else c["value"] * c["factor"])
            for c in cells
        ]
        written = {
            (period_name(period), *labels): value and value * table.factor
            for (period, *labels), value in table.figures.items()
        }
        assert (len(found), dict(found)) == (len(written), written), (seed, content)


def test_a_scrambled_table_is_read_or_refused_and_never_crashes(tmp_path):
    words = ["", "", "", "2020", "2021", "Jan", "5", "1,5", "..", "Total", "Sheep", " of which x"]
    words += ["Year", "species", "head", "Value", "Region", "unit", "(000)", "a:", "Diesel", "%"]
    path, outcomes = tmp_path / "scrambled.csv", set()
    for seed in range(200):
        rng = random.Random(seed)
        table = RandomTable(seed)
        table.is_workbook, table.separator = False, ";"
        rows = list(csv.reader(io.StringIO(table.content()), delimiter=";"))
        for _ in range(rng.choice([1, 3, 10, 60])):
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice(words)
        path.write_text("\n".join(";".join(row) for row in rows), encoding="utf-8")
        try:
            list(read_file(path, path.name, FEEDS[table.feed], Layout(), {}).tables())
            outcomes.add("read")
        except Unreadable:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
