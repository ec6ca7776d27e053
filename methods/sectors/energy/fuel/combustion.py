"""Fuel combustion from sales: volume to mass to energy to CO2, CH4 and N2O."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.methods.categories import BIOMASS_CO2
from stocktake.methods.constants import KG_PER_TONNE, LITRES_PER_M3, MJ_PER_TJ, TONNES_PER_GG
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Lookup, Mask, Method, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.energy.fuel.industry_use import beside_industry, only_burned
from stocktake.methods.sectors.energy.fuel.products import BASE_FUELS, GASES, of_kind
from stocktake.methods.sectors.energy.fuel.sectors import by_sector, report_sectors
from stocktake.methods.sectors.energy.fuel.source import balance_years

MEASURES = {"litres": "L", "kilograms": "kg", "megajoules": "MJ"}
GAS_BY_VOLUME = "fuel_combustion_gas_by_volume"
NET_PER_M3, GROSS_PER_M3 = "net_calorific_value_by_volume", "gross_calorific_value_by_volume"
UNITS = "2006 IPCC Guidelines, Vol. 2, Section 1.4.1.2"
COMBUSTION = "2006 IPCC Guidelines, Vol. 2, Equations 2.1 and 3.2.1"
BIOFUELS = "2006 IPCC Guidelines, Vol. 2, Sections 2.3.3.4 and 3.2.1.2"


def sales(context: Context) -> pd.DataFrame:
    return measured(context, "fuel_sales")


def counted_sales(context: Context) -> pd.DataFrame:
    """Return the sales, except in the years in which the energy balance counts instead."""
    sold, others = context.shared(sales), balance_years(context)
    return sold[~sold["year"].isin(others)] if len(others) else sold


def measured(context: Context, feed: str) -> pd.DataFrame:
    """Return a row for each figure of a feed, flagged with the conversion that it needs."""
    parts = [context.take(feed, name).assign(measure=name) for name in MEASURES]
    rows = pd.concat(parts, ignore_index=True)
    energy = rows["measure"] == "megajoules"
    return rows.assign(
        parent=rows["item"].map(BASE_FUELS).fillna("").astype("str"),
        by_volume=rows["measure"] == "litres",
        by_mass=rows["measure"] == "kilograms",
        by_energy=energy,
        net=energy & (rows["basis"] == "net"),
        gross=energy & (rows["basis"] == "gross"),
        weighed=~energy,
    )


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each sale, measure and sector, except those of `gas_rows`."""
    rows = only_burned(with_sectors(context, counted_sales(context)))
    return rows[~_is_metered_gas(context, rows)]


def gas_rows(context: Context) -> pd.DataFrame:
    """Return the rows of gas whose energy comes from its volume, with no mass in between."""
    sold = counted_sales(context)
    sold = sold[sold["by_volume"] & sold["item"].isin(GASES)]
    if sold.empty:
        return sold
    rows = with_gas_routes(context, only_burned(with_sectors(context, sold)))
    return rows.assign(gross=rows["metered_gross"])[rows["metered"]]


def with_gas_routes(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Flag the gas whose energy comes from its volume. The rows then fit `ANY_CONVERSION`."""
    metered = _is_metered_gas(context, rows)
    gross = _has(context, rows, GROSS_PER_M3) & ~_has(context, rows, NET_PER_M3)
    return rows.assign(
        metered=metered,
        metered_gross=metered & gross,
        by_volume=rows["by_volume"] & ~metered,
        weighed=rows["weighed"] & ~metered,
        by_energy=rows["by_energy"] | metered,
    )


def _is_metered_gas(context: Context, rows: pd.DataFrame) -> Mask:
    """Say which rows are gas by volume, unless it has a density and no calorific value per m3."""
    gas = (rows["by_volume"] & rows["item"].isin(GASES)).to_numpy()
    if not gas.any() or GAS_BY_VOLUME not in context.settings.scopes:  # Old snapshots lack it.
        return np.zeros(len(rows), dtype=bool)
    per_m3 = _has(context, rows, NET_PER_M3) | _has(context, rows, GROSS_PER_M3)
    metered: Mask = gas & (per_m3 | ~_has(context, rows, "density"))
    return metered


def _has(context: Context, rows: pd.DataFrame, name: str) -> Mask:
    """Unlike `context.has`, this leaves a row that nothing reads to be reported as unused."""
    return context.match(CodedFrame(rows), name).best >= 0


def with_sectors(context: Context, sold: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each sale and sector, flagged as fossil, biomass or a blend."""
    rows = by_sector(context, sold)
    # A sale of nothing needs no sector, and a balance has one for most fuels and sectors.
    is_nil = rows[list(MEASURES)].eq(0).any(axis="columns")
    report_sectors(context, rows[~is_nil])
    if GAS_BY_VOLUME in context.settings.scopes:  # Snapshots from before it have NE for these.
        rows = rows[~(rows["unplaced"] & is_nil)]
    return with_carbon_origin(context, rows)


def with_carbon_origin(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Flag fuel that has its sector, from sales or a balance, as fossil, biomass or a blend."""
    rows, burned = beside_industry(context, rows), rows["burned"]
    biomass = burned & rows["item"].isin(of_kind("biomass"))
    blend = rows["item"].isin(of_kind("blend")) | context.has(rows, "biofuel_share", item="product")
    blend &= burned & ~biomass
    return rows.assign(
        notation=rows["notation"].mask(rows["unplaced"], "NE"),
        whole=~rows["shared"],
        charcoal=rows["item"] == "charcoal",
        blend=blend,
        biomass=biomass,
        unblended=burned & ~blend & ~biomass,
        fossil=burned & ~biomass,
        biogenic=blend | biomass,
    )


@step("fraction", "Sales with no sector stay whole", name="sector_share", when="whole")
def whole_share() -> Array:
    return np.ones(1)


@step("t", UNITS, name="fuel_tonnes", when="by_volume")
def tonnes_from_litres(*, litres: Array, sector_share: Array, density: Array) -> Array:
    """Return the mass of a sector's share in a volume of fuel, from a density in kg/L."""
    return litres * sector_share * density / KG_PER_TONNE


@step("t", UNITS, name="fuel_tonnes", when="by_mass")
def tonnes_from_kilograms(*, kilograms: Array, sector_share: Array) -> Array:
    return kilograms * sector_share / KG_PER_TONNE


@step("TJ", UNITS, name="energy_tj", when="weighed")
def fuel_energy_tj(*, fuel_tonnes: Array, net_calorific_value: Array) -> Array:
    """Return the net energy of a fuel in TJ, from its mass in t and its calorific value in TJ/Gg.

    Source: 2006 IPCC Guidelines, Vol. 2, Section 1.4.1.2.

    2,500 t of diesel are 2.5 Gg. At 43.0 TJ/Gg (Table 1.2), that is 2.5 × 43 = 107.5 TJ:

    >>> from stocktake.methods import fuel_energy_tj
    >>> fuel_energy_tj(fuel_tonnes=2_500, net_calorific_value=43.0)
    107.5
    """
    return fuel_tonnes / TONNES_PER_GG * net_calorific_value


@step("TJ", UNITS, name="energy_tj", when="net")
def energy_from_net(*, megajoules: Array, sector_share: Array) -> Array:
    return megajoules * sector_share / MJ_PER_TJ


@step("TJ", UNITS, name="energy_tj", when="gross")
def energy_from_gross(
    *, megajoules: Array, sector_share: Array, net_to_gross_ratio: Array
) -> Array:
    return megajoules * sector_share / MJ_PER_TJ * net_to_gross_ratio


@step("MJ/m3", UNITS, name=NET_PER_M3, when="gross")
def net_from_gross(*, gross_calorific_value_by_volume: Array, net_to_gross_ratio: Array) -> Array:
    return gross_calorific_value_by_volume * net_to_gross_ratio


@step("TJ", UNITS, name="energy_tj")
def energy_from_volume(
    *, litres: Array, sector_share: Array, net_calorific_value_by_volume: Array
) -> Array:
    return litres / LITRES_PER_M3 * sector_share * net_calorific_value_by_volume / MJ_PER_TJ


@step("t", UNITS, name="fuel_tonnes", when="by_energy")
def tonnes_from_energy(*, energy_tj: Array, net_calorific_value: Array) -> Array:
    return energy_tj / net_calorific_value * TONNES_PER_GG


@step("t", COMBUSTION, when="burned")
def combustion_tonnes(*, energy_tj: Array, factor: Array) -> Array:
    """Return the tonnes of a gas from burning fuel, from its net energy in TJ and a kg/TJ factor.

    Source: 2006 IPCC Guidelines, Vol. 2, Equations 2.1 and 3.2.1.

    100 TJ of diesel at 74,100 kg CO2/TJ (Table 1.4) give 7,410,000 kg, or 7,410 t of CO2:

    >>> from stocktake.methods import combustion_tonnes
    >>> combustion_tonnes(energy_tj=100, factor=74_100)
    7410.0
    """
    return energy_tj * factor / KG_PER_TONNE


@step("t", BIOFUELS, name="co2_tonnes", when="blend")
def fossil_part(*, energy_tj: Array, co2_factor: Array, biofuel_share: Array) -> Array:
    return combustion_tonnes(energy_tj=energy_tj, factor=co2_factor) * (1 - biofuel_share)


@step("t", BIOFUELS, name="biomass_co2_tonnes", when="blend")
def biofuel_part(*, energy_tj: Array, co2_factor: Array, biofuel_share: Array) -> Array:
    return combustion_tonnes(energy_tj=energy_tj, factor=co2_factor) * biofuel_share


@step("t/TJ", "CRT Table 1.A(a)", when="fossil")
def implied_co2_factor(*, co2_tonnes: Array, energy_tj: Array) -> Array:
    return co2_tonnes / energy_tj


@step("t", "Scholes et al. (2005), Table 1", when="charcoal")
def wood_for_charcoal_tonnes(*, fuel_tonnes: Array, charcoal_yield: Array) -> Array:
    return fuel_tonnes / charcoal_yield


CONVERSIONS = (
    replace(whole_share, reported=False),
    tonnes_from_litres,
    tonnes_from_kilograms,
    fuel_energy_tj,
    energy_from_net,
    energy_from_gross,
    tonnes_from_energy,
)
ANY_CONVERSION = (
    *CONVERSIONS[:-1],
    net_from_gross.using(when="metered_gross"),
    energy_from_volume.using(when="metered"),
    tonnes_from_energy,
)
EMISSION_STEPS = (
    combustion_tonnes.using("co2_tonnes", "unblended", factor="co2_factor"),
    fossil_part,
    combustion_tonnes.using("biomass_co2_tonnes", "biomass", factor="co2_factor"),
    biofuel_part,
    combustion_tonnes.using("ch4_tonnes", factor="ch4_factor"),
    combustion_tonnes.using("n2o_tonnes", factor="n2o_factor"),
    implied_co2_factor,
    wood_for_charcoal_tonnes,
)

COMBUSTION_METHOD = Method(
    "fuel_combustion",
    version=1,
    feeds=("fuel_sales",),
    rows=rows,
    scales=True,
    inputs=MEASURES,
    labels=("channel", "supplier", "basis", "measure"),
    # A blend takes its base fuel's factors, but never its share of biofuel.
    lookups={"biofuel_share": Lookup("biofuel_share", {"item": "product"})},
    steps=(*CONVERSIONS, *EMISSION_STEPS),
    emissions=(
        Emission("co2_tonnes", "CO2", when="fossil"),
        Emission("biomass_co2_tonnes", "CO2", BIOMASS_CO2, when="biogenic"),
        Emission("ch4_tonnes", "CH4", when="burned"),
        Emission("n2o_tonnes", "N2O", when="burned"),
    ),
)

GAS_METHOD = replace(
    COMBUSTION_METHOD,
    name=GAS_BY_VOLUME,
    rows=gas_rows,
    steps=(
        replace(whole_share, reported=False),
        net_from_gross,
        energy_from_volume,
        tonnes_from_energy,
        *EMISSION_STEPS,
    ),
)
