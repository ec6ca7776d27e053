"""The checks on many series at once. All the figures are made up."""

import sys
from pathlib import Path

import numpy as np
import pytest
from monthly import found

sys.path.append(str(Path(__file__).parents[2]))  # The benchmarks are not installed.

from benchmarks.census import HERDS, SETTINGS, YEARS, make_census
from stocktake.quality.metrics import runs
from stocktake.quality.metrics.runs import Runs, pieces
from stocktake.warehouse.events.history import History


def test_a_window_has_the_known_neighbours_of_its_own_series(monkeypatch):
    monkeypatch.setattr(runs, "WINDOWS", 16)
    monkeypatch.setattr(runs, "PIECE", 7)
    random = np.random.default_rng(0)
    series = np.sort(random.integers(30, size=200))
    values = np.where(random.random(200) < 0.3, np.nan, random.normal(size=200))
    own = Runs(series)

    quantiles, known = own.quantiles(values, [0, 0.8], 4, 2, np.ones(200, bool))

    for row in range(200):
        same = [n for n in range(200) if series[n] == series[row] and not np.isnan(values[n])]
        near = [values[n] for n in same if -4 <= n - row <= 2 and n != row]
        expected = np.quantile(near, [0, 0.8]) if near else [np.nan] * 2
        last = [np.nan, *(values[n] for n in same if n < row)][-1]
        assert (known[row], *quantiles[:, row], own.last_known(values)[row]) == pytest.approx(
            (len(near), *expected, last), nan_ok=True
        )
        assert own.count(~np.isnan(values), 3)[row] == sum(0 < row - n <= 3 for n in same)
    cut = [series[piece] for piece in pieces(series)]
    assert np.array_equal(np.concatenate(cut), series)
    assert sum(len(set(piece)) for piece in cut) == len(set(series))


def test_noise_is_one_item_and_a_resent_census_is_checked_where_it_changed(country):
    census, path = make_census(60), country.path / "inbox/livestock/census.csv"
    sheep = census.head[:, :, list(HERDS).index("sheep")]
    largest = sheep[10].argmax()
    sheep[10, largest] *= 4
    census.write(path)
    country.settings(SETTINGS.partition('"BR"')[2]).refresh()

    before = found(country)
    [noise] = [item for item in before if "small jumps" in item["message"]]
    [wrong] = [i for i in before if f'sheep, {census.places[largest]}" for 2004' in i["message"]]
    assert (wrong["figures"], noise["figures"] > 30, len(before) < 25) == (1, True, True)

    census.head[YEARS.index(2020), largest, 0] *= 1000
    census.write(path)
    country.refresh()

    [new] = [i for i in found(country) if i["failure"] not in {i["failure"] for i in before}]
    assert (new["rule"], new["figures"]) == ("unit_slip", 1)
    results = History.read(country.folder).last("checked")["validations"]
    checked = {each["rule"]: each["checked"] for each in results}
    assert (checked["jump"], checked["missing_period"]) == (1, 3 * 600)  # With the years beside it.


def test_what_excuses_a_jump_and_what_does_not(country):
    herds = {
        "After a spike": [5000, 5100, 90000, 5200, 5150, 5300, 5250, 15500],
        "Beyond its range": [4000, 7500, 3900, 7000, 4100, 7600, 4200, 7400, 15000],
        "Within its range": [1000, 1870, 975, 1750, 1025, 1900, 1050, 1850, 950],
        "A few animals": [3, 3, 3, 4, 3, 3, 3, 0, 9],
    }
    rows = [
        f"{2024 - len(counts) + n},goats,{name},{count}\n"
        for name, counts in herds.items()
        for n, count in enumerate(counts)
    ]
    country.deliver("livestock/a.csv", "period,species,region,head\n" + "".join(rows)).refresh()

    assert sorted(item["value"] for item in found(country)) == ["15000", "15500", "90000"]
