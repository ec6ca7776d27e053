"""How large a country's herds and fuel use are, and how large a wastewater plant can be.

These are orders of magnitude to check figures against. No emission is calculated from them.
`sizes.csv` has each country's amounts in 2017, rounded to two digits. An empty cell is not known,
or is nil. `sizes.md` gives the sources and their licences.
"""

from functools import cache

from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import read_table

YEAR = 2017
BIRDS = ("chickens", "turkeys", "ducks")
MAMMALS = ("cattle", "buffalo", "sheep", "goats", "pigs", "horses", "donkeys", "mules", "camels")
# The columns of the names that stand for several species.
GROUPS = {
    "poultry": BIRDS,
    "sheep_and_goats": ("sheep", "goats"),
    "equids": ("horses", "donkeys", "mules"),
}

GASES = ("natural_gas", "gas_works_gas", "coke_oven_gas", "blast_furnace_gas", "biogas")
COALS = (
    *("anthracite", "coking_coal", "bituminous_coal", "sub_bituminous_coal", "lignite"),
    *("oil_shale", "brown_coal_briquettes", "patent_fuel", "coke", "gas_coke", "coal_tar", "peat"),
)
BIOMASS = ("fuelwood", "charcoal", "other_solid_biomass")
# What a TJ is in each measure. By mass: crude oil, natural gas, lignite and wood in the 2006 IPCC
# Guidelines, Vol. 2, Table 1.2. By volume: oil at 0.86 kg/L, and gas at 0.7 kg/m3.
PER_TJ = {
    "oil": {"megajoules": 1e6, "kilograms": 1e6 / 42.3, "litres": 1e6 / 42.3 / 0.86},
    "gas": {"megajoules": 1e6, "kilograms": 1e6 / 48.0, "litres": 1e6 / 48.0 / 0.0007},
    "coal": {"megajoules": 1e6, "kilograms": 1e6 / 11.9},
    "biomass": {"megajoules": 1e6, "kilograms": 1e6 / 15.6},
}

# The shares and amounts from here to `LARGEST_PLANT` are a model's judgement, and unchecked.
# Of a country's oil. Most countries are within three times of these.
OIL_SHARES = {"petrol": 0.22, "petrol_blend": 0.22, "diesel": 0.38, "diesel_blend": 0.38}
# What any country could have, though its row has less or nothing: statistics miss the minor
# species, and a country may take up a new fuel.
MAMMALS_PER_PERSON = 0.01  # Of one species.
BIRDS_PER_PERSON = 1.0
SLAUGHTERED_PER_PERSON = 5.0  # Birds a year.
KG_PER_BIRD = 2.0
SHARE_OF_ALL_FUEL = 0.2
BIOMASS_TJ_PER_PERSON = 0.03
# What one person's home and share of industry send to the sewers in a day, generously.
PER_PERSON = {
    "volume_m3": 0.5,
    "bod_kg": 0.12,
    "cod_kg": 0.3,
    "nitrogen_kg": 0.025,
    "population": 1.0,
    "population_equivalent": 2.0,
}

# Flows and loads are per day. The flow is that of New Delta in Egypt, and the people are those
# of Atotonilco in Mexico. The loads are what that many people make.
LARGEST_PLANT = {name: 12.6e6 * each for name, each in PER_PERSON.items()} | {"volume_m3": 7.5e6}


def typical(country: str, feed: str, item: str, measure: str) -> float | None:
    """Return about what a whole country has in a year, in the measure's unit, or None.

    It is known for whole species, chickens slaughtered, petrol, diesel and natural gas. It is not
    known for a kind of them, such as dairy cattle, or for a minor herd, whose statistics are poor.

    >>> typical("NA", "livestock", "goats", "head")
    2000000.0
    """
    row = _countries().get(country, {})
    amount = 0.0
    if feed == "livestock":
        amount = _herd(row, item)
        amount = amount if amount >= _minor_herd(row, item) else 0
    elif feed == "poultry" and item in ("poultry", "chickens", "broilers"):
        amount = _slaughtered(row, measure)
    elif feed == "fuel_sales" and item in OIL_SHARES:
        amount = row.get("oil_tj", 0) * OIL_SHARES[item] * PER_TJ["oil"][measure]
    elif feed == "fuel_sales" and item == "natural_gas" and "oil_tj" in row:
        amount = row.get("gas_tj", 0) * PER_TJ["gas"][measure]
    return amount or None


def ceiling(country: str, feed: str, item: str, measure: str) -> float | None:
    """Return about the most that a whole country could have in a year, or None.

    It is the size of all that the item is a part of: all cattle for dairy cattle, and all oil for
    petrol. For wastewater the item makes no difference, and a flow or load is per day.
    """
    row = _countries().get(country, {})
    people = row.get("people", 0)
    amount = 0.0
    if feed == "livestock":
        amount = _most_animals(row, item)
    elif feed == "poultry" and measure in ("birds", "weight_kg"):
        each = KG_PER_BIRD if measure == "weight_kg" else 1
        amount = max(_slaughtered(row, measure), people * SLAUGHTERED_PER_PERSON * each)
    elif feed == "fuel_sales":
        amount = _most_fuel(row, item, measure)
    elif feed == "wastewater":
        amount = people * PER_PERSON.get(measure, 0)
    return amount or None


@cache
def _countries() -> dict[str, dict[str, float]]:
    return {
        row.pop("country"): {name: float(cell) for name, cell in row.items() if cell}
        for row in read_table("sizes")
    }


def _herd(row: dict[str, float], species: str) -> float:
    return sum(row.get(name, 0) for name in GROUPS.get(species, (species,)))


def _minor_herd(row: dict[str, float], species: str) -> float:
    is_bird = load("species").lineage(species)[0] == "poultry"
    return row.get("people", 0) * (BIRDS_PER_PERSON if is_bird else MAMMALS_PER_PERSON)


def _most_animals(row: dict[str, float], species: str) -> float:
    kind = load("species").lineage(species)[0]
    if kind == "mules":  # It also stands for "mules and asses".
        kind = "equids"
    if kind in MAMMALS or kind in GROUPS:
        return max(_herd(row, kind), _minor_herd(row, kind))
    # Game, deer, rabbits and the like have no column.
    return max(sum(row.get(name, 0) for name in MAMMALS), row.get("people", 0))


def _slaughtered(row: dict[str, float], measure: str) -> float:
    kilograms = row.get("chicken_meat_t", 0) * 1000
    return {"birds": row.get("chickens_slaughtered", 0), "weight_kg": kilograms}.get(measure, 0)


def _most_fuel(row: dict[str, float], product: str, measure: str) -> float:
    if "oil_tj" not in row:  # Its fuel is counted with another country's.
        return 0
    sizes = {
        "oil": row["oil_tj"] + row.get("bunkers_tj", 0),
        "gas": row.get("gas_tj", 0),
        "coal": row.get("coal_tj", 0),
    }
    least = SHARE_OF_ALL_FUEL * sum(sizes.values())
    sizes["biomass"] = row.get("people", 0) * BIOMASS_TJ_PER_PERSON
    kinds = {"gas": GASES, "coal": COALS, "biomass": BIOMASS}
    kind = next((name for name, products in kinds.items() if product in products), "oil")
    if measure == "litres" and product in ("refinery_gas", "ethane"):  # Oil, measured as a gas.
        return max(sizes[kind], least) * PER_TJ["gas"][measure]
    return max(sizes[kind], least) * PER_TJ[kind].get(measure, 0)
