"""A workspace that any release stored opens, whole, in this one.

`stored/format-N.zip` is a small workspace of made-up figures, as store format N left it. It is
never changed. Running this file as a script writes the one of today's format, if there is none.
"""

import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest

from stocktake.cli import main
from stocktake.warehouse.folder import FORMAT
from support import Country

STORED = Path(__file__).with_name("stored")
SETTINGS = """
    [sources.census]
    feed = "livestock"
    labels.species = { Woollies = "sheep" }

    [sources.fuel_sales]
    rows = "transactions"
"""


def make(country):
    """Use every kind of event in the ledger that a figure depends on."""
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
    assert main(["release", "first", "--reason", "Made up", "-w", str(country.path)]) == 0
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


if __name__ == "__main__" and not (STORED / f"format-{FORMAT}.zip").exists():
    with tempfile.TemporaryDirectory() as scratch:
        make(Country(scratch))
        for rebuilt in ("warehouse.duckdb", "store/current.duckdb", "store/seen.json"):
            Path(scratch, rebuilt).unlink()
        shutil.make_archive(str(STORED / f"format-{FORMAT}"), "zip", scratch)
