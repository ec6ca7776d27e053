"""Incineration and open burning (5.C). Waste that is burned for energy belongs in 1.A."""

from dataclasses import replace

import pandas as pd

from stocktake.contracts.fixes import page, parameter
from stocktake.methods.constants import CO2_PER_CARBON, GRAMS_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.waste.solid import streams

CATEGORIES = {"incineration": "5.C.1", "energy_recovery": "5.C.1", "open_burning": "5.C.2"}
MUNICIPAL_FUELS = ("municipal_waste_fossil", "municipal_waste_biomass")
FUELS = (*MUNICIPAL_FUELS, "industrial_waste", "waste_oil")
CARBON = "2006 IPCC Guidelines, Vol. 5, Equations 5.1 to 5.3"


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each material that is burned."""
    rows = streams.streams(context, *CATEGORIES).assign(category="5.C")
    if rows.empty:
        return rows
    for_energy = (rows["family"] == "energy_recovery").to_numpy()
    elsewhere = _for_energy(context, rows[for_energy])
    burned = streams.by_material(context, rows[~for_energy], bulk="fossil_carbon_share")
    _report_fuels(context, burned)
    _report_no_plastics(context, burned)
    rows = pd.concat([burned, elsewhere], ignore_index=True)
    top = rows["family"].map(CATEGORIES).astype("str")
    leaf = rows["is_municipal"].map({True: ".i", False: ".ii"}).astype("str")
    by_dry_mass = streams.prefers_dry(context, rows, "burning_n2o_factor")
    return rows.assign(
        category=top + ".a" + leaf,
        fossil_category=top + ".b" + leaf,
        is_fossil=context.lookup(rows, "fossil_carbon_share") != 0,
        n2o_dry=by_dry_mass,
        n2o_wet=~by_dry_mass,
    )


def _burned_as_fuel(context: Context, rows: pd.DataFrame) -> pd.Series:
    """Say on which rows the year's energy statistics have waste of that kind as a fuel."""
    fuels = context.of_feeds("fuel_sales", "energy_balance")
    fuels = fuels[fuels["value"].abs() > 0]
    municipal, others = (
        rows["year"].isin(fuels["year"][fuels["item"].isin(names)])
        for names in (MUNICIPAL_FUELS, FUELS)
    )
    return municipal.where(rows["is_municipal"], others)


def _for_energy(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows as IE, or as NE where the energy sector lacks them too."""
    occurs = rows["waste_kg"] > 0
    is_lost = occurs & ~_burned_as_fuel(context, rows)
    for year in rows["year"][is_lost].unique():
        context.report(
            "waste_fuel_missing",
            "error",
            f"Waste was burned for energy in {year}. That is counted under fuel combustion (1.A), "
            "but neither the fuel sales nor the energy balance has such waste, so its emissions "
            "are counted nowhere. Add it to them as municipal or industrial waste.",
            "treatment",
            str(year),
            fixes=[page("entry", "Enter it as a fuel", feed="fuel_sales", field="quantity")],
        )
    keys = rows["notation"].mask(rows["waste_kg"] == 0, "NO").mask(occurs, "IE").mask(is_lost, "NE")
    return rows.assign(notation=keys, split=False, unsplit=True)


def _report_fuels(context: Context, rows: pd.DataFrame) -> None:
    """Warn where a year's only incineration may be the same waste as its fuel."""
    rows = rows[(rows["family"] == "incineration") & rows["is_municipal"]]
    rows = rows[(rows["waste_kg"] > 0) | rows["counted"]]
    told_apart = rows["year"].isin(streams.delivered(context, "energy_recovery")["year"])
    if (_burned_as_fuel(context, rows) & (rows["counted"] | ~told_apart)).any():
        context.report(
            "waste_burned_twice",
            "warning",
            "Municipal waste is both incinerated (5.C) and burned as a fuel (1.A), so the same "
            "waste may be counted twice. Deliver what goes to plants that recover energy with the "
            'treatment "energy recovery", and as incineration only the rest, or 0.',
            "treatment",
            fixes=[page("entry", "Enter these amounts", feed="solid_waste", field="quantity")],
        )


def _report_no_plastics(context: Context, rows: pd.DataFrame) -> None:
    rows = rows[rows["split"] & (rows["waste"] != "")]
    whole = [rows[name] for name in ("year", "region", *streams.LABELS)]
    if not (rows["item"] == "plastics").groupby(whole).any().all():
        context.report(
            "no_plastics_burned",
            "warning",
            "The composition of the municipal waste that is burned has no plastics, which give "
            "most of its fossil CO2. If they are in its inert share, give them a share of their "
            "own.",
            "waste_composition",
            fixes=[parameter("waste_composition", item=streams.MUNICIPAL)],
        )


@step("t", "2006 IPCC Guidelines, Vol. 5, Equation 5.7", name="wet_tonnes", when="uncollected")
def open_burned_tonnes(
    *, people: Array, burning_share: Array, waste_per_person: Array, burned_share: Array
) -> Array:
    return people * burning_share * waste_per_person * burned_share


@step("t", CARBON)
def all_co2_tonnes(*, dry_tonnes: Array, waste_carbon: Array, burning_oxidation: Array) -> Array:
    """Return all the CO2, fossil and biogenic."""
    return dry_tonnes * waste_carbon * burning_oxidation * CO2_PER_CARBON


@step("t", CARBON, category="fossil_category")
def fossil_part(*, tonnes: Array, fossil_carbon_share: Array) -> Array:
    """The CRT has fossil and biogenic waste apart. A material is divided as its carbon is."""
    return tonnes * fossil_carbon_share


@step("t", CARBON)
def biogenic_part(*, tonnes: Array, fossil_carbon_share: Array) -> Array:
    return tonnes * (1 - fossil_carbon_share)


@step("t", "2006 IPCC Guidelines, Vol. 5, Equations 5.4 and 5.5")
def emitted_tonnes(*, tonnes: Array, factor: Array) -> Array:
    return tonnes * factor / GRAMS_PER_TONNE


_WHOLES = {
    "waste": "waste_tonnes",
    "co2": "all_co2_tonnes",
    "ch4": "ch4_tonnes",
    "n2o": "n2o_tonnes",
}
_of_wet = emitted_tonnes.using(tonnes="waste_tonnes")

BURNING_METHOD = Method(
    "waste_burning",
    version=1,
    feeds=streams.FEEDS,
    rows=rows,
    inputs=streams.INPUTS,
    labels=streams.LABELS,
    lookups=streams.LOOKUPS
    | streams.by_kind(
        "burning_oxidation", "burning_ch4_factor", "burning_n2o_factor", "burning_n2o_factor_dry"
    ),
    steps=(
        *streams.WET_MASS,
        replace(open_burned_tonnes, reported=False),
        streams.of_material.using(tonnes="wet_tonnes"),
        streams.of_one_kind.using(tonnes="wet_tonnes"),
        streams.dry_tonnes,
        all_co2_tonnes,
        _of_wet.using("ch4_tonnes", factor="burning_ch4_factor"),
        _of_wet.using("n2o_tonnes", "n2o_wet", factor="burning_n2o_factor"),
        emitted_tonnes.using(
            "n2o_tonnes", "n2o_dry", tonnes="dry_tonnes", factor="burning_n2o_factor_dry"
        ),
        *(
            part.using(f"{origin}_{name}_tonnes", tonnes=whole)
            for origin, part in (("fossil", fossil_part), ("biogenic", biogenic_part))
            for name, whole in _WHOLES.items()
        ),
    ),
    emissions=(
        *(
            Emission(f"fossil_{gas.lower()}_tonnes", gas, "fossil_category", when="is_fossil")
            for gas in ("CO2", "CH4", "N2O")
        ),
        Emission("biogenic_ch4_tonnes", "CH4"),
        Emission("biogenic_n2o_tonnes", "N2O"),
    ),
    scales=True,
)
