"""A snapshot in PRIMAP2's interchange format: a wide CSV file and a YAML file that describes it."""

import csv
import io
import json
import math
from collections import defaultdict

from stocktake.export.contents import Contents
from stocktake.export.tables import scope
from stocktake.methods.gases import as_emitted

AREA, CATEGORY, SCENARIO = "area (ISO3)", "category (CRT)", "scenario (Stocktake)"
DIMENSIONS = ["source", SCENARIO, AREA, "entity", "unit", CATEGORY]
BASKETS = {
    as_emitted("all_gases"): "KYOTOGHG",
    as_emitted("f_gases"): "FGASES",
    as_emitted("HFCs"): "HFCS",
    as_emitted("PFCs"): "PFCS",
    as_emitted("HFCs_and_PFCs"): "UnspMixOfHFCsAndPFCs",
}


def files(contents: Contents) -> dict[str, bytes]:
    """Return both files by name. They have no totals or memo items, so they are safe to sum."""
    return {"inventory.csv": _table(contents), "inventory.yaml": _description(contents)}


def _table(contents: Contents) -> bytes:
    series: dict[tuple[str, str], dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in contents.emissions:
        if row["tonnes"] is not None:
            series[row["gas"], row["category"]][row["year"]].append(row["tonnes"])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*DIMENSIONS, *contents.years])
    labels = ["Stocktake", f"snapshot {contents.id}", _iso3(contents.settings.country)]
    for (gas, category), years in sorted(series.items()):
        entity = gas.replace("-", "")  # PRIMAP2 writes HFC134a.
        unit = f"t {entity} / yr"
        if gas in BASKETS:
            entity, unit = f"{BASKETS[gas]} ({contents.settings.gwp}GWP100)", "t CO2 / yr"
        figures = [math.fsum(years[year]) if year in years else "" for year in contents.years]
        writer.writerow([*labels, entity, unit, category, *figures])
    return text.getvalue().encode()


def _iso3(country: str) -> str:
    import climate_categories

    countries = climate_categories.ISO3
    return str(countries[country].codes[0]) if country in countries else country


def _description(contents: Contents) -> bytes:
    filled = sorted({row["year"] for row in contents.emissions if row["filled"]})
    comments = [f"The snapshot is {contents.snapshot.status}.", scope(contents)]
    if years := contents.completeness.incomplete_years:
        comments.append(f"These years are incomplete: {', '.join(map(str, years))}.")
    if filled:
        comments.append(f"Some activity was filled in for {', '.join(map(str, filled))}.")
    comments += contents.withheld.notes
    if contents.withheld.figures:
        comments.append(
            "Here a withheld figure is left out, and its aggregate is added to the category that "
            "contains it, or to 6 if none does."
        )
    attributes = {
        "area": AREA,
        "cat": CATEGORY,
        "scen": SCENARIO,
        "title": f"Greenhouse gas inventory: {contents.country}",
        "comment": " ".join(filter(None, comments)),
    }
    lines = [
        "attrs:",
        *(f"  {name}: {json.dumps(text)}" for name, text in attributes.items()),
        "data_file: inventory.csv",
        "dimensions:",
        "  '*':",
        *(f"  - {name}" for name in (*DIMENSIONS, "time")),
        "time_format: '%Y'",
    ]
    return "".join(f"{line}\n" for line in lines).encode()
