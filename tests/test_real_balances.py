"""Ireland's and Argentina's energy balances, as their ministries publish them."""

import csv
import tomllib

import pytest
from calculating import errors, quantity, run, tonnes

from stocktake.contracts.config.settings import Source
from stocktake.pipeline.trial import trial_activity, try_file
from support import reference

pytestmark = pytest.mark.slow

WORKBOOK = "more-real/fuel_sales/{}-energy-balance.xlsx"
KTOE = 41.868  # TJ
IRELAND = r"""
constants.basis = "net"
labels.product."Anthracite + Manufactured Ovoids" = "anthracite"
labels.product.'Lignite \ Brown Coal Briquettes' = "brown_coal_briquettes"
labels.product.Briquettes = "peat briquettes"
labels.product."Non-Renewable Waste" = "municipal_waste_fossil"
labels.flow."Last Updated : 6 November 2025" = "skip"
labels.flow."" = "skip"
"""
ARGENTINA = """
constants = { basis = "net", product = "{title}" }
labels.flow.CENT = "power plants"
labels.flow.AUTO = "autoproducers"
labels.flow.TRANS = "transport"
labels.flow.CARB = "charcoal_plants"
labels.flow.ACEI = "other_transformation"
labels.product."GASOLINA ESTABILIZADA PETROLEO y GAS" = "natural_gas_liquids"
labels.product."CARBON MINERAL" = "bituminous_coal"
labels.product."OTROS PRIMARIOS" = "other_solid_biomass"
labels.product."NE CARBON" = "coal_tar"
"""


def read(name, settings, country, year):
    """Return the years read, each error with its count of figures, and one year's results."""
    assert len(settings.strip().splitlines()) <= 10
    path = reference(name)
    with try_file(path, Source(feed="energy_balance", **tomllib.loads(settings))).db as db:
        years = db.execute("SELECT DISTINCT year FROM energy_balance ORDER BY 1").fetchall()
        held = db.execute("SELECT rule, figures FROM failures WHERE severity = 'error'").fetchall()
        results = run(trial_activity(db, [year], None), country=country)
    return [year for (year,) in years], held, results


def test_ireland():
    some = 'sheets = ["1990", "2005", "2013", "2023"]'  # All 36 would take half a minute.
    years, held, results = read(WORKBOOK.format("ie-seai"), IRELAND + some, "IE", 2023)
    assert (years, held, errors(results)) == ([1990, 2005, 2013, 2023], [], [])
    assert abs(quantity(results, "gap_percent", item="total")) < 1


def test_ireland_beside_the_co2_that_its_balance_gives():
    """That CO2 is of an earlier edition of the balance, which is beside it."""
    path = "oracles/ireland_energy_balance/balance_2023_ktoe.csv"
    _, held, results = read(path, IRELAND + "constants.period = 2023", "IE", 2023)
    assert held == []

    with reference("oracles/ireland_energy_balance/primary_co2_2023.csv").open() as file:
        theirs = {fuel: (float(ktoe), float(kt)) for fuel, ktoe, kt in list(csv.reader(file))[1:]}
    # SEAI leaves international aviation in supply, and has factors of its own.
    flights = {"method": "fuel_combustion_balance", "category": "1.D.1.a"}
    flown = quantity(results, "energy_tj", **flights), quantity(results, "co2_tonnes", **flights)
    for group, fuel_type, within in (
        ("Coal", "solid", 0.01),
        ("Peat", "peat", 0.03),
        ("Oil", "liquid", 0.03),
    ):
        tj, co2 = (
            quantity(results, name, item=fuel_type, method="reference_comparison")
            + more * (group == "Oil")
            for name, more in zip(("reference_tj", "reference_co2_tonnes"), flown, strict=True)
        )
        assert tj / KTOE == pytest.approx(theirs[group][0], rel=1e-3)
        assert co2 / 1000 == pytest.approx(theirs[group][1], rel=within)


def test_argentina():
    years, held, results = read(WORKBOOK.format("ar-minem"), ARGENTINA, "AR", 2015)
    assert years == list(range(1960, 2016))
    assert held == [("wrong_sign", 2)]  # Own use of coke oven gas has the wrong sign twice.

    petrol = {"item": "petrol", "category": "1.A.3"}
    assert tonnes(results, "CO2", **petrol) == pytest.approx(6298.853449 * KTOE * 69.3)
    assert results.emissions["tonnes"].min() > 0
    # Gas from wells and gas from the plants that treat it are both "production".
    produced = quantity(results, "production_tj", item="natural_gas") / KTOE
    assert produced == pytest.approx(37_786 - 56 - 198, abs=2)
    assert abs(quantity(results, "gap_percent", item="total")) < 2
