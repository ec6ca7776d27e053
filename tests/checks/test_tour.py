"""The tour goes from provisional to clean, and to the totals of its files without faults."""

import json
import runpy
from pathlib import Path

import pytest

from stocktake.commands.workspace.demo import copy_example
from stocktake.methods.categories import CATEGORIES
from stocktake.pipeline.deciding import decide
from stocktake.warehouse.review.decisions import Request
from support import Country

TESTS = Path(__file__).parents[1]
TOUR = json.loads((TESTS / "tour.json").read_text(encoding="utf-8"))


def files(root):
    return {p.relative_to(root): p.read_bytes() for p in root.rglob("*") if p.is_file()}


def test_the_example_is_what_its_script_writes(tmp_path):
    script = runpy.run_path(str(TESTS.parent / "scripts" / "make_tour.py"))

    assert script["write_example"](tmp_path) == TOUR["faults"]
    assert files(tmp_path) == files(TESTS.parent / "app" / "examples" / "tour")


@pytest.mark.slow
def test_each_fault_is_one_item_and_fixing_them_gives_the_right_totals(tmp_path):
    copy_example("tour", tmp_path)
    country = Country(tmp_path)
    assert country.refresh().status == "provisional"

    items = country.failures() + [item for item in country.failures("warning") if item["source"]]
    by_place = {(item["rule"], item["source"], item["file"]): item for item in items}
    planted = {(fault["rule"], fault["source"], fault["file"]): fault for fault in TOUR["faults"]}
    assert (by_place.keys(), len(items)) == (planted.keys(), len(planted))
    assert all(item["co2e_at_stake"] > 0 for item in items if item["figures"])
    requests = [
        Request(**{"subject": by_place[place]["failure"]} | fault["fix"])
        for place, fault in planted.items()
    ]
    summary = decide(country.folder, requests, "steward", "As the providers answered").summary

    assert (summary.status, summary.warnings) == ("clean", 0)
    totals = dict(country.rows("SELECT year::VARCHAR, co2e_tonnes FROM totals"))
    assert totals == pytest.approx(TOUR["co2e_tonnes"], rel=1e-6)
    calculated = {code for code, each in CATEGORIES.items() if each.feeds}
    query = "SELECT category FROM completeness WHERE year = 2024 AND co2e_tonnes <> 0"
    assert calculated - {code for (code,) in country.rows(query)} == {"1.A.5"}  # Other fuel use.
