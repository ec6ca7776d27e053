"""A workspace that any release stored opens, whole, in this one.

`stored/format-N.zip` is a small workspace of made-up figures, as store format N left it. It is
never changed. Running this file as a script writes the one of today's format, if there is none.
`stored_workspaces.py` describes the richer ones beside it.
"""

import json
import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest

from stocktake.analysis.verify import verify
from stocktake.cli import main
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import FORMAT, Folder
from stocktake.warehouse.maintenance.backup import restore
from stocktake.warehouse.staging import kept
from stored_workspaces import STORED, contents
from support import Country

pytestmark = pytest.mark.slow

SHEEP = "SELECT sum(head) FROM livestock WHERE species = 'sheep' AND year = 2023"
SETTINGS = """
    [sources.census]
    feed = "livestock"
    labels.species = { Woollies = "sheep" }

    [sources.fuel_sales]
    rows = "transactions"
"""


def make(country):
    """Use every kind of event in the event log that a figure depends on."""
    country.settings(SETTINGS)
    country.write(
        "parameters/own.csv",
        "name,item,value,unit,source\nenteric_factor,sheep,10,kg/head/yr,Made up\n",
    )
    country.deliver(
        "census/census.csv",
        """
        Made-up livestock numbers (thousand head),,,,
        Species,2020,2021,2022,2023
        Woollies,1.1,1.2,1.3,13
        Nannies,0.5,0.5,C,0.6
    """,
    )
    country.deliver(
        "fuel_sales/sales.csv",
        """
        period,product,channel,quantity,unit
        2023-01-01,diesel,mining,100,t
        2023-06-01,diesel,mining,2o0,t
        2023-07-01,diesel,mining,-50,t
        2023-12-31,petrol,mining,-7,t
    """,
    )
    country.deliver("poultry/birds.xlsx", "<html>Please sign in</html>")
    country.deliver(
        "wastewater/plants.csv",
        "period,plant,treatment,volume_m3,bod_mg_l\n2023,A,activated sludge,1000,300\n",
    ).refresh()
    found = {failure["value"] or failure["file"]: failure for failure in country.failures()}
    country.decide("map", found["Nannies"], value="goats")
    country.decide("correct", found["2o0"], value="200")
    country.decide("accept", found["-50"])
    country.decide("defer", found["-7"], value=date.max.isoformat())
    country.decide("reject", found["-7"])
    country.decide("reject", found["birds.xlsx"])
    country.decide("set", "livestock", cells={"period": "2023", "species": "pigs", "head": "40"})
    country.decide("withdraw", "wastewater/plants.csv")
    country.decide("undo", 8)
    assert (
        main(
            ["release", "first", "--reason", "Made up", "--by", "steward", "-w", str(country.path)]
        )
        == 0
    )
    country.deliver("census/revised.csv", "period,species,head\n2023,sheep,1400\n").refresh()


def test_todays_format_has_a_stored_workspace():
    assert (STORED / f"format-{FORMAT}.zip").exists()


@pytest.mark.parametrize("archive", sorted(STORED.glob("format-*.zip")), ids=lambda path: path.stem)
def test_a_stored_workspace_opens_whole(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    country = Country(tmp_path)

    assert country.refresh().deliveries == 0

    herds = country.rows("SELECT species, head FROM livestock WHERE year = 2023 ORDER BY 1")
    assert herds == [("goats", 600), ("pigs", 40), ("sheep", 1400)]
    assert country.one("SELECT sum(kilograms) FROM fuel_sales") == 250_000
    assert country.one("SELECT sum(bod_kg) FROM wastewater") == 300
    assert country.one("SELECT count(*) FROM decisions") == 9
    assert country.one("SELECT status FROM failures WHERE value = '2o0'") == "resolved"
    assert country.one("""
        SELECT tonnes FROM emissions_history JOIN snapshots USING (snapshot)
        WHERE release = 'first' AND year = 2023 AND item = 'sheep' AND category LIKE '3.A%'
    """) == pytest.approx(130)


def unpacked(name, path):
    if name.endswith("backup"):
        restore(STORED / f"{name}.zip", path)
    else:
        shutil.unpack_archive(STORED / f"{name}.zip", path)
    return Country(path)


def assert_as_stored(country, name):
    """Compare with the rows that the views had when the workspace was stored."""
    then = json.loads((STORED / f"{name.removesuffix('-backup')}.json").read_bytes())
    if name.startswith("layouts-1"):  # Format 1 did not weigh a year's gaps by their CO2e.
        totals = then["totals"]
        same = [at for at, column in enumerate(totals["columns"]) if column != "coverage"]
        totals["columns"] = [totals["columns"][at] for at in same]
        totals["rows"] = [[row[at] for at in same] for row in totals["rows"]]
    assert contents(country, {view: rows["columns"] for view, rows in then.items()}) == then


def changed(country, severity="warning"):
    return [each for each in country.failures(severity) if each["rule"] == "reading_changed"]


@pytest.mark.parametrize("name", ["layouts-1", "layouts-1-backup", "layouts-2", "layouts-2-backup"])
def test_worked_out_layouts_decisions_and_a_release_come_through_an_upgrade(name, tmp_path):
    country = unpacked(name, tmp_path)
    before = country.rows("SELECT failure, status FROM failures ORDER BY ALL")

    summary = country.refresh()

    assert (summary.deliveries, summary.is_new_snapshot) == (0, False)
    assert country.folder.format == FORMAT
    now = country.rows("SELECT failure, status, rule FROM failures ORDER BY ALL")
    assert set(before) <= {row[:2] for row in now}
    # A steward's correction is checked, and the layouts wait to be confirmed.
    assert {row[2] for row in now if row[:2] not in before} <= {
        "unit_slip",
        "unconfirmed_reading",
        "reported_not_counted",
    }
    assert_as_stored(country, name)
    assert verify(country.folder, "first").is_confirmed


def test_format_1_keeps_its_figures_under_a_reader_that_differs(tmp_path, reader_without_scales):
    country = unpacked("layouts-1", tmp_path)
    reader_without_scales()

    country.refresh()

    assert_as_stored(country, "layouts-1")
    assert verify(country.folder, "first").is_confirmed
    [item] = changed(country)
    assert "E7 was read as 335,000 head (sheep, Total) for 2023" in item["message"]
    assert "would now be 335 head" in item["message"]
    country.decide("correct", item, value="new")
    assert country.one(SHEEP) == 121 + 214


def test_format_1_without_its_warehouse_names_the_figures_that_moved(
    tmp_path, reader_without_scales
):
    country = unpacked("layouts-1", tmp_path)
    country.folder.current.unlink()
    reader_without_scales()

    assert country.refresh().status == "provisional"

    [item] = changed(country, "error")
    assert "(sheep, South) for 2023: it was 214,000 head, and is now 214 head" in item["message"]
    country.decide("accept", item)
    assert changed(country, "error") == []


def test_figures_of_format_1_follow_later_settings(tmp_path):
    country = unpacked("layouts-1", tmp_path)
    settings = (tmp_path / "inventory.toml").read_text(encoding="utf-8")
    country.settings(settings.replace("04-01", "07-01").replace('= "goats"', '= "camels"'))

    country.refresh()

    first = "SELECT min(period_start)::VARCHAR FROM figures_history WHERE source = 'ministry'"
    assert country.one(first) == "2020-07-01"
    assert country.one("SELECT sum(head) FROM livestock WHERE species = 'camels'") == 1200 + 1250
    assert country.one(SHEEP) == 121_000 + 214_000


def test_a_migration_that_is_cut_short_is_taken_up_again(tmp_path, monkeypatch):
    country = unpacked("layouts-1", tmp_path)

    def die(*arguments):
        raise KeyboardInterrupt

    for owner, step in ((kept, "keep"), (Folder, "write")):  # Before its event, and after it.
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(owner, step, die)
            country.refresh()
        assert country.folder.format == 1
    country.refresh()

    assert len(History.read(country.folder).of("migrated")) == 1
    assert_as_stored(country, "layouts-1")
    assert restore(tmp_path / "backups" / "format-1.zip", tmp_path / "before").format == 1


if __name__ == "__main__" and not (STORED / f"format-{FORMAT}.zip").exists():
    with tempfile.TemporaryDirectory() as scratch:
        make(Country(scratch))
        for rebuilt in ("warehouse.duckdb", "store/current.duckdb", "store/seen.json"):
            Path(scratch, rebuilt).unlink()
        shutil.make_archive(str(STORED / f"format-{FORMAT}"), "zip", scratch)
