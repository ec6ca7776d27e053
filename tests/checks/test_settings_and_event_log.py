"""Tuning the checks, holding rows, and what the event log keeps of both."""

import subprocess
import sys
from pathlib import Path

import pytest
from monthly import changed, found, litres, sales

import support
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline import steps
from stocktake.warehouse.events import log

pytestmark = pytest.mark.slow

RAISED = '[checks]\nunit_slip = "error"'
JUNE = "SELECT sum(litres) FROM fuel_sales WHERE period_start = '2022-06-01' AND region = 'South'"
RIGHT = litres("2022-06", "South")
SLIP = sales("2022-06", value=changed(lambda v: v * 1000, region="South"))


def slipped(country, settings=""):
    country.settings(settings).deliver(
        "fuel_sales/history.csv", sales("2021-01", "2022-06")
    ).refresh()
    return country.deliver("fuel_sales/june.csv", SLIP)


def test_a_feeds_settings_overrule_those_for_all():
    checks = parse_settings("""
        country = "NA"
        checks.jump = { severity = "error", limit = 3 }
        checks.poultry.jump = { limit = 5 }
        checks.livestock.jump = "off"
    """).checks

    feeds = ("fuel_sales", "poultry", "livestock")
    assert [(checks.severity(feed, "jump"), checks.limit(feed, "jump")) for feed in feeds] == [
        ("error", 3), ("error", 5), ("off", 3),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('jumps = "off"', 'The nearest is "jump"'),
        ('poultry.jmup = "off"', 'The nearest is "jump"'),
        ('jump = "loud"', "'off', 'warning' or 'error'"),
        ("jump = 3", "limit = 3"),
        ("jump = { limit = 0.5 }", "must be 1 or more"),
        ("overdue = { limit = 5 }", "overdue has no limit"),
        ("due_days = { cenus = 400 }", 'no source "cenus"'),
    ],
)
def test_a_wrong_setting_is_refused_with_its_fix(line, told):
    with pytest.raises(StocktakeError, match=told):
        parse_settings(f'country = "NA"\n[checks]\n{line}')


def test_a_wider_limit_lets_a_jump_pass(country):
    doubled = sales("2021-01", "2022-06", changed(lambda v: v * 2.7, "2022-03", "North"))
    country.settings("[checks.fuel_sales]\njump = { limit = 3 }")

    country.deliver("fuel_sales/a.csv", doubled).refresh()

    assert found(country) == []


def test_a_raised_check_keeps_the_old_value_until_a_steward_accepts(country):
    assert slipped(country, RAISED).refresh().status == "provisional"
    [item] = country.failures()
    assert "It is held." in item["message"]
    assert country.one(JUNE) == RIGHT
    assert country.rows("SELECT failure, file FROM held_rows") == [(item["failure"], "june.csv")]

    country.decide("accept", item)
    assert (country.one(JUNE), country.failures()) == (RIGHT * 1000, [])

    country.decide("undo", item)
    assert country.one(JUNE) == RIGHT

    country.deliver("fuel_sales/june.csv", sales("2022-06"))
    assert (country.refresh().status, country.one(JUNE)) == ("clean", RIGHT)


def test_a_change_of_severity_applies_to_what_is_open(country):
    slipped(country).refresh()
    assert country.one(JUNE) == RIGHT * 1000

    assert country.settings(RAISED).refresh().status == "provisional"
    assert country.one(JUNE) == RIGHT

    assert country.settings('[checks]\nunit_slip = "off"').refresh().status == "clean"
    assert country.one(JUNE) == RIGHT * 1000
    assert [each["rule"] for each in found(country)] == ["jump"]  # That check is still on.


def test_a_held_figure_is_released_when_the_other_of_its_pair_is_fixed(country):
    row = "period,plant,volume_m3,bod_mg_l,cod_mg_l\n2022,A,1000,300,{}\n"
    country.settings('[checks]\nbod_above_cod = "error"')
    country.deliver("wastewater/a.csv", row.format(62)).refresh()
    assert country.one("SELECT sum(bod_kg) FROM wastewater") is None

    country.deliver("wastewater/a.csv", row.format(620)).refresh()

    assert (country.one("SELECT sum(bod_kg) FROM wastewater"), found(country, "error")) == (300, [])


def test_deliveries_are_still_checked_after_a_crash(country, monkeypatch):
    slipped(country)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(steps, "check", lambda update: 1 / 0)
        country.refresh()

    country.refresh()

    assert [item["rule"] for item in found(country)] == ["unit_slip"]


def test_a_rebuild_and_a_decision_give_the_same_without_great_expectations(country):
    snapshot = slipped(country, RAISED).refresh().snapshot
    [item] = country.failures()
    country.folder.current.unlink()
    script = f"""
import sys
from support import Country
country = Country({str(country.path)!r})
print(country.refresh().snapshot, country.failures()[0]["failure"])
country.decide("correct", country.failures()[0], value="{RIGHT}")
print(country.refresh().status, "great_expectations" in sys.modules)
"""
    tests = Path(support.__file__).parent
    told = subprocess.run([sys.executable, "-c", script], cwd=tests, capture_output=True, text=True)

    assert told.stdout.split() == [snapshot, item["failure"], "clean", "False"], told.stderr


def on(day, country, monkeypatch, month=None):
    monkeypatch.setattr(log, "now", lambda: f"{day}T02:00:00.000")
    if month:
        country.deliver(f"fuel_sales/{month}.csv", sales(month))
    country.refresh()
    return found(country)


def test_a_source_is_overdue_by_its_own_rhythm(country, monkeypatch):
    assert on("2022-02-10", country, monkeypatch, "2022-01") == []
    assert on("2022-02-11", country, monkeypatch, "2022-02") == []
    assert on("2022-03-20", country, monkeypatch) == []

    [item] = on("2022-04-20", country, monkeypatch)

    assert (item["rule"], item["source"]) == ("overdue", "fuel_sales")
    assert on("2022-04-21", country, monkeypatch) == [item]
    assert on("2022-04-22", country, monkeypatch, "2022-03") == []


def test_a_source_that_came_once_is_overdue_only_by_a_setting(country, monkeypatch):
    on("2022-02-10", country, monkeypatch, "2022-01")
    assert on("2030-01-01", country, monkeypatch) == []

    country.settings("[checks]\ndue_days = { fuel_sales = 40 }")

    [item] = on("2030-01-02", country, monkeypatch)
    assert "due by 2022-03-22" in item["message"]
