"""Filling a country's export from the reporting tool. The exports and metadata are made up."""

import csv
import json
import lzma
import re

import pytest
from tool_exports import added_row, export, item, own_uid, uid, values

from stocktake import Workspace
from stocktake.analysis.measures import measures
from stocktake.cli import main
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.export.contents import Contents
from stocktake.export.crt import cells, placing
from stocktake.export.crt.document import Document
from stocktake.export.crt.filling import fill
from stocktake.export.crt.model import Model
from stocktake.export.crt.units import factor
from stocktake.export.crt.variables import read_metadata
from stocktake.methods.engine.registry import all_methods, all_parameters
from stocktake.pipeline import steps
from support import Country, reference

SETTINGS = """
use_reported = ["2"]
[notation]
"3.C" = { key = "NO", reason = "No rice is grown" }
"3.H" = { key = "IE", reason = "In 2.B.1" }
"2.F.2" = { key = "NE", reason = "No survey of foams" }
"""
FUEL = """
    period,product,channel,quantity,unit,basis
    2023,diesel,mining,100,TJ,net
    2023,kerosene,mining,50,TJ,net
    2023,fuelwood,mining,10,TJ,net
    2023,diesel,road,200,TJ,net
    2023,petrol_blend,road,100,TJ,net
    2023,jet_fuel,international_aviation,30,TJ,net
    2023,diesel,other,5,TJ,net
    2022,diesel,mining,90,TJ,net
"""
FACTORS = """
    name,item,value,unit,source
    biofuel_share,petrol_blend,0.1,L/L,Made up
    co2_factor,kerosene,70000,kg/TJ,Made up
"""
REPORTED = """
    period,category,gas,quantity,unit
    2023,2.A.1,CO2,12,kt
    2023,2.G.1,SF6,2,t
"""
MINING, CARS, TRUCKS = "1.A.2.g.iii", "1.A.3.b.i", "1.A.3.b.iii"
SHEEP = ("3.A.2. Sheep", "Other Sheep - Template", "Emissions|CH₄|kt", "Method|CH₄|")
MOBILE = ("1.A.5.b  Mobile - Template", "Liquid Fuels", "Emissions|CO₂|kt")


def refreshed(country):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "add_analyses", lambda update: None)
        patch.setattr(steps, "check", lambda update: None)
        country.refresh()
    return country


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("crt"), SETTINGS)
    country.deliver("fuel_sales/fuel.csv", FUEL).write("parameters/own.csv", FACTORS)
    country.deliver("livestock/herds.csv", "period,species,head\n2023,goats,2000\n2023,sheep,3000")
    return refreshed(country.deliver("reported/industry.csv", REPORTED))


@pytest.fixture(scope="module")
def contents(made):
    return Contents(made.folder)


class Filling:
    def __init__(self, contents, path, given, chosen=None, **options):
        path.write_text(json.dumps(given))
        document = Document(path)
        self.account = fill(contents, document, chosen or {}, [2022, 2023], **options)
        path.write_bytes(document.encoded())
        self.whole, self.items = json.loads(path.read_bytes()), values(path, 2023)
        self.unplaced = {each.category: each for each in self.account.groups if each.has_emissions}
        self.outcomes = {each.cell.uid: each.outcome for each in self.account.differences}

    def __call__(self, *cell):
        return self.items[uid(*cell)]["value"]["value"]

    def comments(self, *cell):
        return {each["type"]: each["comment"] for each in self.items[uid(*cell)]["comments"]}


@pytest.fixture
def filled(contents, tmp_path):
    def run(items=(), *rows, of=contents, **options):
        given = export({2022: [], 2023: list(items)}, *rows)
        return Filling(of, tmp_path / "export.json", given, **options)

    return run


def test_figures_go_to_their_cells_in_the_cells_units(filled):
    got = filled()
    assert got(MINING, "Fuel Consumption", "", "Liquid Fuels") == pytest.approx(150)
    assert got(MINING, "Emissions", "CO2", "Liquid Fuels") == pytest.approx(7.41 + 3.5)
    assert got(MINING, "Emissions", "CO2", "Biomass") == pytest.approx(1.12)
    assert got("1.D.1.a", "Emissions", "CO2", "Jet Kerosene") == pytest.approx(30 * 0.0715)
    assert got("3.A.4.d", "Population") == pytest.approx(2)  # Once, though 3.B counts them too.
    assert got("3.A.4.d", "Emissions", "CH4") == pytest.approx(0.01)
    assert got("3.B.5", "Emissions", "N2O", "", "Atmospheric deposition") > 0
    assert got("2.A.1", "Emissions", "CO2") == 12


def test_methods_and_factors_are_keys_and_those_of_a_reported_figure_are_left(filled):
    got = filled([item(uid("2.A.1", "Method", "CO2"), 4194304, "dropdown")])
    assert got(MINING, "Method", "CO2", "Liquid Fuels") == 131072 + 2097152
    assert got(MINING, cells.FACTOR, "CO2", "Liquid Fuels") == 4 + 8
    assert got(MINING, cells.FACTOR, "CH4", "Liquid Fuels") == 8
    assert got("2.A.1", "Method", "CO2") == 4194304


def test_what_has_no_cell_is_listed_with_its_fix_and_adds_up(filled, made):
    got = filled()
    assert got.unplaced.keys() == {"1.A.3.b", "1.A.5", "2.G.1", "3.A.2", "3.B.2"}
    assert got.unplaced["1.A.3.b"].obstacle[2:] == (
        "1.A.3.b",
        (CARS, "1.A.3.b.ii", TRUCKS, "1.A.3.b.iv"),
    )
    assert "2.G.1: From stocks" in got.unplaced["2.G.1"].obstacle.choices
    assert 'add a row called "Sheep" under 3.A.2' in got.unplaced["3.A.2"].obstacle.fix
    year, placed, unplaced, _ = got.account.totals[-1]
    total = made.one(f"SELECT co2e_tonnes FROM totals WHERE year = {year}")
    assert min(placed, unplaced) > 0 and placed + unplaced == pytest.approx(total / 1000)


def test_a_figure_that_is_lost_or_doubled_fails_the_check(filled, monkeypatch):
    right = placing._filled
    for wrong in (lambda own: own[:1], lambda own: own * 2):
        monkeypatch.setattr(placing, "_filled", lambda cell, own, how=wrong: right(cell, how(own)))
        with pytest.raises(StocktakeError, match=r"Nothing was written: in 202. the placed and"):
            filled()


def test_a_chosen_cell_takes_all_and_those_beside_it_say_so(filled):
    old = uid(TRUCKS, "Emissions", "CO2", "Gasoline")
    chosen = {"1.A.3.b": CARS, "1.A.3.b: diesel": TRUCKS, "2.G.1": "2.G.1: From stocks"}
    got = filled([item(old, 99)], chosen=chosen)
    assert got(TRUCKS, "Emissions", "CO2", "Diesel Oil") == pytest.approx(14.82)
    assert got(CARS, "Fuel Consumption", "", "Gasoline") == pytest.approx(90)
    assert got(CARS, "Fuel Consumption", "", "Biomass") == pytest.approx(10)
    assert got("2.G.1", "Emissions", "SF6", "", "From stocks") == 2
    assert got(TRUCKS, "Emissions", "CO2", "Gasoline") == 32 and got.outcomes[old] == "replaced"
    said = got.comments(TRUCKS, "Emissions", "CO2", "Gasoline")
    assert said["allocation_by_party"] == "1.A.3.b.i Cars"
    assert not {"1.A.3.b", "2.G.1"} & got.unplaced.keys()


def test_an_added_row_is_matched_by_its_name_or_chosen(filled):
    ours = own_uid("Ovinos", SHEEP[0], SHEEP[2])
    got = filled([], added_row("Ovinos", *SHEEP), added_row("Lambs", *SHEEP))
    assert got.items[ours]["value"]["value"] == pytest.approx(0.015)
    assert got.items[own_uid("Ovinos", SHEEP[0], SHEEP[3])]["value"]["value"] == 131072
    rows = added_row("Ewes", *SHEEP), added_row("Military", *MOBILE)
    got = filled([], *rows)
    assert got.unplaced["3.A.2"].obstacle.choices == ("3.A.2: Ewes",)
    got = filled([], *rows, chosen={"3.A.2": "3.A.2: ewes", "1.A.5": "1.A.5.b: Military"})
    assert got.items[own_uid("Military", MOBILE[0], MOBILE[2])]["value"]["value"] > 0
    assert "3.A.2" not in got.unplaced


def test_statements_fill_their_categories(filled):
    got = filled([item(uid("3.C.1.a", "Emissions", "CH4"), 5)])
    assert got("3.C.1.a", "Emissions", "CH4") == 2048 and got("3.C.1.a", "Method", "CH4") == 256
    assert got.comments("3.H", "Emissions", "CO2")["allocation_by_party"] == "In 2.B.1"
    mix = "2.F.2.a", "Emissions", "Unspecified mix of HFCs", "", "From stocks"
    assert got.comments(*mix) == {"nk_explanation": "No survey of foams"}
    assert uid("2.F.2.a", "Emissions", "HFC-23", "", "From stocks") not in got.items
    assert "comments" not in filled(comments=False).items[uid(*mix)]


def test_old_values_that_would_double_go_and_others_stay(filled):
    above = uid("1.A.2.g", "Emissions", "CO2", "Liquid Fuels")
    other_fuel = uid(MINING, "Emissions", "CO2", "Peat")
    of_goats = uid("3.A.4", "Emissions", "CH4")
    beside = uid("1.A.2.a", "Emissions", "CO2", "Solid Fuels")
    unplaced = uid(CARS, "Emissions", "CO2", "Diesel Oil")
    apart = uid("5.D.1", "Emissions", "CH4")
    old = [above, other_fuel, of_goats, beside, unplaced, apart]
    got = filled([item(each, 7, agg_disabled=each == above) for each in old])
    assert [got.outcomes.get(each) for each in old] == [*["removed"] * 3, "kept", "kept", None]
    assert [each in got.items for each in old] == [False] * 3 + [True] * 3
    assert "1.A.2.a" in got.account.summary[-1]


def test_all_else_is_kept_and_the_exports_spellings_are_copied(contents, tmp_path):
    cement, foreign = uid("2.A.1", "Emissions", "CO2"), item("unknown", "ñ", "text", mine=[1e-30])
    notes = [{"type": "NK_explanation", "comment": "Old"}, {"type": "party", "comment": "Ours"}]
    items = [
        foreign,
        item(cement.upper(), 1024, "NK", comments=notes, mine=1),
        item(cement, 3),
        item(uid("2.A.2", "Emissions", "CO2"), 2048, "drop_down"),
        item(uid("2.A.2", "Method", "CO2"), 2097152, "drop_down"),
    ]
    given = export({1990: [item(cement, 1)], 2023: items}) | {"later": {"a": None}}
    got = Filling(contents, tmp_path / "export.json", given)
    assert got.whole | {"data": None} == given | {"data": None}
    assert got.whole["data"]["values"][0] == given["data"]["values"][0]
    assert got.items["unknown"] == foreign and cement not in got.items
    assert got.items[cement.upper()] == item(cement.upper(), 12, comments=notes[1:], mine=1)
    assert got.items[uid("3.C.1.a", "Emissions", "CH4")]["value"]["type"] == "drop_down"
    assert got.items[uid("3.A.4.d", "Method", "CH4")]["value"]["type"] == "drop_down"
    assert "NK_explanation" in got.comments("3.H", "Emissions", "CO2")
    assert "Add the year in the tool" in got.unplaced[""].obstacle.fix
    again = Filling(contents, tmp_path / "again.json", got.whole)
    assert again.whole == got.whole and not again.outcomes


def test_metadata_is_preferred(filled, tmp_path):
    road = "[1.A.3.b. Road transportation][Diesel Oil][Emissions][CO₂][no parameter][kt]"
    cement = "[2.A.1. Cement production][no classification][Emissions][CO₂][no parameter][t]"
    goats = "[3.A.4. Other livestock][Goats][Emissions][CH₄][no parameter][kt]"
    soils = "[3.D.2.a. Atmospheric deposition][no classification][Value][no gas][no parameter][t N]"
    variables = [
        {"uid": f"new-{at}", "name": name, "is_calculated": name == goats}
        for at, name in enumerate((road, cement, goats, soils))
    ]
    path = tmp_path / "metadata.json.lzma"
    path.write_bytes(lzma.compress(json.dumps({"Metadata": [{"variable": variables}]}).encode()))
    got = filled(metadata=read_metadata(path))
    found = {name: each["value"]["value"] for name, each in got.items.items()}
    assert found.pop("new-3") > 0  # The one amount of nitrogen that its category has.
    assert found == {"new-0": pytest.approx(14.82), "new-1": 12_000}


def test_confidential_figures_are_c_and_their_sum_counts(made, filled):
    try:
        made.settings(f'confidential = ["{MINING}"]\n{SETTINGS}')
        public = Contents(made.folder)
        got = filled([item(uid(MINING, "Emissions", "CO2", "Biomass"), 1.12)], of=public)
    finally:
        made.settings(SETTINGS)
    for measure, gas, row in (
        ("Fuel Consumption", "", "Liquid Fuels"),
        ("Emissions", "CO2", "Biomass"),
    ):
        assert got(MINING, measure, gas, row) == 1
    numbers = [each["value"]["value"] for each in got.items.values()]
    assert pytest.approx(7.41 + 3.5) not in numbers and pytest.approx(1.12) not in numbers
    total = made.one("SELECT co2e_tonnes FROM totals WHERE year = 2023")
    assert got.account.totals[-1][-1] == pytest.approx(total / 1000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "can't be read as JSON"),
        (b'{"version": {}, "data": {"values": [', "can't be read as JSON"),
        (b"PK\x03\x04", "is a ZIP file or a workbook"),
        ("{}".encode("utf-16"), "UTF-16"),
        (b"[]", "not laid out as expected"),
        (b'{"Metadata": []}', 'it has no "version"'),
        (b'{"version": {}, "data": {"values": [{"inventory_year": "Base"}]}}', '"Base"'),
        (json.dumps(export({2023: [{"value": 1}]})).encode(), r"the year 2023 .*\$\[0\]"),
        (json.dumps(export({2023: [], "2023": []})).encode(), "the year 2023 twice"),
        (json.dumps(export({}, country="FIN")).encode(), "the export of Finland"),
    ],
)
def test_a_bad_export_is_refused_with_its_cause(contents, tmp_path, content, message):
    (path := tmp_path / "export.json").write_bytes(content)
    with pytest.raises(StocktakeError, match=f"export.json.*{message}"):
        fill(contents, Document(path), {}, [2023])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"1.A.3.b" = "1.A.4.a"', "no part of"),
        ('1.A.3.b = "x"', "in quotes"),
        ('"9" = "9"', "no CRT"),
    ],
)
def test_a_bad_choice_is_refused(line, message):
    with pytest.raises(StocktakeError, match=message):
        parse_settings(f'country = "NA"\n[crt_cells]\n{line}')


def test_the_command_writes_the_file_and_its_listing_and_says_it_is_untried(made, tmp_path, capsys):
    into, out = tmp_path / "export.json", tmp_path / "filled.json"
    into.write_bytes(b"\xef\xbb\xbf" + json.dumps(export({})).encode())
    words = ["-w", str(made.path), "export", "--format", "crt-json", "--into", str(into), "-o"]
    assert main([*words, str(into)]) == 1 and "would be overwritten" in capsys.readouterr().err
    assert main([*words, str(out)]) == 0
    said = capsys.readouterr().err
    assert "untried with the UNFCCC's reporting tool" in said
    assert 'write "1.A.3.b" = "1.A.3.b.i" or' in said
    assert values(out, 2022)
    listing = csv.DictReader((tmp_path / "filled-listing.csv").open(encoding="utf-8-sig"))
    assert ("15.0", "t") in {
        (row["value"], row["unit"]) for row in listing if "3.A.2" in row["cell"]
    }
    with pytest.warns(UserWarning) as told:
        paths = Workspace(made.path).export("crt-json", tmp_path / "again.json", into=into)
    assert paths[0].read_bytes() == out.read_bytes()
    assert any("not placed" in str(each.message) for each in told)


def test_a_method_that_declares_nothing_is_still_placed(contents, filled, monkeypatch):
    plugged = contents.implied_factors[0] | {"category": "2.C.5", "item": "lead", "gas": "CO2"}
    plugged |= {"year": 2023, "tonnes": 5e3, "co2e_tonnes": 5e3, "method": "of_a_plug_in"}
    monkeypatch.setattr(contents, "emissions", [*contents.emissions, plugged])
    monkeypatch.setattr(contents, "implied_factors", [*contents.implied_factors, plugged])
    assert filled()("2.C.5", "Emissions", "CO2") == 5


def test_activity_data_that_is_declared_for_one_gas_goes_with_no_other(contents, monkeypatch):
    row = contents.implied_factors[0] | {"category": "2.C.3.a", "item": "aluminium", "gas": "CF4"}
    row |= {"activity": "Production", "activity_unit": "t", "activity_value": 5}
    monkeypatch.setattr(contents, "implied_factors", [row])
    assert [each.measure for each in Model(contents).entries if each.role == "activity"] == [""]


def test_the_model_sums_up_the_tree_with_biomass_apart(contents):
    model = Model(contents)
    assert model.total(2023, "1.A.2", gas="CO2", unit="kt").value == pytest.approx(10.91)
    assert model.total(2023, "1.D.3", gas="CO2").value == pytest.approx(1120 + 693)
    assert model.total(2023, "1.A", "activity", row="Biomass").value == pytest.approx(20)
    assert model.total(2023, "3.C").value == "NO"
    assert model.keys(2023, "1.A.2", "CO2") == ("T1,T2", "CS,D")


def test_units_convert():
    assert factor("ha", "10^9m^2/year") == 1e-5 and factor("kg BOD", "kt DC") == 1e-6
    assert factor("t", "kt C") == pytest.approx(-12 / 44 / 1000)  # A removal is a gain of stock.
    assert factor("TJ", "kt") is None and factor("1000 m3", "") is None


@pytest.mark.parametrize("measure", measures(), ids=lambda each: each.quantity)
def test_a_sectors_measure_is_a_quantity_of_its_own_in_a_unit_that_its_cells_take(measure):
    units = {}
    for method in all_methods().values():
        for name, unit in (*method.inputs.items(), *((s.name, s.unit) for s in method.steps)):
            units.setdefault(name, set()).add(unit)
    names = re.split(r"[|*]", measure.quantity)
    assert all(name in units or name in all_parameters() for name in names)
    if len(names) == 1:
        assert measure.unit.split()[0] in {unit.split()[0] for unit in units[names[0]]}
    for cell in cells.shipped():
        is_its = cell.category.startswith(measure.categories) and cell.unit
        if is_its and {cell.measure, cell.part} & set(measure.crt_name.split("|")) - {""}:
            assert factor(measure.unit, cell.unit), cell.label


def test_the_shipped_uids_have_the_names_of_the_published_list():
    with reference("oracles/crt_json/variable_uids.csv").open(encoding="utf-8") as file:
        names = {row["uid"]: cells.plain(row["crt_name"]) for row in csv.DictReader(file)}
    for each in cells.shipped():
        assert all(cells.plain(p) in names[each.uid] for p in (each.gas, each.part, each.unit))
    entered = [each[1:6] for each in cells.shipped() if each.kind == cells.ENTERED]
    assert len(entered) == len(set(entered))


PRODUCTS = {
    **dict.fromkeys(("Liquid Fuels", "Other Liquid Fuels"), "other_petroleum_products"),
    **dict.fromkeys(("Diesel Oil", "Gas/Diesel Oil"), "diesel"),
    **{"Gasoline": "petrol", "Liquefied Petroleum Gases (LPG)": "lpg", "Peat": "peat"},
    **{"Aviation Gasoline": "aviation_gasoline", "Jet Kerosene": "jet_fuel", "Biomass": "biogas"},
    **{"Residual Fuel Oil": "fuel_oil", "Solid Fuels": "lignite", "Gaseous Fuels": "natural_gas"},
    "Other Fossil Fuels": "waste_oil",
}


@pytest.mark.slow
def test_italys_fuel_combustion_is_rebuilt_under_the_same_uids(country, tmp_path):
    """Only its finest rows' consumption and implied factors go in."""
    with reference("oracles/italy_crt_2025/italy_2023_cells.csv").open(encoding="utf-8") as file:
        book = {(r["sheet"], r["column"] + r["row"]): r["value"] for r in csv.DictReader(file)}
    with reference("oracles/crt_json/italy_2023_fuel_cells_by_uid.csv").open(
        encoding="utf-8"
    ) as file:
        published = list(csv.DictReader(file))
    known = {each.uid: each for each in cells.shipped()}
    codes = {known[row["uid"]].category for row in published}
    sales = ["period,region,product,channel,quantity,unit,basis"]
    own = ["name,item,region,channel,category,value,unit,source"]
    for row in published:
        cell = known[row["uid"]]
        is_finest = not any(code.startswith(f"{cell.category}.") for code in codes)
        if cell.measure != "Fuel Consumption" or not is_finest or not _is_number(row["value"]):
            continue
        code, product = cell.category, PRODUCTS[cell.row]
        sales.append(f"2023,r{code},{product},other,{row['value']},TJ,net")
        own.append(f"sector_share,{product},r{code},other,{code},1,fraction,Italy")
        for gas, columns, per in (("co2", "EH", 1000), ("ch4", "FI", 1), ("n2o", "GJ", 1)):
            given, kt = (book.get((row["sheet"], each + row["cell"][1:]), "") for each in columns)
            value = float(given) * per if _is_number(given) else 0
            if not given and _is_number(kt):  # A row marked "please specify" shows no factor.
                value = float(kt) * 1e6 / float(row["value"])
            own.append(f"{gas}_factor,{product},r{code},,{code},{value},kg/TJ,Italy")
    country.settings('country = "IT"').write("parameters/italy.csv", "\n".join(own))
    contents = Contents(refreshed(country.deliver("fuel_sales/italy.csv", "\n".join(sales))).folder)
    got = Filling(contents, tmp_path / "export.json", export({2023: []}, country="ITA"))
    numbers = {row["uid"]: float(row["value"]) for row in published if _is_number(row["value"])}
    written = {name: each["value"]["value"] for name, each in got.items.items() if name in numbers}
    assert written == pytest.approx({name: numbers[name] for name in written}, rel=1e-9)
    assert (len(written), len(numbers)) == (228, 452)
    assert not got.items.keys() & {row["uid"] for row in published} - numbers.keys()
    # The others are cells that the tool adds up.
    model = Model(contents)
    for name, number in numbers.items():
        cell = known[name]
        role = "emissions" if cell.gas else "activity"
        total = model.total(2023, cell.category, role, cell.gas, cell.row, unit=cell.unit)
        assert total.value == pytest.approx(number, rel=1e-9), cell.label


def _is_number(text):
    return text[:1].isdecimal()
