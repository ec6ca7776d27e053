"""The default tables: complete for every country, and equal to other people's copies of them."""

import pandas as pd
import pytest
from babel import Locale
from studies import run

from stocktake.methods.countries import countries
from stocktake.methods.parameters.loading import defaults
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES
from support import reference

pytestmark = pytest.mark.slow

COUNTRIES = pd.DataFrame(countries().values()).set_index("country")
DEFAULTS = defaults()[defaults()["file"].str.startswith(("livestock/", "soils/"))]
NO_DEFAULTS = {"yaks", "emus"}
REGIONS = {
    "Northern America": "north_america",
    "AUS": "oceania",
    "AFR": "africa",
    "Sub-Saharan Africa": "africa",
    "Northern Africa": "middle_east",
    "ASI": "asia",
    "Africa and Middle East": "africa",
}

AMEE_ITEMS = {"swine": "pigs", "mules/asses": "mules"}
BONSAI_ITEMS = {
    "cattle-dairy": "dairy_cattle",
    "cattle-other": "other_cattle",
    "buffalo": "buffalo",
    "swine-growing": "pigs",
    "camel": "camels",
    "mule-ass": "mules",
    "sheep-mature": "sheep",
    "goat": "goats",
    "horse": "horses",
    "poultry": "poultry",
}
BONSAI_SYSTEMS = {
    "liquid-slurry": "liquid_slurry",
    "solid-storage": "solid_storage",
    "drylot": "dry_lot",
    "liquid-slurry-nocover": "liquid_slurry",
    "daily-spread": "daily_spread",
    "pit-long": "pit_long",
    "pit-short": "pit_short",
}
# Where its copy differs from the printing that ours was read from. Ours keeps what was printed.
CATTLE = {
    ("dairy_cattle", "north_america"),
    ("dairy_cattle", "western_europe"),
    ("other_cattle", "africa"),
    ("other_cattle", "middle_east"),
    ("buffalo", "indian_subcontinent"),
}
BONSAI_DIFFERS = {
    "enteric_factor": {("buffalo", "asia")},
    "volatile_solids_rate": CATTLE,
    "nitrogen_rate": CATTLE | {("buffalo", "africa")},
    "animal_mass": set(),
    "manure_system_share": {
        (item, area)
        for item in ("goats", "horses", "camels", "mules")
        for area in ("eastern_europe", "middle_east", "africa")
    },
}


def region(name):
    return REGIONS.get(name, name.lower().replace(" ", "_"))


def default(name, edition, **labels):
    """Return the one value of the rows with just some labels; None if there is none."""
    rows = BY_NAME[name]
    keep = rows["edition"].isin(["", str(edition)]) & (rows["country"] == "")
    for label, text in ({"pig_class": "", "subregion": ""} | labels).items():
        keep &= rows[label].isin([text] if label in ("item", "pig_class") else ["", text])
    [value] = set(rows.loc[keep, "value"]) or [None]
    return value


BY_NAME = dict(list(DEFAULTS.groupby("name")))


def oracle(name):
    return pd.read_csv(reference(f"oracles/{name}.csv"), encoding="utf-8-sig")


@pytest.mark.parametrize("edition", [2006, 2019])
@pytest.mark.parametrize(
    "country", ["RU", "EG", *COUNTRIES.drop_duplicates(["ipcc_region", "development"]).index]
)
def test_a_census_of_every_species_is_fully_estimated(country, edition):
    items = sorted(set(SPECIES) - NO_DEFAULTS)
    rows = [f"2023,{item},,1000" for item in items] + ["2023,pigs,sows,9", "2023,pigs,piglets,9"]
    settings = {"country": country, "editions": {"livestock": edition, "soils": edition}}

    results = run(
        livestock="\n".join(["period,species,animal_class,head", *rows]), settings=settings
    )

    assert [problem for problem in results.problems if problem.severity == "error"] == []
    figures = results.emissions.query("notation != 'NA' and category != '3.A.4.h.i'")
    assert (figures["coverage"] == 1).all()
    assert (figures.groupby(["item", "gas"])["tonnes"].sum() > 0).sum() == 2 * len(items)


@pytest.mark.parametrize("trait", ["temperature", "climate_zone"])
def test_what_varies_with_climate_is_given_for_every_countrys(trait):
    rows = DEFAULTS[(DEFAULTS[trait] != "") & (DEFAULTS["name"] != "leached_share")]  # Dry only.
    others = rows.columns.difference([trait, "value", "low", "high", "note", "row"])
    climates = rows.groupby(list(others), dropna=False)[trait].agg(frozenset)

    [given] = set(climates)
    assert set(COUNTRIES[trait]) <= given


def test_every_default_is_cited_and_inside_its_range():
    checked = DEFAULTS[DEFAULTS["name"] != "nitrogen_content"]  # Trade grades, which say so.
    assert checked["source"].str.contains(r"(?:Tables?|Equation|Section) \d").all()
    assert DEFAULTS.drop(checked.index)["source"].str.contains("unchecked").all()
    assert not (DEFAULTS["low"] > DEFAULTS["value"]).any()
    assert not (DEFAULTS["high"] < DEFAULTS["value"]).any()


FAO_ITEMS = {
    "Cattle, dairy": "dairy_cattle,",
    "Cattle, non-dairy": "other_cattle,",
    "Buffaloes": "buffalo,",
    "Sheep": "sheep,",
    "Goats": "goats,",
    "Swine, market": "pigs,fattening",
    "Swine, breeding": "pigs,breeding",
}
FAO_AREAS = {
    "Bolivia (Plurinational State of)": "BO",
    "China, Hong Kong SAR": "HK",
    "China, Taiwan Province of": "TW",
    "China, mainland": "CN",
    "Democratic People's Republic of Korea": "KP",
    "Democratic Republic of the Congo": "CD",
    "French Guyana": "GF",
    "Iran (Islamic Republic of)": "IR",
    "Micronesia (Federated States of)": "FM",
    "Netherlands Antilles (former)": "CW",
    "Palestine": "PS",
    "Republic of Korea": "KR",
    "Republic of Moldova": "MD",
    "Syrian Arab Republic": "SY",
    "Lao People's Democratic Republic": "LA",
    "Turkey": "TR",
    "United Kingdom of Great Britain and Northern Ireland": "GB",
    "United Republic of Tanzania": "TZ",
    "United States Virgin Islands": "VI",
    "United States of America": "US",
    "Venezuela (Bolivarian Republic of)": "VE",
    "Viet Nam": "VN",
    "Wallis and Futuna Islands": "WF",
}


def test_faostats_enteric_methane_is_met_for_every_country():
    """Countries' regions were read off this file, so it checks the factors and the arithmetic."""
    fao = oracle("faostat_enteric/FAOSTAT_enteric_fermentation_2017")
    fao = fao.pivot_table("Value", ["Area", "Item"], "Element Code")[[5111, 72254]].dropna()
    fao = fao.set_axis(["head", "gg"], axis=1).reset_index()
    names = {name: code for code, name in Locale("en").territories.items()}
    names |= {name: code for code, name in COUNTRIES["name"].items()} | FAO_AREAS
    fao = fao.assign(country=[names[area] for area in fao["Area"]]).join(COUNTRIES, on="country")
    fao.loc[fao["country"] == "IR", "ipcc_region"] = "indian_subcontinent"  # FAOSTAT's choice.
    fao["key"] = fao.index.astype(str)
    ours = []
    for (region, _), alike in fao.groupby(["ipcc_region", "development"]):
        rows = "2017," + alike["Item"].map(FAO_ITEMS) + "," + alike["key"]
        text = "\n".join(
            ["period,species,animal_class,region,head", *rows + "," + alike["head"].astype(str)]
        )
        settings = {"country": alike["country"].iloc[0], "traits": {"ipcc_region": region}}
        figures = run(livestock=text, settings=settings).emissions
        ours.append(
            figures[figures["category"].str.startswith("3.A")].set_index("region")["tonnes"]
        )
    # FAOSTAT has 90 kg for Oceania's dairy cows, where the current printing of Table 10.11 has 100.
    reprinted = (fao["ipcc_region"] == "oceania") & (fao["Item"] == "Cattle, dairy")
    gg = fao["key"].map(pd.concat(ours)) / 1000

    assert len(fao) == 1241
    assert gg.mask(reprinted, gg * 0.9).to_numpy() == pytest.approx(fao["gg"].to_numpy(), abs=1e-4)


def differences(cases):
    """Return those of (key, ours, theirs) that differ, and how many were compared."""
    both = [(key, ours, theirs) for key, ours, theirs in cases if ours is not None]
    return {key for key, ours, theirs in both if ours != pytest.approx(theirs)}, len(both)


def test_the_2006_manure_factors_of_cattle_and_pigs_equal_amees_copy():
    kinds = {
        "Buffalo": {"item": "buffalo"},
        "Dairy cattle": {"item": "dairy_cattle"},
        "Other cattle": {"item": "other_cattle"},
        "General swine": {"item": "pigs"},
        "Market swine": {"item": "pigs", "pig_class": "market"},
        "Breeding swine": {"item": "pigs", "pig_class": "breeding"},
    }
    rows = oracle("amee_ipcc2006_livestock/manure_ch4_table_10_14").iloc[:, :4].to_numpy()
    cases = [
        (
            (kind, area),
            default(
                "manure_ch4_factor",
                2006,
                ipcc_region=region(area),
                temperature=str(degrees),
                **kinds[kind],
            ),
            value,
        )
        for kind, area, degrees, value in rows
    ]
    # Below 15 degrees the Guidelines print 0 for these, and AMEE has 1.
    assert differences(cases) == ({("Other cattle", "Africa")}, 703)


def test_the_2006_manure_factors_of_other_animals_equal_amees_copy():
    degrees = {"cool": "14", "temperate": "25", "warm": "26", "-": "20"}
    groups = {"camel": "camels", "goat": "goats", "horse": "horses", "mules/asses": "mules"}
    groups["fur-bearing animals (e.g. fox, mink)"] = "fur_animals"
    others = oracle("amee_ipcc2006_livestock/manure_ch4_other_table_10_15").iloc[:, :4]
    birds = oracle("amee_ipcc2006_livestock/manure_ch4_poultry_table_10_15").iloc[:, [1, 0, 2, 3]]
    cases = []
    for kind, context, climate, value in [*others.to_numpy(), *birds.fillna("poultry").to_numpy()]:
        name = groups.get(kind, kind.removesuffix(" (dry)"))
        traits = {"development": context.split()[0], "temperature": degrees[climate]}
        ours = default("manure_ch4_factor", 2006, item="", animal_group=name, **traits)
        cases.append((kind, ours or default("manure_ch4_factor", 2006, item=name, **traits), value))
    assert differences(cases) == (set(), 50)


def test_the_2006_enteric_factors_equal_amees_copy_but_for_the_reprinted_one():
    rows = oracle("amee_ipcc2006_livestock/enteric_tables_10_10_10_11").iloc[:, :4]
    rows = rows[rows["livestockSubtype"].isin(["-", "weighted average"])]
    cases = []
    for kind, area, _, value in rows.to_numpy():
        traits = {"ipcc_region": region(area), "development": area.split()[0].lower()}
        item = AMEE_ITEMS.get(kind, kind.replace(" ", "_"))
        cases.append(((kind, area), default("enteric_factor", 2006, item=item, **traits), value))
    assert differences(cases) == ({("dairy cattle", "Oceania")}, len(rows))


def test_the_2006_nitrogen_rates_equal_the_extracted_table():
    rows = oracle("ipcc_small_tables/2006_v4_table_10_19_n_excretion_kg_per_1000kg_day")[:17]
    items = "dairy_cattle other_cattle pigs pigs pigs poultry layers pullets other_chickens"
    items += " broilers turkeys ducks sheep goats horses camels buffalo"
    classes = rows.pop("animal").map({"Market": "market", "Breeding": "breeding"}).fillna("")
    cases = [
        (
            (item, area),
            default("nitrogen_rate", 2006, item=item, pig_class=kind, ipcc_region=area),
            value,
        )
        for area in rows
        for item, kind, value in zip(items.split(), classes, rows[area], strict=True)
    ]
    assert differences(cases) == (set(), 136)


def bonsai(name):
    rows = oracle(f"bonsai_ipcc_defaults/livestock_manure/par_{name}")
    return rows[rows["property"] == "def"]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("ef", "enteric_factor"),
        ("vs_rate", "volatile_solids_rate"),
        ("n_rate", "nitrogen_rate"),
        ("weight", "animal_mass"),
        ("ms", "manure_system_share"),
    ],
)
def test_the_2019_regional_defaults_equal_bonsais_copy(theirs, ours):
    cases = []
    for row in bonsai(theirs).query("product in @BONSAI_ITEMS and region != 'World'").itertuples():
        labels = {"ipcc_region": region(row.region), "item": BONSAI_ITEMS[row.product]}
        if theirs == "ms":
            labels["manure_system"] = BONSAI_SYSTEMS.get(row.activity, row.activity)
        value = default(ours, 2019, development="developed", **labels)
        cases.append(((labels["item"], labels["ipcc_region"]), value, row.value))
    differing, compared = differences(cases)

    assert differing == BONSAI_DIFFERS[ours]
    assert compared > 20


def test_the_2019_methane_per_solids_equals_bonsais_copy():
    cases = []
    for row in bonsai("ef_ch4_v4c10").itertuples():
        product, _, level = row.product.partition("_")
        zone = "_".join(row.climate_zone.split("-")[::-1]) + "_" + row.moisture_regime
        zone = "tropical_montane" if "montane" in zone else zone
        labels = {
            "animal_group": BONSAI_ITEMS.get(product, product),
            "productivity": {"hp": "high", "lp": "low"}.get(level, ""),
            "manure_system": BONSAI_SYSTEMS.get(row.activity, row.activity),
            "climate_zone": zone,
        }
        cases.append(
            ((row.product, row.activity), default("solids_ch4_factor", 2019, **labels), row.value)
        )
    # In these, ours equals Bo x MCF x 0.67, from which the table is made, and theirs does not.
    slips = {
        ("cattle-dairy_hp", "lagoon"),
        ("cattle-other_hp", "drylot"),
        ("swine-growing_hp", "liquid-slurry-nocover"),
        ("swine-growing_hp", "pit-long"),
        ("poultry_hp", "lagoon"),
        ("camel_hp", "drylot"),
    }
    assert differences(cases) == (slips, 1150)
