"""No sum gives a confidential figure away: linear algebra on seeded, made-up inventories.

The reader here knows nothing of how figures were chosen. They have every number that is shown, and
every factor, so each number is an equation in the amounts of activity.
"""

import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from stocktake.analysis.completeness.years import TOTAL
from stocktake.export.confidential.covering import MARGIN, cover
from stocktake.export.confidential.marks import UNSHOWN, Marks
from stocktake.export.confidential.masking import coarse
from stocktake.export.confidential.withheld import Withheld
from stocktake.export.sums import Sums

YEAR = 2020
BURNED = ("1.A.1.a", "1.A.2.a", "1.A.2.f", "1.A.3.b", "1.A.4.b")
KINDS = [
    *([(code, gas) for gas in ("CO2", "CH4", "N2O")] for code in BURNED),
    *([(f"3.A.{n}", "CH4"), (f"3.B.{n}", "CH4"), ("3.D.1.c", "N2O")] for n in (2, 3)),
    *([(code, "CO2")] for code in ("2.A.1", "2.A.2", "4.A", "4.B")),
    [("2.F.1", "HFC-134a"), ("2.F.1", "HFC-32")],
    [("2.G.1", "SF6")],
    [("5.D.1", "CH4"), ("5.D.1", "N2O")],
]
NO_GAPS = SimpleNamespace(marks=list, main_categories=[])


def inventory(dice):
    """Return strands whose sizes and trace gases span several powers of ten."""
    strands = []
    for _ in range(dice.randint(1, 14)):
        cells, size = dice.choice(KINDS), 10 ** dice.uniform(2, 6)
        size *= -1 if cells[0][0] == "4.A" else 1
        rates = [1, *(dice.choice([0.002, 10 ** dice.uniform(-4, 0)]) for _ in cells[1:])]
        strands.append({cell: size * rate for cell, rate in zip(cells, rates, strict=True)})
    return dict(enumerate(strands))


def withheld(strands, secret):
    hidden, grouping = cover(strands, secret, ())
    keys = {(YEAR, code, str(n), gas) for n in hidden for code, gas in strands[n]}
    return Withheld(Marks(), frozenset(keys), grouping.groups(keys) if grouping else ())


def published(strands, scales, plan):
    """Return every row's number and every sum, by its place."""
    rows = [
        {"year": YEAR, "category": code, "item": str(n), "gas": gas, "memo": False, "coverage": 1}
        | dict.fromkeys(("tonnes", "co2e_tonnes"), tonnes * scales[n])
        | dict.fromkeys(("notation", "filled", "method"), "")
        for n, strand in strands.items()
        for (code, gas), tonnes in strand.items()
    ]
    rows = plan.public(rows)
    sums = Sums(rows, NO_GAPS)
    found = {(c, g): sums.number(c, YEAR, g) for c in sums.categories for g in ("", *sums.gases)}
    found |= {at: row["co2e_tonnes"] for at, row in enumerate(rows)}
    return {place: number for place, number in found.items() if number is not None}


def reach(strands, plan, target):
    """Return the least and the most that a strand could be, as multiples of what it is."""
    units = [published(strands, unit, plan) for unit in np.eye(len(strands))]
    matrix = np.array([[each[place] for each in units] for place in units[0]] or [[0] * len(units)])
    matrix = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    aim, known = np.eye(len(strands))[target], {"A_eq": matrix, "b_eq": np.zeros(len(matrix))}
    return [1 + linprog(side * aim, **known, bounds=(-1, 5)).x[target] for side in (1, -1)]


@pytest.mark.parametrize("seed", range(4))
def test_no_confidential_figure_follows_from_all_that_is_shown(seed):
    dice, totals = random.Random(seed), 0
    for _ in range(25):
        strands = inventory(dice)
        secret = dice.sample(sorted(strands), dice.randint(1, min(3, len(strands))))
        plan = withheld(strands, secret)

        for target in secret:
            least, most = reach(strands, plan, target)
            assert least < 1.001 - MARGIN and most > 0.999 + MARGIN, (strands, target)
        sizes = [math.fsum(each.values()) for each in strands.values()]
        total = published(strands, np.ones(len(strands)), plan).get((TOTAL, ""))
        rest = [sum(map(abs, sizes)) - abs(sizes[n]) for n in secret]
        is_possible = all(
            own >= MARGIN * abs(sizes[n]) for n, own in zip(secret, rest, strict=True)
        )
        assert total == (pytest.approx(math.fsum(sizes)) if is_possible else None)
        assert ("impossible" in " ".join(plan.notes)) != is_possible
        totals += is_possible
    assert totals > 10


def test_the_reader_does_recover_a_fuel_that_is_hidden_with_just_one_other():
    """Three gases are three equations. This is why the usual rule of two cells is not enough."""
    strands = {
        0: {("1.A.2.f", "CO2"): 946.0, ("1.A.2.f", "CH4"): 2.8},
        1: {("1.A.2.f", "CO2"): 561.0, ("1.A.2.f", "CH4"): 0.28},
    }
    keys = [{(YEAR, "1.A.2.f", item, gas) for item in "01"} for gas in ("CO2", "CH4")]
    by_gas = Withheld(Marks(), frozenset().union(*keys), tuple(map(frozenset, keys)))

    assert reach(strands, by_gas, 0) == pytest.approx([1, 1])
    assert reach(strands, withheld(strands, [0]), 0)[0] < 0.9


def test_the_cover_is_the_nearest_figure_that_is_large_enough():
    sizes = {"2.A.1": 1000, "2.A.2": 5, "2.A.3": 400, "2.B.1": 9000, "1.A.1.a": 50_000}
    strands = {n: {(code, "CO2"): size} for n, (code, size) in enumerate(sizes.items())}

    assert {key[1] for key in withheld(strands, [0]).figures} == {"2.A.1", "2.A.3"}


def test_a_lone_f_gas_is_mixed_with_others_before_any_total_by_gas_is_lost():
    strands = {0: {("2.G.1", "SF6"): 50}, 1: {("2.F.1", "HFC-32"): 80}, 2: {("2.A.1", "CO2"): 900}}

    shown = published(strands, [1, 1, 1], withheld(strands, [0]))

    assert (shown[TOTAL, "CO2"], shown[TOTAL, "Other gases"], shown["2", ""]) == (900, 130, 1030)
    assert ("2.G", "") not in shown


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("row 1204: 12,345.6 t in 2023-04 is 3.5 times", "row 1204: C t in 2023-04 is C times"),
        ("1 234 567 kg, 1.2e+06 or -17%", "C kg, C or -C%"),
        ("2019 t in 2019, and 2019.5", "C t in 2019, and C"),
        ('"12O4" of CH4 in 1.A.3.b, not 4.Z', '"COC" of CH4 in 1.A.3.b, not C'),
        ("Study 2020, Vol. 4, Table 10A-4: 77 head", "Study 2020, Vol. 4, Table 10A-4: C head"),
    ],
)
def test_a_text_keeps_only_the_numbers_that_are_no_figures(text, shown):
    marks = Marks(frozenset(["plant"]))

    assert (marks.text(text), marks.text(text, "plant"), Marks().text(text)) == (
        shown,
        UNSHOWN,
        text,
    )


def test_a_rounded_range_is_never_narrower_and_tells_less_than_the_margin():
    values = np.geomspace(0.01, 900, 400).tolist()
    steps = sorted(set(map(coarse, values)))

    assert all(value <= coarse(value) * (1 + 1e-9) <= 1.67 * value for value in values)
    assert min(np.divide(steps[1:], steps[:-1])) > (1 + MARGIN) / (1 - MARGIN)
