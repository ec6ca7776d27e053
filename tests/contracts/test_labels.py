import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret, known, lineage, names, normal
from stocktake.contracts.text import read_table

FIELDS = {"fuel_sales": ("quantity", "t"), "livestock": ("head", ""), "poultry": ("birds", "")}
VOCABULARIES = sorted({label.vocabulary for f in FEEDS.values() for label in f.labels} - {None})


def read(feed, maps=None, country="NZ", unit=None, **written):
    field, own_unit = FIELDS.get(feed, ("volume_m3", ""))
    unit = own_unit if unit is None else unit
    return interpret(FEEDS[feed], written, field, unit, maps or {}, country)


def good(feed, *args, **written):
    series, fault = read(feed, *args, **written)
    assert fault is None
    return series


def animals(species, **written):
    return good("livestock", species=species, **written)


def holds(outer, inner, label="species"):
    above, below = outer.paths[label], inner.paths[label]
    return len(above) < len(below) and below[: len(above)] == above


@pytest.mark.parametrize("vocabulary", VOCABULARIES)
def test_every_name_and_synonym_reads_as_its_row_says(vocabulary):
    for row in read_table(vocabulary):
        for text in [row["name"], *row["synonyms"].split("|")]:
            if text and " > " not in text and text not in ("skip", "total"):
                assert known(vocabulary, text) == row["name"], text
        assert row.get("parent", "") in ("", *names(vocabulary))


@pytest.mark.parametrize(
    ("text", "product"),
    [
        ("ÓLEO DIESEL", "diesel"),
        ("Gas oil\n[note 8]", "diesel"),
        ("GASOLINA C", "petrol_blend"),
        ("E10", "petrol_blend"),
        ("Biodiesel20", "diesel_blend"),
        ("Premium Petrol10", "petrol"),
        ("Fuel Oil4", "fuel_oil"),
        ("Jet A1", "jet_fuel"),
        ("Naphtha [LDF]", "naphtha"),
        ("Non-Ethanol Gasoline Sales (in gallons)", "petrol"),
        ("illuminating_kerosene_t", "kerosene"),
        ("Kerosene > Jet fuel", "jet_fuel"),
        ("Gas/diesel oil > Other", "diesel"),
        ("Aviation Fuels > Avgas", "aviation_gasoline"),
    ],
)
def test_products(text, product):
    assert good("fuel_sales", product=text).labels["product"] == product


@pytest.mark.parametrize(
    "text",
    [
        "Disel",
        "Turbo Blend 9",
        "Gas",
        "Nafta",
        "Kerosene > Turbo",
        "Diesel (B40)",
        "Ethanol 20",
        "Ethanol15x",
        "Jet B2",
        "Diesel > Turbo > Other",
        "Biodiesel15",
    ],
)
def test_a_near_match_is_never_applied(text):
    series, fault = read("fuel_sales", product=text)
    assert (fault.rule, fault.field, fault.value) == ("unknown_label", "product", text)
    assert series.labels["product"] == ""


@pytest.mark.parametrize(
    ("text", "alone"),
    [
        ("Farmed hog quantity", "Pigs"),
        ("Number of live dairy cows", "Dairy cows"),
        ("All farms Sheep", "Sheep"),
        ("Bovins / Cattle", "Cattle"),
        ("Chèvres (Goats)", "Goats"),
        ("ماعز Goats", "Goats"),
        ("Existencias de ganado ovino", "Sheep"),
        ("04b Rabbits", "Rabbits"),
        ("2. Camels", "Camels"),
        ("02131 - Horses", "Horses"),
        ("Non-dairy cattle herd", "Non-dairy cattle"),
        ("Sheep and goats on farms", "Sheep and goats"),
    ],
)
def test_a_species_is_found_among_words_that_change_nothing(text, alone):
    assert animals(text).paths == animals(alone).paths


def test_other_words_may_change_the_meaning():
    texts = (
        "Meat of pigs|Sheep skins|Cattle farms|All cattle farms|Guinea pigs|Cattle slaughtered"
        "|Cattle sold|Pork|Goat milk|Cattle and buffaloes|Ewes / Lambs|Cows, of which pregnant"
        "|Wild pigs|Sheep excluding lambs|Pigs 1000|Sea horses|Cattle per farm|Horses / Bison"
    )
    for text in texts.split("|"):
        assert read("livestock", species=text)[1].rule == "unknown_label", text
    for text in ("Diesel stock", "Diesel price", "Diesel vehicles", "Petrol / Diesel"):
        assert read("fuel_sales", product=text)[1].rule == "unknown_label", text


def test_the_feed_decides_between_birds_alive_and_birds_processed():
    assert good("poultry", species="Ducks slaughtered").labels["species"] == "ducks"
    assert read("poultry", species="Duck population")[1].rule == "unknown_label"
    assert animals("Duck population").labels["species"] == "ducks"


def test_the_nearest_names_are_offered():
    _, fault = read("livestock", species="Shep")
    assert fault.nearest[0] == "sheep"
    assert 'labels.species = { "Shep" = "sheep" }' in fault.fix


def test_normal_sets_accidents_aside_and_nothing_else():
    for text in ("north  EAST", "North East*", "North\u00a0East (a)", "North East(1)(2)"):
        assert normal(text) == "north east"
    assert normal("North East 3/ 4/ [note 2]") == normal("North East¹") == "north east"
    distinct = "0042|42|Plant 1|Plant 2|Plant1|Plant (1)|Plant (2)|E10|E5|Peñón|Penon|(1)|(2)"
    assert len(set(map(normal, distinct.split("|")))) == 13


def test_lineage():
    assert lineage("species", "broilers") == ("poultry", "chickens", "broilers")
    assert lineage("species", "sheep") == ("sheep",)
    assert lineage("species", "unicorns") == ("unicorns",)


def test_a_synonym_sets_other_labels_unless_the_file_does():
    assert good("fuel_sales", product="White diesel").labels["channel"] == "road"
    assert good("fuel_sales", product="White diesel").paths["channel"] == ()
    assert good("fuel_sales", product="White diesel", channel="").paths["channel"][-1] == "road"
    assert good("fuel_sales", product="White diesel", channel="Mines").labels["channel"] == "mining"
    assert animals("Ewes").labels == {
        "species": "sheep",
        "animal_class": "ewes",
        "system": "",
        "region": "",
    }


def test_a_users_map():
    maps = {
        "product": {
            "Turbo": {"product": "Gasóleo", "channel": "mining", "unit": "m3"},
            "Everything": "total",
            "AdBlue": "skip",
            "Gas oil": "marine_diesel",
            "Typo": "disel",
        },
        "region": {"N": "North", "Mainland": "total"},
        "channel": {"": "road"},
        "unit": {"gallons": "US gallon", "$": "skip"},
    }
    turbo = good("fuel_sales", maps, product="TURBO*", region="n", unit="")
    assert [turbo.labels[name] for name in ("product", "region")] == ["diesel", "North"]
    assert (turbo.labels["channel"], turbo.measure, turbo.factor) == ("mining", "litres", 1000)
    assert good("fuel_sales", maps, product="Everything").only_check
    assert good("fuel_sales", maps, product="AdBlue", unit="drums").skip
    assert good("fuel_sales", maps, product="diesel", unit="$").skip
    assert good("fuel_sales", maps, product="Gas oil").labels["product"] == "marine_diesel"
    assert good("fuel_sales", maps, product="diesel", channel="").labels["channel"] == "road"
    assert good("fuel_sales", maps, product="diesel", unit="Gallons").factor == 3.785411784
    assert good("fuel_sales", maps, product="diesel", region="Mainland").totals == {"region"}
    assert good("fuel_sales", maps, product="diesel", region="Total N").totals == {"region"}
    assert good("fuel_sales", maps, product="diesel", channel="Total").totals == {"channel"}
    assert 'mapped to "disel"' in read("fuel_sales", maps, product="Typo")[1].cause
    assert read("fuel_sales", product="Turbo")[1].rule == "unknown_label"


def test_a_map_of_a_class_extends_the_path():
    maps = {"species": {"Karakul": {"species": "sheep", "animal_class": "karakul"}}}
    assert holds(animals("Sheep"), good("livestock", maps, species="Karakul"))


@pytest.mark.parametrize(
    "text",
    [
        "Total",
        "TOTAL (a)",
        "All regions",
        "All",
        "Grand total",
        "Total New Zealand",
        "New Zealand",
        "Nueva Zelanda",
        "National",
        "Total nacional",
        "Todas las regiones",
        "Total, all regions",
        "New Zealand total",
        "Total:",
        "00 Total",
        "0 The whole country",
    ],
)
def test_a_total_of_regions(text):
    series = animals("Sheep", region=text)
    assert (series.paths["region"], series.totals, series.labels["region"]) == ((), {"region"}, "")
    assert not series.only_check


@pytest.mark.parametrize(
    "text", ["NZ", "0042", "All Saints", "Totalan", "All other regions", "Bayan sum", "Chile", "A*"]
)
def test_a_region_stays_as_written(text):
    series = animals("Sheep", region=text)
    assert (series.labels["region"], series.totals) == (text, set())


def test_regions_nest():
    island = animals("Sheep", region="Total North Island")
    assert (island.paths["region"], island.totals) == (("north island",), {"region"})
    waikato = animals("Sheep", region="Total New Zealand > Total North Island > Waikato  ")
    assert holds(island, waikato, "region")
    assert not waikato.totals
    province = good("livestock", country="PA", species="Cattle", region="Panamá > Panamá")
    assert province.paths["region"] == ("panamá",)


def test_a_blank_label_is_not_an_absent_one():
    assert animals("Sheep", region="").paths["region"] == ("",)
    assert animals("Sheep").paths["region"] == ()
    assert read("livestock", species=" ")[1].rule == "missing_label"
    assert read("wastewater")[1].field == "plant"


def test_a_company_called_total_is_no_total():
    for name in ("Total Energies", "TotalEnergies", "Total Kenya", "Total Uganda Ltd"):
        assert not good("fuel_sales", country="KE", product="diesel", supplier=name).totals
    assert good("fuel_sales", product="diesel", supplier="All suppliers").totals == {"supplier"}


def test_totals_of_species():
    cattle = animals("Total cattle")
    assert (cattle.labels["species"], cattle.rest) == ("cattle", "other_cattle")
    assert (cattle.totals, cattle.only_check) == ({"species"}, False)
    assert all(holds(cattle, animals(part)) for part in ("Dairy cows", "Bulls", "Beef cattle"))
    assert all(holds(animals("Cows"), animals(part)) for part in ("Dairy cows", "Other cows"))
    for text in ("Total", "All livestock", "Sheep/Goats"):
        assert animals(text).only_check
        assert holds(animals(text), animals("Goats"))
    sows = animals("of which sows")
    assert sows.of_which
    assert holds(animals("Pigs"), sows)


@pytest.mark.parametrize(
    ("text", "species"),
    [
        ("Total cattle > Females > Dairy herd", "dairy_cattle"),
        ("Cattle > All female cattle > Aged 2 years or more > of which Dairy herd", "dairy_cattle"),
        ("Cattle > All female cattle > Other female cattle > of which Dairy", "other_cattle"),
        (
            "Cattle > All female cattle > Aged between 1 and 2 years > of which Dairy",
            "other_cattle",
        ),
        ("Cattle > Less than 1 year > Dairy", "other_cattle"),
        ("Cattle > Cows > Dairy", "dairy_cattle"),
        ("Dairy cattle > Calves", "other_cattle"),
        ("Dairy cattle > Cows and heifers in milk", "dairy_cattle"),
        ("Goats > Dairy", "goats"),
        ("Deer > Calves", "deer"),
        ("Buffalo > Dairy cows", "buffalo"),
        ("Turkeys > Hens", "turkeys"),
        ("Poultry > Other poultry > Ducks", "ducks"),
        ("Total poultry > Total breeding and laying fowl > Breeding flock > Pullets", "pullets"),
        ("Sheep/Goats > Goats", "goats"),
    ],
)
def test_a_nested_label_is_read_in_the_light_of_its_parents(text, species):
    series = animals(text)
    assert series.labels["species"] == species
    assert holds(animals(text.rpartition(" > ")[0]), series)


def test_the_calves_of_an_unknown_animal_are_no_cattle():
    assert read("livestock", species="Bison > Calves")[1].rule == "unknown_label"


def test_other_below_a_product_is_no_channel():
    series = good("fuel_sales", product="Gas/diesel oil > Other")
    assert (series.labels["channel"], series.paths["product"]) == ("", ("diesel", "other"))


def test_unknown_levels_below_a_species_are_its_class():
    series = animals("Livestock > Sheep > Merino > Total")
    assert (series.labels["animal_class"], series.totals) == ("merino", {"species"})
    assert series.paths == animals("Sheep > Merino").paths


def test_a_class_extends_its_species():
    assert holds(animals("Sheep", animal_class=""), animals("Sheep", animal_class="Dorper"))
    assert animals("Sheep", animal_class="Total").paths == animals("Sheep").paths
    assert animals("Cattle", animal_class="Dairy cows").labels["species"] == "dairy_cattle"
    assert animals("Cattle", animal_class="Dairy cows").labels["animal_class"] == "Dairy cows"
    total = animals("Cattle", animal_class="Total cattle")
    assert (total.paths, total.totals) == (animals("Cattle").paths, {"animal_class"})


def test_eurostats_bovine_codes_make_one_tree():
    tree = {
        "A2000": "A2010 A2020 A2030",
        "A2010C": "A2110C A2210C",
        "A2030": "A2130 A2230_2330",
        "A2230_2330": "A2230 A2300",
        "A2300": "A2300F A2300G",
    }
    for whole, parts in tree.items():
        assert all(holds(animals(whole), animals(part)) for part in parts.split())


def test_a_heading_above_a_product_may_be_its_channel():
    diesel = good(
        "fuel_sales", product="Consumption > Domestic Transport > Land Transport > Diesel"
    )
    assert (diesel.labels["product"], diesel.labels["channel"]) == ("diesel", "road")
    transport = good("fuel_sales", product="Consumption > Domestic Transport")
    assert transport.only_check
    assert holds(transport, diesel, "channel")


def test_what_is_none_of_the_inventorys_business_is_skipped_with_a_reason():
    assert animals("Beehives").skip == "insects have no method in the inventory"
    assert good("fuel_sales", product="Imports > Diesel").skip == "supply, not sales"
    assert good("poultry", species="B3100").skip == "not poultry"
    assert not good("poultry", species="B7100").skip


def test_a_unit_in_a_label_is_not_lost():
    assert animals("Sheep ('000)").factor == 1000
    assert animals("Sheep ('000)", unit="1000 head").factor == 1000
    assert good("fuel_sales", product="Diesel (t)", unit="").measure == "kilograms"
    series, fault = read("fuel_sales", product="LPG (kt)", unit="t")
    assert (series.measure, fault.rule) == (None, "conflicting_unit")


def test_energy_needs_its_basis():
    assert read("fuel_sales", product="diesel", unit="TJ", basis="")[1].field == "basis"
    assert good("fuel_sales", product="diesel", unit="TJ", basis="PCI").labels["basis"] == "net"
    assert good("fuel_sales", product="diesel", unit="TJ (GCV)").labels["basis"] == "gross"


WORDS = [
    "Total",
    "all",
    "of which",
    ">",
    "cattle",
    "dairy",
    "diesel",
    "road",
    "other",
    "(a)",
    "*",
    "",
]
LABELS = st.text(max_size=12) | st.lists(st.sampled_from(WORDS), max_size=6).map(" ".join)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.sampled_from(["fuel_sales", "livestock"]), LABELS, LABELS)
def test_any_label_is_known_a_total_skipped_or_held(feed, first, second):
    item, other = FEEDS[feed].labels[:2]
    series, fault = read(feed, **{item.name: first, other.name: second, "region": second})
    is_known = series.labels[item.name] in names(item.vocabulary)
    assert fault or series.skip or series.only_check or is_known
