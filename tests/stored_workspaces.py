"""Writes the richer workspaces in `stored/`, in today's store format. Every figure is made up.

`layouts-N.zip` is a whole workspace, and `layouts-N-backup.zip` is what `stocktake backup` made of
it. `layouts-N.json` has the rows of its views at the time. None of them is ever changed.
"""

import io
import json
import shutil
import tempfile
from pathlib import Path

import openpyxl

from stocktake.cli import main
from stocktake.warehouse.folder import FORMAT
from support import Country

STORED = Path(__file__).with_name("stored")
VIEWS = (
    "fuel_sales", "livestock", "poultry", "wastewater", "reported", "figures_history", "held_rows",
    "deliveries", "decisions", "activity", "emissions", "emissions_history", "totals",
)  # fmt: skip
SETTINGS = """
    country = "NZ"

    [sources.census]
    feed = "livestock"

    [sources.provinces]
    feed = "livestock"
    labels.species = { "Biquettes" = "goats" }

    [sources.ministry]
    feed = "fuel_sales"
    year_starts = "04-01"

    [sources.depot]
    feed = "fuel_sales"
    rows = "transactions"

    [checks]
    bod_above_cod = "error"
"""


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def census(sheep_2023):
    def sheet(species, north, south):
        return [
            [f"Table 1: made-up numbers of {species}"],
            ["Thousand head"],
            [],
            ["Region", 2020, 2021, 2022, 2023],
            ["North", *north],
            ["South", *south],
            ["Whole island", *(a + b for a, b in zip(north, south, strict=True))],
        ]

    return workbook(
        Sheep=sheet("sheep", [110, 112, 115, sheep_2023], [207, 211, 209, 214]),
        Deer=sheet("deer", [11, 13, 12, 14], [31, 30, 34, 33]),
    )


def deliver_first(country):
    country.deliver("census/census.xlsx", census(118))
    country.deliver(
        "provinces/régions.csv",
        (
            "Année;Région;Espèce;Effectif\r\n2022;Côte;Biquettes;1 200\r\n2022;Côte;Porcins;350\r\n"
            "2023;Côte;Biquettes;1 250\r\n2023;Côte;Gorets;360\r\n"
        ).encode("cp1252"),
    )
    country.deliver(
        "ministry/sales.csv",
        """
        Made-up sales of fuel for road transport,,,
        Year,Diesel,Petrol,Total
        2020/21,410.5,290.25,700.75
        2021/22,420,295.5,715.5
        2022/23,433.25,301,734.25
        Figures in thousand tonnes,,,
    """,
    )
    country.deliver(
        "depot/tickets.csv",
        "date\tproduct\tchannel\tquantity\tunit\n13/01/2023\tLPG\tmining\t1,5\tt\n"
        "02/03/2023\tLPG\tmining\t2,25\tt\n04/05/2023\tLPG\tmining\t3o\tt\n"
        "06/07/2023\tLPG\tmining\t-1\tt\n30/12/2023\tLPG\tmining\t4\tgallons\n".encode("utf-16"),
    )
    country.deliver(
        "poultry/processed.csv",
        """
        Made-up broilers processed (thousands),,
        Year,Birds,Weight (t)
        2022,1500,3300
        2023,1600,3550
    """,
    )
    country.deliver(
        "wastewater/plants.csv",
        """
        Month,Plant,Treatment,Flow (m3/d),BOD (mg/L),COD (mg/L)
        2023-01,Harbour,activated sludge,1200,310,620
        2023-02,Harbour,activated sludge,1150,<5,600
        2023-03,Harbour,activated sludge,1300,700,590
        2023-04,Harbour,activated sludge,NE,295,610
    """,
    )
    country.deliver(
        "reported/cement.csv", "period,category,gas,emissions,unit\n2023,2A1,CO2,41,kt\n"
    )
    country.deliver("eggs/eggs.xlsx", "<html>Please sign in</html>")


def make(country):
    country.settings(SETTINGS)
    country.write(
        "parameters/own.csv",
        "name,item,value,unit,source\nenteric_factor,sheep,10,kg/head/yr,Made up\n",
    )
    deliver_first(country)
    country.refresh()
    found = {failure["value"]: failure for failure in country.failures()}
    country.decide("map", found["Gorets"], value="pigs")
    country.decide("correct", found["3o"], value="30")
    country.decide("accept", found["-1"])
    country.decide("set", "livestock", cells={"period": "2023", "species": "horses", "head": "70"})
    call = ["release", "first", "--reason", "Made up", "--by", "steward", "-w", str(country.path)]
    assert main(call) == 0
    country.deliver("census/census.xlsx", census(121))
    country.deliver("provinces/mistake.csv", "period,species,head\n2023,asses,9\n").refresh()
    country.decide("withdraw", "provinces/mistake.csv")
    country.refresh()


def contents(country, columns=None):
    """Return the rows of the views as JSON would give them back; only some columns, if given."""
    found = {}
    for view in VIEWS:
        names = columns[view] if columns else [row[0] for row in country.rows(f"DESCRIBE {view}")]
        listed = ", ".join(f'"{name}"' for name in names)
        rows = country.rows(f"SELECT {listed} FROM {view} ORDER BY ALL")
        found[view] = {"columns": names, "rows": json.loads(json.dumps(rows, default=str))}
    return found


if __name__ == "__main__" and not (STORED / f"layouts-{FORMAT}.zip").exists():
    with tempfile.TemporaryDirectory() as scratch:
        made = Country(scratch)
        make(made)
        name = STORED / f"layouts-{FORMAT}"
        name.with_suffix(".json").write_text(json.dumps(contents(made)) + "\n", encoding="utf-8")
        assert main(["backup", f"{name}-backup.zip", "-w", scratch]) == 0
        for rebuilt in ("warehouse.duckdb", "store/seen.json"):
            Path(scratch, rebuilt).unlink(missing_ok=True)
        shutil.make_archive(str(name), "zip", scratch)
