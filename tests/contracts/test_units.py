import contextlib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.units import conversion, convert, find_unit
from stocktake.contracts.text import read_table

FUEL, LIVESTOCK, WATER, POULTRY = map(
    FEEDS.get, ("fuel_sales", "livestock", "wastewater", "poultry")
)


def refusal(feed, field, unit):
    with pytest.raises(Refused) as refused:
        convert(feed, field, unit)
    return refused.value


@pytest.mark.parametrize(
    ("units", "measure", "factor"),
    [
        ("L|l|Litres|litros|LITERS", "litres", 1),
        ("m3|m³|M3|m^3|kL|metros cúbicos|1000 L|'000 litres|miles de litros", "litres", 1e3),
        ("ML|Ml|million litres|Litres (millions)|10^6 L|mil m³|10³ m³|1,000 m3", "litres", 1e6),
        ("mL", "litres", 0.001),
        ("US gallon|U.S. gallons|gallons (US)", "litres", 3.785411784),
        ("imperial gallons", "litres", 4.54609),
        ("MMbbl|million barrels|millones de barriles", "litres", 158_987_294.928),
        ("t|T|tonnes|Mg|metric tons|toneladas|tonnes [note 1]", "kilograms", 1e3),
        ("kt|Gg|THS_T|Thousand tonnes (kt)|milliers de tonnes|mil toneladas", "kilograms", 1e6),
        ("short ton", "kilograms", 907.18474),
        ("million pounds", "kilograms", 453_592.37),
        ("TJ|TJ (net)|Terajoules", "megajoules", 1e6),
        ("ktoe|thousand tonnes of oil equivalent|mil tep", "megajoules", 41_868_000),
    ],
)
def test_the_unit_picks_the_measure(units, measure, factor):
    for unit in units.split("|"):
        assert convert(FUEL, "quantity", unit) == (measure, factor), unit


@pytest.mark.parametrize(
    "unit",
    [
        "1000 head",
        "thousands",
        "'000 Head",
        "000 Head",
        "THS_HD",
        "(000)",
        "1,000 head",
        "1000 An",
        "Head (thousands)",
        "'000s",
        "mil cabeças",
        "miles de cabezas",
        "milliers de têtes",
        "x 1000",
        "in thousands",
        "1 000",
        "Number (000)",
    ],
)
def test_scales(unit):
    assert convert(LIVESTOCK, "head", unit) == ("head", 1000)


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        ("10^-2 head|0.01 head", 0.01),
        ("10 head|10^1 head|tens", 10),
        ("Thous. heads|Thous.heads|тыс. голов|thousands (000)", 1e3),
        ("10,000 heads|10^4 head|10⁴ head|1e4 head|10 thousand head|tens of thousands|万头", 1e4),
        ("lakh|1,00,000 head|100 thousand head|hundreds of thousands", 1e5),
        ("crore head|10 million head|10^7", 1e7),
        ("mil millones de cabezas|thousand million head", 1e9),
    ],
)
def test_any_power_of_ten_is_a_scale(units, factor):
    for unit in units.split("|"):
        assert convert(LIVESTOCK, "head", unit) == ("head", factor), unit
        assert convert(LIVESTOCK, "head", find_unit(f"Pigs ({unit})", LIVESTOCK))[1] == factor, unit


def test_a_number_that_names_or_bounds_something_is_no_scale():
    assert find_unit("Table 10. Thousand head", LIVESTOCK) == "Thousand head"
    assert find_unit("Herds of more than 100 head", LIVESTOCK) is None
    assert find_unit("Herds of 1,000 head or more", LIVESTOCK) is None
    assert find_unit("Avgas 100 thousand litres", FUEL) == "thousand litres"
    assert find_unit("Gas oil 0.1 m3", FUEL) == "m3"
    for unit in ("10", "1000 thousand head"):
        assert refusal(LIVESTOCK, "head", unit).rule == "unknown_unit"


def test_a_power_that_has_lost_its_superscript_is_refused():
    assert refusal(FUEL, "quantity", find_unit("Sales (104 t)", FUEL)).nearest == ("10^4 t",)


@pytest.mark.parametrize(
    "text",
    [
        "(miles de barriles diarios)",
        "Average daily sales (thousand barrels)",
        "milliers de barils par jour",
        "thousand barrels a day",
        "Ventas, miles de barriles al día",
        "Daily sales (kb/d)",
    ],
)
def test_a_rate_may_be_said_in_words(text):
    assert conversion(FUEL, "quantity", find_unit(text, FUEL)) == ("litres", 158_987.294928, "day")


def test_daily_makes_no_rate_of_a_stock_or_a_concentration():
    assert find_unit("Daily count (head)", LIVESTOCK) == "head"
    assert find_unit("Daily BOD (mg/L)", WATER) == "mg/L"


def test_a_measures_own_unit_needs_no_table():
    odd = Measure("load", "LSU per paddock", Kind.STOCK, "")
    feed = Feed("made_up", "", "", (), (odd, Measure("energy", "MJ/kg", Kind.SAMPLE, "")))
    assert convert(feed, "load", "LSU per paddock") == ("load", 1)
    assert convert(feed, "energy", "kcal/kg DM") == ("energy", 0.0041868)
    for feed in FEEDS.values():
        for measure in feed.measures:
            assert conversion(feed, measure.field, measure.unit) == (measure.name, 1, "")


def test_other_dimensions():
    assert convert(FEEDS["eggs"], "eggs", "1000 dozen") == ("eggs", 12_000)
    assert convert(FEEDS["burned_area"], "area_ha", "km²") == ("area_ha", 100)
    assert convert(FEEDS["forage"], "ash_pct", "g/kg DM") == ("ash_pct", 0.1)
    assert convert(FEEDS["forage"], "ash_pct", "% of DM") == ("ash_pct", 1)
    for unit in ("mg/l", "MG/L", "g/m3", "mg O2/L", "mg L-1", "ppm"):
        assert convert(WATER, "bod_mg_l", unit) == ("bod_mg_l", 1), unit


@pytest.mark.parametrize(
    ("field", "unit", "factor", "per"),
    [
        ("volume_m3", "m3/s", 86_400, "day"),
        ("volume_m3", "m³/día", 1, "day"),
        ("volume_m3", "MGD", 3785.411784, "day"),
        ("volume_m3", "ML per day", 1000, "day"),
        ("volume_m3", "L/s", 86.4, "day"),
        ("bod_kg", "kg BOD/d", 1, "day"),
        ("bod_kg", "t/yr", 1000 / 12, "month"),
        ("bod_kg", "t/an", 1000 / 12, "month"),
    ],
)
def test_rates(field, unit, factor, per):
    assert conversion(WATER, field, unit) == (field, factor, per)


@pytest.mark.parametrize(
    "unit", ["gallons", "tons", "1000 gal", "MT", "ml", "Mbbl", "gal/day", "M litres", "mil litres"]
)
def test_an_ambiguous_unit_offers_meanings_that_work(unit):
    refused = refusal(FUEL, "quantity", unit)
    assert refused.rule == "ambiguous_unit"
    assert len({convert(FUEL, "quantity", meaning) for meaning in refused.nearest}) > 1


def test_refusals_name_the_fix():
    assert 'labels.unit = { "gallons" = "..." }' in refusal(FUEL, "quantity", "gallons").fix
    assert refusal(FUEL, "quantity", "").rule == "missing_unit"
    assert refusal(FUEL, "quantity", "thousands").rule == "missing_unit"
    for unit in ("drums", "$", "kg t", "2000 t", "kt (PJ)"):
        assert refusal(FUEL, "quantity", unit).rule == "unknown_unit", unit
    for unit in ("tonnes", "head/day", "%", "tons"):
        assert refusal(LIVESTOCK, "head", unit).rule == "wrong_unit", unit


@pytest.mark.parametrize(
    ("text", "feed", "field", "factor"),
    [
        ("Head (thousands)", LIVESTOCK, "head", 1000),
        ("Livestock numbers (head)", LIVESTOCK, "head", 1),
        ("Number of Livestock in June (000 Head)", LIVESTOCK, "head", 1000),
        ("Variável - Efetivo dos rebanhos (Cabeças)", LIVESTOCK, "head", 1),
        ("Herd at end of year, 1000 head", LIVESTOCK, "head", 1000),
        ("Livestock at the end of year (thousand heads)", LIVESTOCK, "head", 1000),
        ("(000)", LIVESTOCK, "head", 1000),
        ("Livestock and poultry slaughter (1,000 head)", POULTRY, "birds", 1000),
        ("Million Birds", POULTRY, "birds", 1e6),
        ("Birds processed (thousand head)", POULTRY, "birds", 1000),
        ("Birds processed (millions)", POULTRY, "birds", 1e6),
        ("Weight of birds (kg)", POULTRY, "weight_kg", 1),
        ("Thousand Tonnes carcase weight", POULTRY, "weight_kg", 1e6),
        ("CHICKENS, BROILERS - PRODUCTION, MEASURED IN LB", POULTRY, "weight_kg", 0.45359237),
        ("Table 3.13 Deliveries, 1998 to 2021 (thousand tonnes) [note 1]", FUEL, "quantity", 1e6),
        ("Thousand tonnes (kt)", FUEL, "quantity", 1e6),
        ("Sales in litres, by region (thousands)", FUEL, "quantity", 1000),
        ("Ventas (miles de m³)", FUEL, "quantity", 1e6),
        ("Litres per day (thousands)", FUEL, "quantity", 1000),
        ("Ventas por año y mes (litros)", FUEL, "quantity", 1),
        ("Ventes en tonnes", FUEL, "quantity", 1000),
        ("Sales per year, 1000 t", FUEL, "quantity", 1e6),
        ("Sales per year (thousand tonnes)", FUEL, "quantity", 1e6),
        ("Quantity (t)", FUEL, "quantity", 1000),
        ("Quantity (L)", FUEL, "quantity", 1),
        ("Quantity (l)", FUEL, "quantity", 1),
        ("Quantity [ML]", FUEL, "quantity", 1e6),
        ("diesel_litres", FUEL, "quantity", 1),
        ("mass_t", FUEL, "quantity", 1000),
        ("Annual_PJ", FUEL, "quantity", 1e9),
        ("bod_mg_l", WATER, "bod_mg_l", 1),
        ("BOD5 (mg/L)", WATER, "bod_mg_l", 1),
        ("Inflow (m3/s)", WATER, "volume_m3", 86_400),
        ("Flow (m3/d)", WATER, "volume_m3", 1),
        ("flow_m3_s", WATER, "volume_m3", 86_400),
        ("Cubic metres treated per hour", WATER, "volume_m3", 24),
        ("nitrogen_treated_kg_n_per_year", WATER, "nitrogen_kg", 1 / 12),
        ("area_ha", FEEDS["game_area"], "area_ha", 1),
        ("total_area_1000_ha", FEEDS["game_area"], "area_ha", 1000),
    ],
)
def test_a_unit_is_found_in_a_header(text, feed, field, factor):
    assert convert(feed, field, find_unit(text, feed))[1] == factor


def test_an_ambiguous_unit_is_found_so_that_it_is_refused():
    assert find_unit("Ethanol Gasoline Sales (in gallons)\t", FUEL) == "gallons"
    assert refusal(POULTRY, "birds", find_unit("Birds (m)", POULTRY)).rule == "ambiguous_unit"
    assert refusal(FUEL, "quantity", find_unit("Sales (mil litres)", FUEL)).rule == "ambiguous_unit"
    assert refusal(POULTRY, "birds", find_unit("Birds (mil)", POULTRY)).rule == "ambiguous_unit"


@pytest.mark.parametrize(
    "text",
    [
        "Number of livestock 2018",
        "Diesel",
        "Price (cents per litre)",
        "$ / LB",
        "Sales, kt and PJ",
        "Jet A",
        "Total (b)",
        "Table 2000",
        "Gasolina C",
        "% change",
        "Q-E",
        "Year",
        "Petrol (a)",
        "Vehicle miles",
        "MT",
        "kg per head",
        "AVGAS 100",
        "Mato Grosso (MT)",
        "Price per 1000 litres",
        "Price per metric ton",
    ],
)
def test_no_unit_is_seen_where_there_is_none(text):
    assert find_unit(text, FUEL) == ("MT" if "MT" in text else None)


def test_every_size_agrees_with_pint():
    import pint

    registry = pint.UnitRegistry()
    bases = {"volume": "L", "mass": "kg", "energy": "MJ", "area": "hectare", "time": "day"}
    bases |= {"volume/time": "L/day", "mass/volume": "kg/L"}
    in_pint = {
        **{"MMcf": "1e6 ft**3", "bcf": "1e9 ft**3", "bcm": "1e9 m**3"},
        **{"m3": "m**3", "m2": "m**2", "km2": "km**2", "cubic foot": "ft**3", "kt": "Gg"},
        **{"US gallon": "gallon", "barrel": "oil_barrel", "kbbl": "1e3 oil_barrel"},
        **{"MMbbl": "1e6 oil_barrel", "bpd": "oil_barrel/day", "kbd": "1e3 oil_barrel/day"},
        **{"MGD": "1e6 gallon/day", "MLD": "ML/day", "cumec": "m**3/s", "kha": "1e3 hectare"},
        **{"Btu": "Btu_it", "therm": "1e5 Btu_it", "MMBtu": "1e6 Btu_it", "acre": "43560 ft**2"},
        **{f"{prefix}cal": f"{prefix}cal_it" for prefix in "kMGT"},
    }
    rows = [row for row in read_table("units") if row["dimension"] in bases]
    assert len(rows) > 50
    for row in rows:
        one = registry.Quantity(in_pint.get(row["unit"], row["unit"].replace(" ", "_")))
        size = one.to(bases[row["dimension"]]).magnitude
        assert float(Fraction(row["size"])) == pytest.approx(size, rel=1e-12), row["unit"]


WORDS = [
    *[
        "t",
        "l",
        "m3",
        "/",
        "per",
        "1000",
        "000",
        "gal",
        "tons",
        "(",
        ")",
        "day",
        "of",
        "mil",
        "10^3",
        "%",
        "kg",
        "d",
        "an",
        "³",
        "_",
        ".",
        ",",
        "x",
    ],
    " ",
]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text() | st.lists(st.sampled_from(WORDS), max_size=7).map(" ".join))
def test_any_text_is_converted_or_refused(text):
    for unit in (text, find_unit(text, FUEL) or ""):
        with contextlib.suppress(Refused):
            assert convert(FUEL, "quantity", unit)[1] > 0
