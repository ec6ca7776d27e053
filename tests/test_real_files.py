"""Publishers' own files, through `add` and a refresh, against their control values.

`unsaid` holds the settings for what a file does not say, or that choose among its rows;
`by_hand` holds those that Stocktake could not work out.
"""

from dataclasses import dataclass

import pytest

from stocktake.cli import main
from support import Country, reference

POUND, US_GALLON = 0.45359237, 3.785411784


@dataclass(frozen=True)
class Real:
    file: str
    country: str
    controls: dict
    unsaid: str = ""
    by_hand: str = ""


def fuel(measure, product, year, more=""):
    return f"SELECT sum({measure}) FROM fuel_sales WHERE product {product} AND year = {year} {more}"


def head(species, year, more=""):
    return (
        f"SELECT sum(head) FROM livestock WHERE species LIKE '{species}' AND year = {year} {more}"
    )


def poultry(measure, year, more=""):
    return f"SELECT sum({measure}) FROM poultry WHERE year = {year} {more}"


def sewage(figure, more):
    return f"SELECT {figure} FROM wastewater WHERE {more}"


ROAD, BROILERS = "AND channel = 'road'", "AND species = 'broilers'"
FILES = [
    Real(
        "fuel_sales/br-anp-sales-by-segment-2012-2023.csv",
        "BR",
        {
            fuel("litres", "LIKE 'diesel%'", 2019): 57_298_447_724,
            fuel("litres", "LIKE '%ethanol%'", 2021): 16_791_704_643,
        },
        unsaid='constants = { unit = "m3" }',
    ),
    Real(
        "fuel_sales/br-anp-sales-by-segment-2012-2025.csv",
        "BR",
        {
            fuel("litres", "LIKE 'diesel%'", 2019): 57_298_447_724,
            fuel("litres", "LIKE '%ethanol%'", 2021): 16_703_824_061,
        },
        unsaid='constants = { unit = "m3" }',
    ),
    Real(
        "fuel_sales/nz-mbie-oil-tables.xlsx",
        "NZ",
        {
            fuel(
                "kilograms", "= 'diesel'", 2019, "AND channel NOT SIMILAR TO 'intern.*|power.*'"
            ): 3_099_757e3,
            fuel("kilograms", "= 'petrol'", 2019, ROAD): 2_081_564e3,
        },
    ),
    Real(
        "fuel_sales/uk-desnz-et-3-13-deliveries-2022-02.xlsx",
        "GB",
        {
            fuel("kilograms", "= 'diesel'", 2018, ROAD): 24_626_670e3,
            fuel("kilograms", "= 'petrol'", 2019): 11_713_420e3,
        },
    ),
    Real(
        "fuel_sales/uk-desnz-et-3-13-deliveries-2023-10.xlsx",
        "GB",
        {
            fuel("kilograms", "= 'diesel'", 2018, ROAD): 24_623_120e3,
            fuel("kilograms", "= 'petrol'", 2019): 11_774_140e3,
        },
    ),
    Real(
        "fuel_sales/uk-desnz-et-3-13-deliveries-legacy.xls",
        "GB",
        {
            fuel("kilograms", "= 'diesel'", 2018, ROAD): 24_630_044e3,
            fuel("kilograms", "= 'petrol'", 2018): 11_586_195e3,
        },
    ),
    Real(
        "fuel_sales/us-iowa-fuel-sales-by-county.csv",
        "US",
        {
            fuel("litres", "= 'petrol_blend'", 2019): 1_353_374_086 * US_GALLON,
            fuel("litres", "= 'diesel'", 2019): 342_461_003 * US_GALLON,
        },
        unsaid='labels.unit = { gallons = "US gallon" }',
    ),
    Real(
        "livestock/al-instat-livestock-by-municipality.csv",
        "AL",
        {
            head("%cattle", 2022): 297_656,
            head("%cattle", 2022, "AND region <> 'unallocated'"): 297_656,
        },
    ),
    Real("livestock/br-ibge-sidra-3939-cattle.csv", "BR", {head("%cattle", 2017): 214_899_796}),
    Real(
        "livestock/eu-eurostat-apro-mt-lscatl.tsv",
        "IE",
        {
            head("%cattle", 2018, "AND region = 'IE' AND month(period_end) = 12"): 6_593_490,
            head("%cattle", 2018, "AND region = 'UK' AND month(period_end) = 6"): 9_891_000,
        },
        unsaid='keep.geo = ["IE", "UK"]',
        # The classes would stand in place of their total, and the UK's fall 2,000 short of it.
        by_hand='keep.animals = "A2000"',
    ),
    Real(
        "livestock/ie-cso-aaa07-livestock-june.json",
        "IE",
        {head("%cattle", 2016): 7_221_200, head("dairy_cattle", 2016): 1_397_900},
    ),
    Real(
        "livestock/nz-statsnz-agricultural-production-2024.xlsx",
        "NZ",
        {head("dairy_cattle", 2024): 5_837_000, head("sheep", 2019): 26_822_000},
    ),
    Real(
        "livestock/uk-defra-june-livestock-2022.ods",
        "GB",
        {
            head("%cattle", 2018): 9_890_764,
            head("dairy_cattle", 2018): 1_882_577.795,
            head("sheep", 2018): 33_780_817,
        },
    ),
    Real(
        "poultry/eu-eurostat-apro-mt-pann-sdmx.csv.gz",
        "PL",
        {
            poultry("birds", 2018, "AND region = 'UK' AND species = 'chickens'"): 1_192_750_260,
            poultry("weight_kg", 2019, "AND region = 'PL'"): 2_593_450e3,
        },
        unsaid='keep.geo = "*"',
    ),
    Real(
        "poultry/uk-defra-poultry-slaughter-2022-01.ods",
        "GB",
        {poultry("birds", 2018, BROILERS): 1_083_094_203, poultry("weight_kg", 2018): 1_937_118e3},
        by_hand="""skip = { species = ["*E+W", "*E & W*"] }
        labels.species."Broilers UK" = "broilers"
        labels.species."Boiling Fowl UK" = "boiling fowl"
        labels.species."Turkeys UK" = "turkeys"
        """,
    ),
    Real(
        "poultry/uk-fsa-poultry-conditions-2019-q1.csv",
        "GB",
        {poultry("birds", 2019, BROILERS): 236_823_655},
    ),
    Real(
        "poultry/us-usda-ers-meat-statistics-2021-07.xlsx",
        "US",
        {
            poultry("birds", 2019, BROILERS): 9_224_243_000,
            poultry("weight_kg", 2019, BROILERS): 43_905.08e6 * POUND,
        },
    ),
    Real(
        "poultry/us-usda-nass-quickstats-broilers.csv",
        "US",
        {poultry("birds", 2019): 9_177_200_000, poultry("weight_kg", 2019): 58_259_100_000 * POUND},
    ),
    Real(
        "poultry/world-faostat-chickens-2011-2020.csv",
        "NA",
        {
            poultry("birds", 2019, "AND region = 'New Zealand'"): 124_620_000,
            poultry("weight_kg", 2019, "AND region = 'Brazil'"): 13_516_525_000,
        },
        unsaid='keep.Area = "*"',
    ),
    Real(
        "wastewater/au-melbourne-plant-daily-2014-2019.csv",
        "AU",
        {
            sewage("count(volume_m3)", "year = 2018"): 246,
            sewage("avg(volume_m3) / 86400", "year = 2018"): 4.739846,
            sewage("avg(bod_mg_l)", "year = 2018"): 366.17374,
        },
        unsaid="""constants = { plant = "Melbourne" }
        units = { volume_m3 = "m3/s", bod_mg_l = "mg/L", cod_mg_l = "mg/L", nitrogen_mg_l = "mg/L" }
        """,
    ),
    Real(
        "wastewater/es-uci-water-treatment-plant.data",
        "ES",
        {
            sewage("sum(volume_m3)", "year = 1990"): 11_682_450,
            sewage("avg(bod_mg_l)", "year = 1990"): 191.419355,
        },
        unsaid="""constants = { plant = "Manresa" }
        units = { volume_m3 = "m3/d", bod_mg_l = "mg/L", cod_mg_l = "mg/L" }""",
    ),
    Real(
        "wastewater/eu-eea-uwwtd-v6-plant-loads.csv",
        "DK",
        {
            sewage("sum(bod_kg)", "region = 'DK'"): 164_256e3,
            sewage("sum(bod_kg)", "region = 'PL'"): 836_149e3,
        },
        unsaid="""constants = { period = 2014 }
        units = { bod_kg = "t", cod_kg = "t", nitrogen_kg = "t" }
        keep = { uwwState = 1, rptMStateKey = ["DK", "PL"] }""",
    ),
    Real(
        "wastewater/uk-england-ea-uwwtr-article-15-2022.ods",
        "GB",
        {sewage("sum(population_equivalent)", "year = 2022"): 60_354_517},
        unsaid="keep = { uwwState = 1 }",
        by_hand="constants = { period = 2022 }",
    ),
    Real(
        "wastewater/uk-uwwtd-plants-2006-2018.csv",
        "GB",
        {
            sewage("sum(population_equivalent)", "year = 2018"): 72_323_849,
            sewage("sum(population_equivalent)", "year = 2016"): 70_754_872,
        },
        unsaid='keep = { uwwState = "active" }',
    ),
    Real(
        "wastewater/us-epa-echo-dmr-tx0054623.xlsx",
        "US",
        {
            sewage("count(volume_m3)", "year = 2010"): 6,
            sewage(
                f"avg(volume_m3 / day(period_end)) / {1000 * US_GALLON}", "year = 2010"
            ): 0.200333,
        },
        by_hand='columns = { volume_m3 = "Flow*DAILY AV" }',
    ),
]


@pytest.mark.slow
@pytest.mark.usefixtures("without_emissions")
@pytest.mark.parametrize("real", FILES, ids=lambda real: real.file.partition("/")[2])
def test_a_real_file_gives_its_control_values(real, tmp_path):
    path, feed = reference(f"real/{real.file}"), real.file.partition("/")[0]
    table = f'[sources.real]\nfeed = "{feed}"\n{real.unsaid}\n{real.by_hand}\n'
    country = Country(tmp_path, f'country = "{real.country}"\n{table}')

    status = main(["add", str(path), "--feed", feed, "--source", "real", "-w", str(tmp_path)])
    country.refresh()

    assert status in (0, 3)
    found = {query: country.one(query) for query in real.controls}
    assert found == pytest.approx(real.controls, rel=2e-6)


def test_every_file_of_the_four_feeds_is_tried():
    folders = ("fuel_sales", "livestock", "poultry", "wastewater")
    present = {f"{name}/{p.name}" for name in folders for p in reference(f"real/{name}").iterdir()}
    assert {real.file for real in FILES} == present
