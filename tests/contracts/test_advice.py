"""What a message offers is safe to paste, and a map loses nothing that a label or unit says."""

import re

import pytest

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret

# Item names in the style of FAOSTAT, Eurostat and UNdata, and words one letter from a known name.
OTHER_THINGS = {
    "species": "Meat of pigs|Meat of sheep|Raw milk of cattle|Hen eggs in shell|Shorn wool"
    "|Edible offal of goats|Pig fat|Goatskins|Game meat|Other rodents|Camel milk|Boats|Houses"
    "|Beer|Hares|Rats|Moles|Bison|Sheet|Goals|Ducts|Boilers|Lawyers|Hose|Castle|Horse meat|Pigmaet",
    "product": "Methanol|Butanol|Butene|Propene|Ethene|Coal|Hard coal|Peat products"
    "|Bio jet kerosene|Additives and oxygenates|Nuclear|Wind|Wool|Cake|Meat"
    "|Municipal wastes|Oil products|Diesel generators|Refuel|Petrol price|Biodiesel 30|Jet B2",
}
FEED_OF = {"species": ("livestock", "head", ""), "product": ("fuel_sales", "quantity", "t")}


def read(label, text, maps=None, unit=None, **others):
    feed, field, usual = FEED_OF[label]
    unit = usual if unit is None else unit
    return interpret(FEEDS[feed], {label: text, **others}, field, unit, maps or {}, None)


def offered(fault):
    return re.findall(r'= "([^"]*)"', fault.fix)


@pytest.mark.parametrize("label", OTHER_THINGS)
def test_no_name_is_offered_for_something_else(label):
    for text in OTHER_THINGS[label].split("|"):
        _, fault = read(label, text)
        assert (fault.nearest, offered(fault)) == ((), ["..."]), text
        assert read(label, text, {label: {text: "..."}})[1].rule == "unknown_label"


@pytest.mark.parametrize(
    ("label", "slip", "meant"),
    [
        ("species", "Shep", "Sheep"),
        ("species", "Catle", "Cattle"),
        ("species", "Diary cows", "Dairy cows"),
        ("species", "Chikens", "Chickens"),
        ("species", "Hiefers", "Heifers"),
        ("product", "Disel", "Diesel"),
        ("product", "White deisel", "White diesel"),
        ("product", "Petroll", "Petrol"),
    ],
)
def test_the_offer_for_a_slip_means_all_that_the_right_spelling_does(label, slip, meant):
    [offer] = offered(read(label, slip)[1])
    mended, right = read(label, slip, {label: {slip: offer}})[0], read(label, meant)[0]
    assert (mended.labels, mended.paths) == (right.labels, right.paths)


def test_no_unit_or_basis_is_filled_in():
    for unit in ("drums", "gallons", "", "thousands", "TJ"):
        assert offered(read("product", "Diesel", unit=unit)[1]) == ["..."], unit


def test_a_map_of_a_label_keeps_its_scale():
    for text in ("Porkers 10,000", "Porkers (10^4 head)", "Porkers, tens of thousands"):
        assert read("species", text, {"species": {text: "pigs"}})[0].factor == 10_000, text
    maps = {"product": {"Turbo ('000)": "diesel"}}
    assert read("product", "Turbo ('000)", maps, "L")[1].rule == "conflicting_unit"
    assert read("product", "Turbo ('000)", maps, "1000 L")[0].factor == 1000
    maps = {"product": {"Turbo 1000": {"product": "diesel", "unit": "L"}}}
    assert read("product", "Turbo 1000", maps, "L")[0].factor == 1


@pytest.mark.parametrize(
    ("label", "unit", "wrong", "right", "factor"),
    [
        ("species", "10000 beasts", "head", "10000 head", 1e4),
        ("species", "10000 head", "1000 head", "10 thousand", 1e4),
        ("species", "M", "head", "million head", 1e6),
        ("product", "1000 tons", "t", "kt", 1e6),
        ("product", "thousand gallons", "US gallon", "1000 US gallon", 3785.411784),
        ("product", "thousand cubes", "L", "ML", 1e6),
        ("product", "gal/day", "US gallon", "US gallon/day", 3.785411784),
        ("product", "50 kg bags", "kg", "50 kg", 50),
    ],
)
def test_a_map_of_a_unit_may_not_lose_its_number_or_rate(label, unit, wrong, right, factor):
    def mapped(to):
        return read(label, "Pigs" if label == "species" else "LPG", {"unit": {unit: to}}, unit)

    assert (mapped(wrong)[1].rule, mapped(wrong)[1].value) == ("conflicting_unit", unit)
    assert (mapped(right)[0].factor, mapped(right)[1]) == (factor, None)


def test_a_gas_in_another_state_is_held_by_volume_only():
    for text in ("LNG", "Compressed natural gas", "Ventas de GNL", "Propane vapour"):
        assert read("product", text, unit="m3")[1].rule == "ambiguous_unit", text
        assert read("product", text, unit="t")[1] is None
        assert read("product", text, unit="TJ (net)")[1] is None
    assert read("product", "LNG", {"product": {"LNG": "natural_gas"}}, "m3")[1] is None
    weighed, _ = read("product", "LNG", {"unit": {"m3": "450 kg"}}, "m3")
    assert (weighed.measure, weighed.factor) == ("kilograms", 450)
