"""The amounts of fuel behind fugitive emissions, and their conversion to mass or volume."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING, NOTHING_THERE
from stocktake.contracts.fixes import page
from stocktake.methods.constants import KG_PER_TONNE, LITRES_PER_M3
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Lookup, Step, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.overlap import held_by, overlaps
from stocktake.methods.sectors.energy.fuel.combustion import GROSS_PER_M3, NET_PER_M3, UNITS
from stocktake.methods.sectors.energy.fugitive.from_balance import MEASURES, from_balance
from stocktake.methods.vocabularies import ancestry

BY_MASS = ("tonnes", "cubic_metres", "megajoules")  # The measures, the most direct first.
BY_VOLUME = ("cubic_metres", "tonnes", "megajoules")
INPUTS = {"tonnes": "t", "cubic_metres": "m3", "megajoules": "MJ", "kilograms": "kg", "litres": "L"}
LABELS = ("process", "plant", "flow")
FEEDS = ("production", "energy_balance")
UNRANKED = ("coal", "hard_coal")
LEAST_OF_BALANCE = 2 / 3  # Wide, since the default calorific values are rough.
# The column `fuel` has the name that a product has in fuel combustion.
LOOKUPS = {
    name: Lookup(name, {"item": "fuel"})
    for name in ("density", "net_calorific_value", "net_to_gross_ratio", NET_PER_M3, GROSS_PER_M3)
}


def amounts(context: Context, products: Collection[str], measures: tuple[str, ...]) -> pd.DataFrame:
    """Return the rows of some products, each with the `measure` that it is calculated from."""
    rows = context.shared(_delivered)
    rows = rows[rows["item"].isin(products)]
    if rows.empty:
        return rows.assign(measure="", is_nil=False)
    given = rows[[f"has_{name}" for name in measures]].set_axis(list(measures), axis=1)
    rows = rows.assign(measure=given.idxmax(axis=1).where(given.any(axis=1), ""))
    rows = _counted_once(context, rows)
    return rows.assign(is_nil=rows[list(INPUTS)].eq(0).any(axis=1))


def _delivered(context: Context) -> pd.DataFrame:
    """Return the feed `production`, and the balance's figures for what that lacks in a year."""
    own = _with_parents(context.take("production", *BY_MASS))
    own = own.assign(flow="", is_output=False, kilograms=np.nan, litres=np.nan)
    rows = own
    if len(balance := context.shared(from_balance)):
        balance = _with_parents(balance).assign(tonnes=np.nan, cubic_metres=np.nan)
        taken = overlaps(balance, own[own["notation"] != "NE"], ["year", "kind"])
        _report_shortfall(context, own, balance[taken & (balance["flow"] == "production")])
        replaced = overlaps(own, balance[~taken], ["year", "kind"])
        rows = pd.concat([own[~replaced], balance[~taken]], ignore_index=True)
    has = {f"has_{to}": rows[name].notna() | rows[to].notna() for name, to in MEASURES.items()}
    return rows.assign(**has)


def _report_shortfall(context: Context, own: pd.DataFrame, replaced: pd.DataFrame) -> None:
    """Warn where `production` has far less than the balance, as if of one mine or kind of coal."""
    if replaced.empty:
        return
    own = own[own["kind"].isin(replaced["kind"])]
    share = (_rough_energy(context, own) / _rough_energy(context, replaced)).dropna()
    for kind, years in share[share < LEAST_OF_BALANCE].groupby("kind"):
        context.report(
            "sources_differ",
            "warning",
            f"For {years.index[-1][0]}, the production of {str(kind).replace('_', ' ')} that is "
            f"delivered is about {years.iloc[-1]:.0%} of that in the energy balance. Only the "
            "first counts for fugitive emissions, so they may be too low. Deliver every kind and "
            "place, or check the units.",
            "product",
            str(kind),
            fixes=[page("entry", "Enter the rest", feed="production", cell_product=str(kind))],
        )


def _rough_energy(context: Context, rows: pd.DataFrame) -> pd.Series:
    """Return the MJ of each year and kind, or NaN if a part is unknown."""
    rows = rows.assign(fuel=rows["item"].replace(dict.fromkeys(UNRANKED, "bituminous_coal")))
    per_kg, density, per_gas_m3 = (
        context.matcher.values(context.match(CodedFrame(rows), name, item="fuel"))
        for name in ("net_calorific_value", "density", "typical_gas_energy")
    )
    per_m3 = np.where(rows["kind"] == "natural_gas", per_gas_m3, density * KG_PER_TONNE * per_kg)
    kilograms = rows["kilograms"].fillna(rows["tonnes"] * KG_PER_TONNE)
    volume = rows["cubic_metres"].fillna(rows["litres"] / LITRES_PER_M3)
    energy = rows["megajoules"].fillna(kilograms * per_kg).fillna(volume * per_m3)
    energy = energy.mask(rows["notation"].isin(NOTHING_THERE), 0.0)
    return energy.groupby([rows["year"], rows["kind"]]).sum(skipna=False)


def _with_parents(rows: pd.DataFrame) -> pd.DataFrame:
    """Add each product's broader ones, its whole `path`, and the `kind` at the top of that."""
    parent = rows["item"].map(ancestry("commodity")).astype("str")
    path = (parent + NESTING + rows["item"]).str.removeprefix(NESTING)
    return rows.assign(parent=parent, path=path, kind=path.str.replace(" .*", "", regex=True))


def _counted_once(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the parts of a total that is in another unit, which reconciling cannot compare."""
    doubled = pd.Series(False, rows.index)
    measures = [name for name in rows["measure"].unique() if name]
    for measure in measures if len(measures) > 1 else ():
        totals, others = rows[rows["measure"] == measure], rows[rows["measure"] != measure]
        doubled[others.index] |= held_by(others, totals, ["year"], "path", *LABELS, "region")
    for item in rows.loc[doubled & (rows["measure"] != ""), "item"].unique():
        context.report(
            "parts_in_another_unit",
            "warning",
            f"Some {item.replace('_', ' ')} is given in one unit, and a total that includes it in "
            "another. Only the total is counted. To use the parts, give all in one unit.",
            "product",
            item,
        )
    return rows[~doubled]


def to_tonnes(rows: pd.DataFrame) -> pd.DataFrame:
    """Flag the conversions that give each row its `tonnes`."""
    energy = rows["measure"] == "megajoules"
    return _flagged(
        rows, tonnes_from_volume=rows["measure"] == "cubic_metres", tonnes_from_energy=energy
    )


def to_liquid_volume(rows: pd.DataFrame) -> pd.DataFrame:
    """Flag the conversions that give each row of a liquid its `cubic_metres`."""
    energy = rows["measure"] == "megajoules"
    return _flagged(
        rows, tonnes_from_energy=energy, volume_from_tonnes=energy | (rows["measure"] == "tonnes")
    )


def to_gas_volume(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Flag the conversions that give each row of gas its `cubic_metres`."""
    weighed = rows["measure"] == "tonnes"
    converted = weighed | (rows["measure"] == "megajoules")
    net, gross = converted.copy(), converted.copy()
    net[converted] = context.has(rows[converted], NET_PER_M3, item="fuel")
    gross[converted] = context.has(rows[converted], GROSS_PER_M3, item="fuel")
    return _flagged(
        rows,
        energy_from_tonnes=weighed,
        volume_from_energy=converted,
        gross_gas=gross & ~net,
        typical_gas=converted & ~gross & ~net,
    )


def _flagged(rows: pd.DataFrame, **flags: pd.Series) -> pd.DataFrame:
    energy, gross = rows["measure"] == "megajoules", rows["basis"] == "gross"
    none = {each.when: False for each in CONVERSIONS if each.when}
    delivered = {
        "is_output": rows["is_output"],
        "in_kilograms": rows["kilograms"].notna(),
        "in_litres": rows["litres"].notna(),
        "net": energy & ~gross,
        "gross": energy & gross,
    }
    return rows.assign(**none | flags | delivered)


def _as_output(measure: str) -> Step:
    @step(INPUTS[measure], "A balance has a plant's output as negative", when="is_output")
    def output(*, amount: Array) -> Array:
        return -amount

    return output.using(measure, amount=measure)


@step("t", UNITS, name="tonnes", when="in_kilograms")
def tonnes_from_kilograms(*, kilograms: Array) -> Array:
    return kilograms / KG_PER_TONNE


@step("m3", UNITS, name="cubic_metres", when="in_litres")
def volume_from_litres(*, litres: Array) -> Array:
    return litres / LITRES_PER_M3


@step("MJ", "The energy as delivered", name="net_megajoules", when="net")
def already_net(*, megajoules: Array) -> Array:
    return megajoules


@step("MJ", UNITS, name="net_megajoules", when="gross")
def net_from_gross(*, megajoules: Array, net_to_gross_ratio: Array) -> Array:
    return megajoules * net_to_gross_ratio


@step("MJ", UNITS, name="net_megajoules", when="energy_from_tonnes")
def energy_from_tonnes(*, tonnes: Array, net_calorific_value: Array) -> Array:
    return tonnes * KG_PER_TONNE * net_calorific_value


@step("t", UNITS, name="tonnes", when="tonnes_from_energy")
def tonnes_from_energy(*, net_megajoules: Array, net_calorific_value: Array) -> Array:
    return net_megajoules / net_calorific_value / KG_PER_TONNE


@step("t", UNITS, name="tonnes", when="tonnes_from_volume")
def tonnes_from_volume(*, cubic_metres: Array, density: Array) -> Array:
    return cubic_metres * density


@step("m3", UNITS, name="cubic_metres", when="volume_from_tonnes")
def volume_from_tonnes(*, tonnes: Array, density: Array) -> Array:
    return tonnes / density


@step("MJ/m3", "The country gives no calorific value", name=NET_PER_M3, when="typical_gas")
def typical_gas(*, typical_gas_energy: Array) -> Array:
    return typical_gas_energy


@step("MJ/m3", UNITS, name=NET_PER_M3, when="gross_gas")
def net_per_m3(*, gross_calorific_value_by_volume: Array, net_to_gross_ratio: Array) -> Array:
    return gross_calorific_value_by_volume * net_to_gross_ratio


@step("m3", UNITS, name="cubic_metres", when="volume_from_energy")
def volume_from_energy(*, net_megajoules: Array, net_calorific_value_by_volume: Array) -> Array:
    return net_megajoules / net_calorific_value_by_volume


CONVERSIONS = (
    *map(_as_output, MEASURES),
    tonnes_from_kilograms,
    volume_from_litres,
    already_net,
    net_from_gross,
    energy_from_tonnes,
    tonnes_from_energy,
    tonnes_from_volume,
    volume_from_tonnes,
    typical_gas,
    net_per_m3,
    volume_from_energy,
)
