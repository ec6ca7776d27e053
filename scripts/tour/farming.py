"""The tour's fields, mine, gas field and kilns. The figures are made up."""

YEARS = range(2015, 2025)

# Each file's headings, and its rows: the labels, the first year's amount and the yearly change.
TABLES: dict[str, tuple[str, list[tuple[str, int, int]]]] = {
    "rice/harvests.csv": (
        "water_regime,area_ha",
        [("irrigated", 9_400, 210), ("upland", 2_100, 30)],
    ),
    "fertiliser/sales.csv": (
        "fertiliser,nitrogen_kg",
        [("urea", 5_200_000, 140_000), ("ammonium_based", 1_900_000, 35_000)],
    ),
    "liming/sales.csv": ("material,mass_kg", [("limestone", 8_300_000, 190_000)]),
    "crops/harvests.csv": ("crop,production_kg", [("maize", 118_000_000, 2_600_000)]),
    "organic_soils/survey.csv": (
        "land_use,area_ha",
        [("cropland", 640, 6), ("grassland", 1_150, -4)],
    ),
    "production/fuels.csv": (
        "product,process,unit,quantity",
        [
            ("bituminous_coal,surface,t", 410_000, 7_000),
            ("natural_gas,offshore,m3", 96_000_000, -1_400_000),
            ("gas_transmitted,,m3", 91_000_000, -1_300_000),
            ("gas_distributed,,m3", 12_000_000, 250_000),
            ("charcoal,,t", 58_000, 1_100),
        ],
    ),
}
PARAMETERS = """\
name,item,value,unit,source
amendment_rate,old_straw,1.5,t/ha,Made-up farm survey
crop_yield,maize,1.9,t/ha,Made-up farm survey
residue_burned_share,maize,0.1,fraction,Made-up farm survey
residue_mass,maize,2.3,t/ha,Made-up farm survey
leached_share,,0,fraction,Made up: the farmland is dry or under drip
"""


def files() -> dict[str, str]:
    found = {"parameters/farming.csv": PARAMETERS}
    for path, (headings, rows) in TABLES.items():
        lines = [
            f"{year},{labels},{first + change * age}\n"
            for age, year in enumerate(YEARS)
            for labels, first, change in rows
        ]
        found[f"inbox/{path}"] = f"period,{headings}\n{''.join(lines)}"
    return found
