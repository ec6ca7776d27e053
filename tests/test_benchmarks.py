"""The benchmarks' data, arithmetic and check of totals. Nothing here is timed."""

import csv
import math
import sys
from collections import Counter
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1]))  # The benchmarks are not installed.

from benchmarks import census, data, growth, inventories, peer
from benchmarks.bench import LITRES, Bench, totals
from benchmarks.measuring import (
    Sample,
    Side,
    Spoiled,
    added,
    alternate,
    as_totals,
    in_sequence,
    require_same,
)
from benchmarks.results import memory_row, speed_row, time_row


def side(name, *walls, peak_mb=100):
    return Side(name, tuple(Sample(wall, 2 * wall, peak_mb) for wall in walls))


def test_the_sales_are_seeded_in_date_order_and_have_the_totals_that_are_claimed(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(data, "BATCH_ROWS", 1500)
    first, again, other = (tmp_path / name for name in "abc")

    litres = data.write_sales(first, 4000)
    data.write_sales(again, 4000)
    data.write_sales(other, 4000, seed=1)

    assert first.read_bytes() == again.read_bytes() != other.read_bytes()
    assert first.stat().st_size / 4000 == pytest.approx(58, abs=1)
    rows = list(csv.DictReader(first.read_text().splitlines()))
    days = [row["period"] for row in rows]
    assert (len(days), days[0], days[-1]) == (4000, "2014-01-01", "2023-12-31")
    assert days == sorted(days)
    summed = Counter()
    for row in rows:
        summed[f"{row['period'][:4]} {data.PRODUCTS[row['product']]}"] += float(row["quantity"])
    assert litres == pytest.approx(dict(summed), rel=1e-12)


def test_stocktake_holds_the_spoiled_rows_and_takes_all_the_rest(country, tmp_path):
    inbox, clean = country.path / "inbox", tmp_path / "clean.csv"
    spoiled = inbox / "fuel_sales/sales.csv"
    country.settings(data.SETTINGS)
    data.write_sales(clean, 4000, days=400)
    expected = {
        LITRES: data.write_sales(spoiled, 4000, days=400, bad_share=0.05),
        inventories.HEAD: inventories.write_census(inbox, years=2, regions=2),
        inventories.VOLUMES: inventories.write_reports(inbox, 3, apart=True),
    }
    pairs = zip(clean.read_text().splitlines(), spoiled.read_text().splitlines(), strict=True)
    changed = sum(one != other for one, other in pairs)

    country.refresh()

    assert changed == pytest.approx(200, abs=40)
    assert country.one("select sum(held) from deliveries") == changed
    assert {failure["value"] for failure in country.failures()} == {text for _, text in data.FAULTS}
    for query, answer in expected.items():
        assert totals(country.path, query) == pytest.approx(answer, rel=1e-12)


def test_sides_take_turns_and_are_compared_by_their_medians():
    clock = iter([1, 10, 9, 30, 2, 20])

    def trial():
        return Sample(next(clock), 0, 0)

    ours, theirs = alternate({"ours": trial, "theirs": trial}, repeats=3)

    assert [sample.wall for sample in ours.samples] == [1, 9, 2]
    assert (ours.median.wall, theirs.name, theirs.median.wall) == (2, "theirs", 20)


@pytest.mark.parametrize(("row", "value"), [(time_row, 0.5), (speed_row, 2), (memory_row, 0.25)])
def test_a_ratio_is_the_right_way_up(row, value):
    assert row("Work", side("ours", 3, 4, 50), side("theirs", 8, peak_mb=400)).value == value


def test_a_row_shows_both_sides():
    assert time_row("Work", side("ours", 3, 4, 50), side("bare", 1.5)).markdown() == (
        "| Work | bare | 2.67× | 4 s, CPU 8 s, 100 MB | 1.5 s, CPU 3 s, 100 MB |"
    )


def test_the_census_is_seeded_and_its_revision_changes_one_year(tmp_path):
    made, again = census.make_census(20), census.make_census(20)
    made.revised().write(tmp_path / "census.csv")

    rows = list(csv.DictReader((tmp_path / "census.csv").read_text("utf-8").splitlines()))
    summed = Counter()
    for row in rows:
        summed[f"{row['period']} {row['species']}"] += int(row["head"])
    assert (len(rows), len({row["region"] for row in rows})) == (6000, 20)
    assert summed == again.revised().totals
    assert {key[:4] for key, head in again.totals.items() if head != summed[key]} == {"2020"}


def test_each_day_of_sales_is_followed_by_its_totals(tmp_path):
    data.write_sales(tmp_path / "a.csv", 300, days=3)

    count = data.add_daily_totals(tmp_path / "a.csv", tmp_path / "b.csv")

    left, totalled = Counter(), 0
    for row in csv.DictReader((tmp_path / "b.csv").read_text().splitlines()):
        left[row["period"], row["product"]] += float(row["quantity"])
        if row["channel"] == "Total":
            assert left.pop((row["period"], row["product"])) == pytest.approx(
                2 * float(row["quantity"])
            )
            totalled += 1
    assert (left, totalled) == ({}, count)


@pytest.mark.skipif(sys.platform == "win32", reason="The benchmarks need POSIX.")
def test_memory_is_that_of_all_processes_together(tmp_path):
    child = "import time; held = b'x' * 10**8; time.sleep(1)"
    parent = f"{child}; import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"

    sample, _ = Bench(tmp_path, scale=1, repeats=1).run(sys.executable, "-c", parent)

    assert 200 < sample.peak_mb < 300


def test_times_add_up_but_memory_and_start_up_do_not():
    assert in_sequence([Sample(1, 2, 300), Sample(3, 4, 200)]) == Sample(4, 6, 300)
    assert peer.multiplied(Sample(50, 45, 260), 40, 36, times=18) == Sample(730, 657, 260)


def test_the_disk_is_counted_without_originals(tmp_path):
    for name in ("inbox/s/a.csv", "store/originals/ab/c", "store/snapshots/a", "warehouse.duckdb"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(bytes(1000))

    assert growth.disk_mb(tmp_path) == 0.002


@pytest.mark.parametrize(
    "rows",
    [
        [(2023, "diesel", 1e10 + 50), (2023, "petrol", 5)],
        [(2023, "diesel", 1e10)],
        [(2023, "diesel", 1e10), (2023, "petrol", 5), (2024, "petrol", 0)],
        [(2023, "diesel", 1e10), (2023, "petrol", None)],
        [(2023, "diesel", 1e10), (2023, "petrol", math.nan)],
    ],
)
def test_a_total_that_differs_or_is_missing_spoils_the_benchmark(rows):
    expected = added({"2023 diesel": 4e9}, {"2023 diesel": 6e9, "2023 petrol": 5})
    require_same("A side", {"2023 diesel": 1e10 + 1e-3, "2023 petrol": 5}, expected)

    with pytest.raises(Spoiled, match=r"A side: 1 totals differ\. 202"):
        require_same("A side", as_totals(rows), expected)


def test_nothing_does_not_pass_for_agreement():
    with pytest.raises(Spoiled, match="no totals"):
        require_same("A side", {}, {})
