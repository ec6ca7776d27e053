"""Estimates and 1,000 draws by bonsai_ipcc, in its own environment: `bonsai.py ACTIVITY_JSON`.

The activity has `head` by year and species, and `people` by year and treatment. It prints what can
be compared with Stocktake, in kg, and the time that the calculations took.
"""

import importlib
import json
import logging
import math
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

COUNTRY = "DE"
KG_PER_GG = 1e6
# bonsai_ipcc has an enteric factor for these species only.
ENTERIC = {"dairy_cattle": "cattle-dairy", "other_cattle": "cattle-other", "buffalo": "buffalo"}
# It has every manure parameter for these species only. Each has its name there, and its systems.
GRAZING = ("solid-storage", "pasture")
MANURE = {
    "dairy_cattle": ("cattle-dairy_hp", (*GRAZING, "liquid-slurry-nocover", "daily-spread")),
    "pigs": (
        "swine-growing_hp",
        (
            "solid-storage",
            "liquid-slurry-nocover",
            "daily-spread",
            "lagoon",
            "pit-short",
            "pit-long",
        ),
    ),
    "goats": ("goat_hp", GRAZING),
    "horses": ("horse_hp", GRAZING),
    "mules": ("mule-ass_hp", GRAZING),
}
WITHOUT_N2O = ("pasture", "daily-spread")
TREATMENTS = {
    "activated_sludge": "coll_treat_aerob_centralised_primary_secondary",
    "septic_tank": "uncoll_septic-tanks",
}

Counts = dict[str, float]
Figures = Iterator[tuple[str, float]]


def livestock(chapter: Any, year: int, head: Counts) -> Figures:
    names = [*ENTERIC.items(), *((species, name) for species, (name, _) in MANURE.items())]
    counts = {(name,): head[species] for species, name in names}
    chapter.parameter.n = table(year, ["product"], counts, "piece")
    run = chapter.sequence
    for species, name in ENTERIC.items():
        steps = estimate_and_draw(run.tier1_ch4_enteric, year, product=name)
        yield f"{species} enteric_ch4", steps.e.value * KG_PER_GG
    for species, (name, systems) in MANURE.items():
        ch4 = n2o = 0.0
        for system in systems:
            where = {"animal": name, "activity": system}
            ch4 += estimate_and_draw(run.tier1_ch4_manure, year, **where).ch4_mm.value
            if system not in WITHOUT_N2O:
                n2o += estimate_and_draw(run.tier1_n2o, year, **where).n2o_direct_mm.value
        yield f"{species} manure_ch4", ch4
        yield f"{species} manure_n2o", n2o


def wastewater(chapter: Any, year: int, people: Counts, given: Counts) -> Figures:
    """Take each treatment's people as a whole population that uses that treatment alone."""
    tables, run = chapter.parameter, chapter.sequence
    tables.bod = table(year, [], {(): given["bod_per_person"]}, "g/cap/day")
    tables.protein_supply = table(year, [], {(): given["protein_supply"]}, "kg/cap/yr")
    tables.u = table(year, ["income_class"], {("urban-high",): 1}, "cap/cap", most=1)
    for treatment, name in TREATMENTS.items():
        tables.total_population = table(year, [], {(): people[treatment]}, "cap")
        tables.p_treatment = table(year, ["activity"], {(name,): people[treatment]}, "cap")
        tables.ww_per_tech_dom = table(year, ["activity"], {(name,): 1}, "kg/kg", most=1)
        tables.s_mass = table(year, ["activity"], {(name,): 0}, "t/yr")
        use = {("urban-high", name): 1}
        tables.t = table(year, ["income_class", "activity"], use, "m3/m3", most=1)
        steps = estimate_and_draw(run.tier1_ch4_domestic, year, activity=name)
        yield f"{treatment} bod_load", steps.tow_system.value
        # Its Monte Carlo for N2O raises KeyError.
        steps = run.tier1_n2o_domestic(year=year, region=COUNTRY, activity=name)
        yield f"{treatment} nitrogen_load", steps.tn_domestic.value


def estimate_and_draw(sequence: Any, year: int, **what: str) -> Any:
    """Return the steps of the estimate. The draws don't give it: their mean is up to 20% off."""
    sequence(year=year, region=COUNTRY, uncertainty="monte_carlo", **what)
    return sequence(year=year, region=COUNTRY, uncertainty="def", **what)


def table(
    year: int, labels: list[str], values: dict[Any, Any], unit: str, most: float = math.inf
) -> pd.DataFrame:
    """Return one of its input tables, with a range of a tenth either way."""
    rows = [
        (year, COUNTRY, *key, name, float(number), unit)
        for key, value in values.items()
        for name, number in zip(
            ("def", "min", "max", "abs_min", "abs_max"),
            (value, 0.9 * value, min(1.1 * value, most), 0, most),
            strict=True,
        )
    ]
    index = ["year", "region", *labels, "property"]
    return pd.DataFrame(rows, columns=[*index, "value", "unit"]).set_index(index).sort_index()


def main(activity: dict[str, Any]) -> None:
    logging.disable(logging.INFO)  # It would log every step.
    ipcc = importlib.import_module("bonsai_ipcc").IPCC()
    wall, cpu = time.perf_counter(), time.process_time()
    rows = []
    for year, head in activity["head"].items():
        people = activity["people"][year]
        figures = [
            *livestock(ipcc.agriculture.livestock_manure, int(year), head),
            *wastewater(ipcc.waste.wastewater, int(year), people, activity["given"]),
        ]
        rows += [(year, *figure) for figure in figures]
    times = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    print(json.dumps({"rows": rows, **times}))


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text()))
