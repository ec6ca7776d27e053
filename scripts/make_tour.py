"""Write the `tour` example: a made-up country, with faults planted in its files.

Run `python scripts/make_tour.py`. It also writes tests/tour.json, with each fault's right fix and
the totals of the same files without faults. Run it again when a method or a default changes.
"""

import json
import math
import random
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
YEARS = range(2015, 2025)
US_GALLON = 3.785411784

Row = dict[str, Any]
Files = dict[str, list[Row]]

ABOUT = """\
title = "Tourland, a made-up country: ten years of every sector, with faults to fix"
source = "None. Every name and figure is made up. README.md in the workspace has the answers."
"""
SETTINGS = """\
# Tourland is made up, and so is every figure here.
country = "ZZ"  # A code that no country has. The traits pick the defaults.

[traits]
ipcc_region = "africa"
un_region = "southern_africa"
development = "developing"
productivity = "low"
temperature = 22
climate_zone = "tropical_dry"

[methods]
fuel_combustion = "sales"  # The energy balance checks them.

[[filling]]  # Waste that was dumped before the records begin still decays.
feed = "solid_waste"
item = "disposal_site"
technique = "surrogate"
years = [1960, 2014]
driver = "population.urban.people"

[checks]
unit_slip = "error"  # Hold such figures, where the default is to warn.

[sources.coastal_oil]
feed = "fuel_sales"

[sources.inland_fuels]
feed = "fuel_sales"

[sources.power_station]
feed = "fuel_sales"
"""
PARAMETERS = """\
name,item,value,unit,source
sludge_share,,0,fraction,Made up: no sludge is removed
"""
README = """\
# Tourland

Tourland is made up, and so is every figure here. Its files have faults planted in them.
Open `stocktake desk` and take the inventory from provisional to clean.

A steward would ask the providers. This is what they answer:

| Where | Answer |
|---|---|
"""
SALES = {
    "coastal_oil": [
        ("Diesel", "Road", 6_200_000, "L"),
        ("Petrol", "Road", 4_900_000, "L"),
        ("Diesel", "Fishing", 1_700_000, "L"),
    ],
    "inland_fuels": [
        ("Diesel", "Road", 3_100_000, "L"),
        ("Diesel", "Mining", 2_300_000, "L"),
        ("LPG", "Residential", 640, "t"),
    ],
    "power_station": [("Fuel oil", "Power generation", 2_800, "t")],
}
HERDS = {"Dairy cattle": 21_000, "Other cattle": 140_000, "Sheep": 380_000, "Goats": 95_000}
REGIONS = {"Highlands": 1.0, "Lowlands": 0.62}
PLANTS = {"Port Amber": ("Deep lagoon", 610_000), "Midvale": ("Facultative pond", 170_000)}


def figure(name: str, size: float, year: int, month: int, season: float = 0.06) -> int:
    """Return a figure that grows a little each year, with a season and seeded noise."""
    own = random.Random(name)
    growth, peak = own.uniform(1.0, 1.035), own.uniform(0, 12)
    noise = random.Random(f"{name} {year} {month}").uniform(0.98, 1.02)
    wave = 1 + season * math.cos((month - peak) * math.pi / 6)
    return round(size * growth ** (year - YEARS[0] + month / 12) * wave * noise)


def sound_files() -> Files:
    """Return each source's yearly files, with no fault in them."""
    files: Files = {}
    for year in YEARS:
        for month in range(1, 13):
            for source, row in _month(year, month):
                period = {"period": f"{year}-{month:02}"}
                files.setdefault(f"{source}/{year}.csv", []).append(period | row)
    return files


def _month(year: int, month: int) -> list[tuple[str, Row]]:
    def made_up(name: str, size: float, season: float = 0.06) -> int:
        return figure(name, size, year, month, season)

    rows: list[tuple[str, Row]] = []
    for source, sales in SALES.items():
        supplier = source.replace("_", " ").title()
        for product, channel, size, unit in sales:
            is_on_strike = channel == "Mining" and (year, month) == (2022, 8)
            quantity = made_up(source + product + channel, size * (0.4 if is_on_strike else 1))
            labels = {"product": product, "channel": channel, "supplier": supplier}
            rows.append((source, labels | {"quantity": quantity, "unit": unit}))
    for species, size in HERDS.items():
        heads = {
            name: made_up(species + name, size * share, 0.03) for name, share in REGIONS.items()
        }
        if species == "Sheep":
            heads["Total"] = sum(heads.values())
        rows += [
            ("livestock", {"species": species, "region": r, "head": n}) for r, n in heads.items()
        ]
    for plant, (treatment, size) in PLANTS.items():
        measures = {"volume_m3": size, "bod_mg_l": 310, "cod_mg_l": 650, "nitrogen_mg_l": 52}
        values = {name: made_up(plant + name, usual) for name, usual in measures.items()}
        rows.append(("wastewater", {"plant": plant, "treatment": treatment, **values}))
    rural = {"plant": "Rural homes", "treatment": "Septic tank"}
    rows.append(("wastewater", rural | {"population": made_up("rural", 240_000, 0)}))
    for species, size, kg, days in (("Broilers", 820_000, 1.9, 38), ("Turkeys", 14_000, 7.5, 110)):
        birds = made_up(species, size * (3 if species == "Turkeys" and month == 12 else 1))
        weight = round(birds * kg * random.Random(birds).uniform(0.97, 1.03))
        values = {"birds": birds, "weight_kg": weight, "days_alive": days}
        rows.append(("poultry", {"species": species, "processor": "Amber Poultry", **values}))
    return rows


class Planter:
    """Plants faults in files, and records how each is found and fixed."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.faults: list[dict[str, Any]] = []

    def find(self, name: str, month: int, **labels: str) -> tuple[int, Row]:
        """Return a row with its number in the file."""
        return next(
            (number, row)
            for number, row in enumerate(self.files[name], start=2)
            if row["period"].endswith(f"-{month:02}") and labels.items() <= row.items()
        )

    def note(self, rule: str, name: str, row: int | None, answer: str, /, **fix: Any) -> None:
        source, _, file = name.partition("/")
        where = {"rule": rule, "source": source, "file": file or None, "row": row}
        self.faults.append(where | {"answer": answer, "fix": fix})

    def spoil(
        self, rule: str, name: str, month: int, field: str, change: Any, **labels: str
    ) -> None:
        number, row = self.find(name, month, **labels)
        right, row[field] = row[field], change(row[field])
        self.note(rule, name, number, f"It is {right}.", action="correct", value=str(right))


def plant_faults(files: Files) -> list[dict[str, Any]]:
    plant = Planter(files)
    letter_o = lambda value: str(value).replace("0", "O", 1)  # noqa: E731
    plant.spoil("not_a_number", "coastal_oil/2017.csv", 3, "quantity", letter_o, product="Petrol")
    plant.spoil("negative", "livestock/2019.csv", 7, "head", lambda n: -n, species="Goats")
    plant.spoil("unit_slip", "poultry/2023.csv", 5, "birds", lambda n: n * 10, species="Broilers")
    plant.spoil(
        "bod_above_cod", "wastewater/2020.csv", 10, "bod_mg_l", lambda n: n + 600, plant="Midvale"
    )
    _plant_in_labels(plant)
    _plant_in_rows(plant)
    _plant_in_files(plant)
    number, _ = plant.find("inland_fuels/2022.csv", 8, channel="Mining")
    answer = "It is right: the mine was on strike."
    plant.note("jump", "inland_fuels/2022.csv", number, answer, action="accept")
    return plant.faults


def _plant_in_labels(plant: Planter) -> None:
    name = "inland_fuels/2024.csv"
    for month in (12, 11, 10):
        number, row = plant.find(name, month, channel="Road")
        row["product"] = "Deisel"
    plant.note("unknown_label", name, number, '"Deisel" is diesel.', action="map", value="diesel")

    name = "power_station/2018.csv"
    for row in plant.files[name]:
        row["unit"] = "tons"
    plant.note("ambiguous_unit", name, 2, "They are metric tonnes: t.", action="map", value="t")

    name = "coastal_oil/2021.csv"
    for row in plant.files[name]:
        row["quantity"] = round(row["quantity"] / US_GALLON, 1)
    answer = "The whole file is in US gallons."
    plant.note("unit_slip", name, 2, answer, action="correct", field="unit", value="US gallon")


def _plant_in_rows(plant: Planter) -> None:
    name = "inland_fuels/2016.csv"
    number, row = plant.find(name, 9, channel="Mining")
    plant.files[name].insert(number - 1, dict(row))
    answer = f"Row {number + 1} was pasted twice."
    plant.note("repeated_key", name, number, answer, action="reject", row=number + 1)

    number, row = plant.find("livestock/2021.csv", 4, region="Total")
    row["head"] += 50_000
    answer = "The regions are right, and the total is wrong."
    plant.note("total_disagrees", "livestock/2021.csv", number, answer, action="reject")

    _, row = plant.find("power_station/2023.csv", 6)
    plant.files["power_station/2023.csv"].remove(row)
    cells = {name: str(value) for name, value in row.items()}
    answer = f"For 2023-06, by phone: {', '.join(list(cells.values())[1:])}."
    fix = {"action": "set", "subject": "fuel_sales", "cells": cells}
    plant.note("missing_period", "power_station", None, answer, **fix)


def _plant_in_files(plant: Planter) -> None:
    december = [row for row in plant.files["poultry/2024.csv"] if row["period"] == "2024-12"]
    plant.files["poultry/2024-12-estimate.csv"] = [
        row | {name: round(row[name], -3) for name in ("birds", "weight_kg")} for row in december
    ]
    answer = "That was an early estimate, and 2024.csv is right."
    name = "poultry/2024-12-estimate.csv"
    plant.note("files_disagree", name, None, answer, action="accept", file="2024.csv")

    name = "livestock/contacts.csv"
    plant.files[name] = [{"office": region, "open": "Monday to Friday"} for region in REGIONS]
    plant.note("missing_column", name, None, "It was sent by mistake.", action="reject")


def write_workspace(root: Path, files: Files) -> None:
    texts = {"inventory.toml": SETTINGS, "parameters/wastewater.csv": PARAMETERS}
    for sector in sorted(Path(__file__).with_name("tour").glob("*.py")):  # These have no faults.
        texts |= runpy.run_path(str(sector))["files"]()
    for name, rows in files.items():
        columns = list(dict.fromkeys(column for row in rows for column in row))
        lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
        texts[f"inbox/{name}"] = "".join(",".join(line) + "\n" for line in lines)
    for name, text in texts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8", newline="\n")


def write_example(root: Path) -> list[dict[str, Any]]:
    """Write the example, and return its faults."""
    files = sound_files()
    faults = plant_faults(files)
    write_workspace(root, files)
    answers = [
        f"| {'/'.join(filter(None, (f['source'], f['file'])))}"
        f"{f', row {row}' if (row := f['row']) else ''} | {f['answer']} |\n"
        for f in faults
    ]
    for name, text in (("about.toml", ABOUT), ("README.md", README + "".join(sorted(answers)))):
        (root / name).write_text(text, encoding="utf-8", newline="\n")
    return faults


def sound_totals() -> dict[int, float]:
    """Return each year's tonnes of CO2e from the files without faults."""
    sys.path.insert(0, str(ROOT / "tests"))
    from support import Country

    with tempfile.TemporaryDirectory() as scratch:
        write_workspace(Path(scratch), sound_files())
        country = Country(scratch)
        country.refresh()
        return dict(country.rows("SELECT year, round(co2e_tonnes, 3) FROM totals"))


def main() -> None:
    example = ROOT / "app" / "examples" / "tour"
    shutil.rmtree(example, ignore_errors=True)
    answers = {"faults": write_example(example), "co2e_tonnes": sound_totals()}
    (ROOT / "tests" / "tour.json").write_text(
        json.dumps(answers, indent=1) + "\n", encoding="utf-8"
    )


if __name__ == "__main__":
    main()
