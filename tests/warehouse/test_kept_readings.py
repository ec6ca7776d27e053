"""A delivery keeps the figures that it was read to, whatever a later version makes of its file."""

from dataclasses import replace

import pytest

from stocktake.analysis.verify import verify
from stocktake.cli import main
from stocktake.contracts.config.settings import Rules
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.methods.parameters import loading
from stocktake.pipeline.deciding import preview
from stocktake.warehouse.events.history import History
from stocktake.warehouse.maintenance.backup import backup, restore
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.staging import validating
from support import Country

pytestmark = pytest.mark.slow

CENSUS = """
    Made-up livestock numbers (thousand head),,
    Species,2022,2023
    Sheep,1.5,{}
    Zorbs,0.25,0.5
"""
HERDS = "SELECT species, head FROM livestock WHERE year = 2023 ORDER BY 1"
ENTERIC = """
    SELECT co2e_tonnes FROM emissions WHERE year = 2023 AND item = 'sheep' AND category ^@ '3.A'
"""
IN_THOUSANDS, IN_HEAD = [("sheep", 2000)], [("sheep", 2)]


@pytest.fixture
def census(country):
    country.deliver("livestock/census.csv", CENSUS.format(2))
    country.deliver(
        "fuel_sales/a.csv", "period,product,channel,quantity,unit\n2023,LPG,mining,5,t\n"
    )
    country.refresh()
    return country


def warnings(country, rule="reading_changed"):
    return [failure for failure in country.failures("warning") if failure["rule"] == rule]


def test_an_upgrade_that_reads_alike_asks_nothing(census, upgrade):
    before = census.rows("SELECT failure FROM failures ORDER BY 1")
    upgrade()

    assert not census.refresh().is_new_snapshot
    assert census.rows("SELECT failure FROM failures ORDER BY 1") == before


def test_another_reading_is_one_item_with_both_and_a_steward_chooses(
    census, reader_without_scales, capsys
):
    reader_without_scales()

    assert not census.refresh().is_new_snapshot
    assert census.rows(HERDS) == IN_THOUSANDS
    [item] = warnings(census)
    assert (item["file"], item["row"], item["column"], item["figures"]) == ("census.csv", 3, 3, 4)
    both = "C3 was read as 2,000 head (sheep) for 2023, and would now be 2 head (sheep) for 2023."
    assert both in item["message"]
    main(["review", "show", item["failure"], "-w", str(census.path)])
    assert "1.5 head (sheep) for 2022" in capsys.readouterr().out

    expected = preview(census.folder, Request("correct", item["failure"], "new"))
    assert item["co2e_at_stake"] == pytest.approx(-sum(c.difference for c in expected), rel=0.01)
    outcome = census.decide("correct", item, value="new")
    assert [c.after for c in outcome.changes] == pytest.approx([c.after for c in expected])
    assert (census.rows(HERDS), warnings(census)) == (IN_HEAD, [])

    main(["explain", "--category", "3.A", "--year", "2023", "--all", "-w", str(census.path)])
    assert "decision 1: correct to the new reading" in capsys.readouterr().out

    census.decide("undo", outcome.decisions[0])
    assert (census.rows(HERDS), len(warnings(census))) == (IN_THOUSANDS, 1)


def test_accepting_keeps_the_figures_also_through_the_next_upgrade(
    census, reader_without_scales, upgrade
):
    reader_without_scales()
    census.refresh()
    [item] = warnings(census)
    with pytest.raises(StocktakeError, match='Correct it to "new"'):
        census.decide("correct", item, value="7")

    assert census.decide("accept", item).changes == []
    upgrade()
    census.refresh()

    assert (census.rows(HERDS), warnings(census)) == (IN_THOUSANDS, [])
    verdict = verify(census.folder)
    assert verdict.is_confirmed
    assert "reads some originals differently: livestock/census.csv." in verdict.notes[0]


def test_a_mapped_label_reaches_both_readings_and_changes_no_other_figure(
    census, reader_without_scales
):
    reader_without_scales()
    census.refresh()

    census.decide("map", census.failures()[0], value="goats")
    assert census.rows(HERDS) == [("goats", 500), *IN_THOUSANDS]
    census.decide("correct", warnings(census)[0], value="new")
    assert census.rows(HERDS) == [("goats", 0.5), *IN_HEAD]


def test_the_editions_of_one_file_are_one_item(census, reader_without_scales):
    census.deliver("livestock/census.csv", CENSUS.format(3)).refresh()
    reader_without_scales()
    census.refresh()

    [item] = warnings(census)
    assert "read as 3,000 head" in item["message"]
    census.decide("correct", item, value="new")
    census.decide("withdraw", item["delivery"])
    assert census.rows(HERDS) == IN_HEAD


def test_a_changed_reference_table_moves_no_figure(census, upgrade, monkeypatch):
    def read(self, written, field, unit, read=Interpreter.read):
        found = read(self, written, field, unit)
        short_tons = replace(found.series, factor=907.18474)
        return found._replace(series=short_tons) if unit == "t" else found

    monkeypatch.setattr(Interpreter, "read", read)
    upgrade()
    census.settings('[sources.fuel_sales]\nlabels.product.Zorb = "diesel"').refresh()

    assert census.one("SELECT kilograms FROM fuel_sales") == 5000
    [item] = warnings(census)
    assert "read as 5,000 kg (lpg, mining) for 2023, and would now be 4,535.9237" in item["message"]


def test_a_new_default_is_an_item_with_both_figures(census, upgrade, monkeypatch):
    before = census.one(ENTERIC)
    table = loading.defaults()
    doubled = table["value"].mask(table["name"] == "enteric_factor", table["value"] * 2)
    monkeypatch.setattr(loading, "defaults", lambda: table.assign(value=doubled))
    upgrade()
    census.deliver("livestock/goats.csv", "period,species,head\n2023,goats,9000\n").refresh()

    [item] = warnings(census, "recalculated")
    both = f"it was {before:,.10g} t CO2e, and is now {2 * before:,.10g} t CO2e"
    assert (both in item["message"], census.one(ENTERIC)) == (True, pytest.approx(2 * before))
    assert item["co2e_at_stake"] == pytest.approx(before * 3.5 / 2, rel=0.01)  # Both years' sheep.


def test_a_new_default_for_a_sources_rules_leaves_the_past_alone(census, monkeypatch):
    monkeypatch.setattr(Rules.model_fields["part_years"], "default", "scale")

    assert Rules.model_construct(feed="livestock").part_years == "scale"
    assert History.read(census.folder).rules("livestock", "livestock").part_years == "as_reported"


def test_a_file_that_would_now_be_refused_keeps_its_figures(census, upgrade, monkeypatch):
    def refuse(*arguments):
        raise Unreadable("format", "A made-up refusal.")

    monkeypatch.setattr(validating, "read_file", refuse)
    upgrade()
    census.refresh()

    assert census.rows(HERDS) == IN_THOUSANDS
    items = warnings(census)
    assert ["would refuse the file. A made-up refusal." in i["message"] for i in items] == [
        True
    ] * 2
    with pytest.raises(StocktakeError, match="no new reading"):
        census.decide("correct", items[0], value="new")


def test_a_decision_that_the_new_reading_undoes_is_named(country, reader_without_scales):
    country.deliver("livestock/census.csv", CENSUS.format("2o")).refresh()
    [typo] = [failure for failure in country.failures() if failure["value"] == "2o"]
    country.decide("correct", typo, value="2")
    reader_without_scales()
    country.refresh()
    assert (country.rows(HERDS), warnings(country, "decision_lapsed")) == (IN_THOUSANDS, [])

    country.decide("correct", warnings(country)[0], value="new")

    [lapsed] = warnings(country, "decision_lapsed")
    assert "decision 1 no longer applies" in lapsed["message"]


def test_a_rebuild_and_a_restored_backup_run_no_reader(census, tmp_path, monkeypatch):
    census.folder.current.unlink()
    backup(census.folder, tmp_path / "backup.zip")
    restored = Country(restore(tmp_path / "backup.zip", tmp_path / "restored").root)
    monkeypatch.setattr(validating, "stage", None)

    assert not restored.refresh().is_new_snapshot
    assert restored.rows(HERDS) == IN_THOUSANDS


@pytest.mark.parametrize("suffix", ["parquet", "xz"])
def test_altered_kept_figures_are_neither_loaded_nor_backed_up(census, tmp_path, suffix):
    path = next(census.folder.readings.glob(f"*.{suffix}"))
    path.write_bytes(path.read_bytes() + b" ")
    census.folder.current.unlink()

    for work in (census.refresh, lambda: backup(census.folder, tmp_path / "backup.zip")):
        with pytest.raises(StocktakeError, match=f"{path.name}.* was altered or damaged"):
            work()
