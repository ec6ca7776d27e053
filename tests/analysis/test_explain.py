"""Where a figure came from."""

import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from stocktake.analysis.explain.cells import address
from stocktake.analysis.explain.formulas import formula
from stocktake.analysis.explain.tracing import WHOLE, Figure, explain
from stocktake.cli import main
from stocktake.commands.workspace.demo import copy_example
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.engine.registry import all_methods
from support import Country

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_analyses")]

FUNCTIONS = {name: getattr(np, name) for name in ("maximum", "minimum", "where", "isnan", "nan")}
FUNCTIONS |= {"nan_to_num": np.nan_to_num, "exp": np.exp}


def recomputed(node):
    """Return a node's value from the leaves below it, by the formulas as they are printed."""
    if node.kind == "equation":
        names = {child.name: recomputed(child) for child in node.children}
        return float(eval(node.formula, dict(FUNCTIONS), names))
    parts = [child for child in node.children if child.kind in ("figure", "rest")]
    if node.kind == "sum":
        parts = node.children
    if not parts or "mean" in node.note or "average" in node.note or "scaled" in node.note:
        assert node.kind != "sum" or node.value is None, f"{node.name} has no parts"
        return math.nan if node.value is None else node.value
    values = [value for value in map(recomputed, parts) if not math.isnan(value)]
    return math.fsum(values) if values else math.nan


def nodes(tree, kind):
    return [node for _, node in tree.walk() if node.kind == kind]


def tree_of(country, *figure, **more):
    return explain(country.folder, Figure(*figure), detail=WHOLE, **more).tree


# Examples, each with the choices and files that reach the methods which it doesn't use itself.
TIER1 = {
    "inventory.toml": 'country = "NA"\nuse_reported = ["2"]\neditions.livestock = 2019',
    "inbox/fertiliser/sold.csv": "period,fertiliser,nitrogen_kg\n2003,urea,5000\n",
    "inbox/wastewater/people.csv": "period,plant,treatment,population\n2003,A,septic tank,900\n",
    "inbox/livestock/census.csv": "period,species,head\n2003,pigs,1000\n2003,dairy cattle,70\n",
    "inbox/burned_area/fires.csv": "period,vegetation,area_ha\n2003,Savanna,1000\n",
    "inbox/woody_biomass/wood.csv": "period,vegetation,area_ha\n2003,Woodland,500\n",
    "inbox/crops/maize.csv": "period,crop,area_ha\n2003,Maize,800\n",
    "inbox/reported/cement.csv": "period,category,gas,value,unit\n2003,2.A.1,CO2,12,t C\n",
    "parameters/own.csv": """name,item,value,unit,source
        residue_burned_share,,0.2,fraction,Made up
        fuel_consumed,,2.6,t/ha,Made up
        biomass_growth,,1.5,t/ha/yr,Made up
        root_to_shoot,,0.3,t/t,Made up""",
}
COWS = {
    "inventory.toml": """country = "IE"
        methods.manure_ch4 = "tier2"
        methods.enteric = { dairy_cattle = "net_energy", other_cattle = "intake" }
        use_reported = ["3.A"]""",
    "inbox/livestock/cows.csv": "period,species,head\n2020,dairy cattle,9\n2020,other cattle,7\n",
    "inbox/fuel_sales/gas.csv": "period,product,quantity,unit\n2020,natural gas,1000,m3\n",
    "inbox/reported/herds.csv": "period,category,gas,value,unit\n2020,3.A,CH4,90,t\n",
    "parameters/own.csv": """name,item,value,unit,source
        live_weight,dairy_cattle,650,kg,Made up
        weight_gain,dairy_cattle,0,kg/day,Made up
        milk_yield,dairy_cattle,28,kg/day,Made up
        milk_fat,dairy_cattle,3.7,%,Made up
        work_hours,dairy_cattle,0,h/day,Made up
        pregnant_share,dairy_cattle,0.9,fraction,Made up
        cattle_activity,dairy_cattle,0,fraction,Made up
        energy_digestibility,cattle,71,%,Made up
        methane_yield,cattle,5.8,%,Made up
        diet_protein,cattle,16,%,Made up
        feed_intake,other_cattle,3000,kg/head/yr,Made up
        net_calorific_value_by_volume,natural_gas,35,MJ/m3,Made up""",
}
INDUSTRY = {
    "inventory.toml": 'country = "NA"\nmethods.lubricants.paraffin_waxes = "production"',
    "inbox/production/plants.csv": """period,product,process,quantity,unit
        2020,cement,,900,t
        2020,clinker imports,,90,t
        2020,lime,,9,t
        2020,glass,,9,t
        2020,ammonia,steam reforming,90,t N
        2020,urea,,70,t
        2020,nitric acid,NSCR,9,t
        2020,steel,EAF,9,t
        2020,aluminium,VSS,9,t
        2020,waxes,,9,t
        2021,lubricants,,9,t""",
    "inbox/fuel_sales/sales.csv": """period,product,channel,quantity,unit
        2020,natural gas,industry,200,t
        2020,lubricants,road,9,t""",
    "parameters/own.csv": """name,item,category,value,unit,source
        sector_share,natural_gas,1.A.2.c,1,fraction,Made up""",
}
OTHER_SECTORS = {
    "inventory.toml": 'country = "ID"\nyears = [2020, 2020]',
    "inbox/energy_balance/balance.csv": """period,product,flow,quantity,unit,basis
        2020,diesel,imports,90,TJ,net
        2020,diesel,road,90,TJ,net""",
    "inbox/production/fuels.csv": """period,product,process,quantity,unit
        2020,hard coal,underground,900,t
        2020,crude oil,offshore,900,m3
        2020,gas distributed,,9000,m3
        2020,charcoal,,90,t""",
    "inbox/abandoned_mines/mines.csv": "period,closed,mines\n2020,1976-2000,3\n",
    "inbox/refrigerants/imports.csv": """period,refrigerant,imports_tonnes
        2019,R-410A,8
        2020,R-410A,9""",
    "inbox/rice/harvest.csv": "period,water_regime,area_ha\n2020,irrigated,900\n",
    "inbox/liming/sold.csv": "period,material,mass_kg\n2020,limestone,9000\n",
    "inbox/fertiliser_products/sold.csv": "period,fertiliser,mass_kg\n2020,urea,9000\n",
    "inbox/crops/maize.csv": "period,crop,area_ha,production_kg\n2020,maize,9,18000\n",
    "inbox/organic_soils/survey.csv": "period,land_use,area_ha\n2020,cropland,90\n",
    "inbox/solid_waste/waste.csv": """period,waste,treatment,quantity,unit
        2018,food,managed_anaerobic,800,t
        2019,food,managed_anaerobic,900,t
        2020,food,managed_anaerobic,900,t
        2020,garden,composting,90,t
        2020,plastics,open burning,90,t""",
    "parameters/own.csv": """name,item,value,unit,source
        residue_burned_share,,0,fraction,Made up""",
}
CASES = [
    (None, OTHER_SECTORS),
    (None, COWS),
    ("namibia", {}),
    ("new-zealand-poultry", {}),
    ("mongolia-sheep", {}),
    ("south-africa-game", {}),
    ("south-africa-game", {"inventory.toml": 'country = "ZA"\nmethods.game = "head_count"'}),
    (None, TIER1),
    (None, INDUSTRY),
]


def test_the_leaves_recompute_to_the_figure_for_every_method(tmp_path):
    reached = set()
    for number, (example, files) in enumerate(CASES):
        if example:
            copy_example(example, tmp_path / str(number))
        country = Country(tmp_path / str(number))
        for name, content in files.items():
            country.write(name, content)
        country.refresh()
        figures = """SELECT year, '', sum(co2e_tonnes) FROM emissions GROUP BY ALL
            UNION ALL SELECT year, '1.D', sum(co2e_tonnes) FROM memo_items GROUP BY ALL"""
        every = country.rows(figures)
        ends = min(every)[0], max(every)[0]  # The years between them have the same methods.
        for year, category, stored in (row for row in every if row[0] in ends):
            tree = tree_of(country, year, category)
            assert recomputed(tree) == approx(stored, rel=1e-12), (example, year)
            for node in nodes(tree, "sum"):
                if node.source.startswith("method ") and node.value:
                    assert recomputed(node) == approx(node.value, rel=1e-12), node
                    reached.add(node.source.split()[1].rstrip(","))
            assert all(each.source for each in nodes(tree, "parameter") if each.value is not None)
            assert all(each.file and each.cell for each in nodes(tree, "figure"))
            sums = ("process_tj", "non_energy_tj", "branch_tj")  # Of other methods' rows.
            assert all(each.children for each in nodes(tree, "input") if each.name not in sums)

    # The methods that run beside a chosen one give notation keys, and never a figure.
    emitting = {name for name, method in all_methods().items() if method.emissions}
    assert reached == {name for name in emitting if "_beside_" not in name}


@pytest.mark.parametrize("method", all_methods().values(), ids=all_methods())
def test_each_printed_formula_is_its_equation(method):
    random = np.random.default_rng(1)
    for step in method.steps:
        values = {name: random.uniform(0.1, 0.9, 3) for name in step.arguments.values()}
        with np.errstate(all="ignore"):
            own = step(**{argument: values[name] for argument, name in step.arguments.items()})
            printed = eval(formula(step), dict(FUNCTIONS), values)
        assert np.allclose(printed, own, rtol=1e-12, atol=0, equal_nan=True), formula(step)


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("farm"))
    country.write(
        "parameters/own.csv", "name,item,value,unit,source\nenteric_factor,sheep,6,kg/head/yr,Trial"
    )
    country.deliver(
        "livestock/census.csv",
        """
        period,species,region,head
        2023-06,sheep,North,1000
        2023-12,sheep,North,3000
        2023,goats,North,-50
        2023,Zwartbles,South,700
        2023,horses,North,-1
        """,
    )
    country.first = country.refresh().snapshot
    held = {failure["row"]: failure for failure in country.failures()}
    country.decide("correct", held[4], value="50", row=4)
    country.decide("map", held[5], value="sheep")
    country.decide("set", "livestock", cells={"period": "2023", "species": "camels", "head": "9"})
    return country


def test_a_factor_has_its_source_and_an_input_its_cells(farm):
    tree = tree_of(farm, 2023, "3.A", "ch4", "Sheep", "north")

    assert tree.value == approx(2000 * 6 / 1000 * 28)
    gwp, factor = nodes(tree, "parameter")
    assert (gwp.value, factor.value, factor.source) == (28, 6, "Trial")
    assert (factor.file, factor.cell) == ("parameters/own.csv", "row 2")
    [head] = nodes(tree, "input")
    assert head.note == "the sum, averaged over 2 dates"
    cells = [(cell.file, cell.cell, cell.value) for cell in head.children]
    assert cells == [("census.csv", "D2", 1000), ("census.csv", "D3", 3000)]


def test_every_decision_on_the_way_is_shown(farm):
    tree = tree_of(farm, 2023, "3.A")

    assert sorted(node.name for node in nodes(tree, "decision")) == [
        "decision 1: correct to 50",
        'decision 2: map "Zwartbles" to sheep',
        "decision 3: set",
    ]
    [goats] = [cell for cell in nodes(tree, "figure") if cell.cell == "D4"]
    assert (goats.value, goats.note) == (50, "corrected by a steward; the cell has -50")
    assert goats.children[0].note == "A test"


def test_what_is_held_is_shown_and_is_not_zero(farm):
    tree = tree_of(farm, 2023, "3.A", "", "horses")

    assert (tree.value, tree.note) == (None, "NE")
    assert [(cell.cell, cell.value) for cell in nodes(tree, "left_out")] == [("D6", -1)]


def test_an_earlier_snapshot_is_explained_as_it_was(farm):
    tree = tree_of(farm, 2023, "3.A", snapshot=farm.first)

    assert tree.value == approx(2000 * 6 / 1000 * 28)
    assert not nodes(tree, "decision")
    assert [cell.cell for cell in nodes(tree, "figure")] == ["D2", "D3"]


def test_changed_equations_are_told(farm, monkeypatch):
    method = all_methods()["enteric_tier1"]
    doubled = replace(method.steps[-1], equation=lambda population, enteric_factor: population)
    monkeypatch.setitem(
        all_methods(), method.name, replace(method, steps=(*method.steps[:-1], doubled))
    )

    notes = explain(farm.folder, Figure(2023, "3.A.2", region="North")).notes

    assert notes[0].startswith("The snapshot's own figure is 336 t CO2e.")


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        (Figure(1999), "Its years: 2023"),
        (Figure(2023, "9.Z"), "is not a category"),
        (Figure(2023, "1.A"), "It has 3.A.2"),
        (Figure(2023, "3", item="shep"), 'Did you mean "sheep"'),
    ],
)
def test_a_figure_that_is_not_there_is_refused_with_what_is(farm, figure, words):
    with pytest.raises(StocktakeError, match=words):
        explain(farm.folder, figure)


def test_the_command_gives_one_tree_in_three_forms(farm, capsys):
    def printed(form):
        call = ["explain", "-w", str(farm.path), "--year", "2023", "--category", "3a2"]
        assert main([*call, "--format", form]) == 0
        return capsys.readouterr().out

    assert "= population * enteric_factor / 1000" in printed("table")
    assert json.loads(printed("json"))["value"] == approx(2700 * 6 / 1000 * 28)
    rows = list(csv.DictReader(io.StringIO(printed("csv"))))
    [cell] = [row for row in rows if row["cell"] == "D5"]
    assert rows[int(cell["parent"]) - 1]["kind"] == "input"


def test_a_wide_inventory_and_many_sales_give_a_short_tree_that_still_adds_up(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    for month in range(1, 16):
        sales = [f"2023-01-{month:02},diesel,road,R{n % 40},{n + 1},L" for n in range(800)]
        header = "period,product,channel,region,quantity,unit"
        country.deliver(f"fuel_sales/{month}.csv", "\n".join([header, *sales]))
    country.refresh()

    tree = explain(country.folder, Figure(2023, "1")).tree

    assert len(list(tree.walk())) < 130
    assert tree.value == approx(country.one("SELECT co2e_tonnes FROM totals"))
    for node in (*nodes(tree, "sum"), *nodes(tree, "input")):
        if node.children:
            assert sum(child.value for child in node.children) == approx(node.value)
    litres = nodes(tree, "input")[0]
    assert litres.children[0].cell == "in rows 41 to 801"
    assert litres.children[-1].name == "60 more figures in 3 files"


def test_a_load_shows_its_volume_and_samples_and_a_scaled_year_says_so(country):
    country.settings('[sources.wastewater]\npart_years = "scale"')
    country.deliver(
        "wastewater/plant.csv",
        "period,plant,treatment,volume_m3,bod_mg_l\n2023-01,A,septic tank,1000,300",
    )
    country.refresh()

    [load] = nodes(tree_of(country, 2023, "5", "CH4"), "input")

    assert load.value == approx(300 * 365 / 31)
    assert load.note.startswith("filled in (scaled)")
    volume, sample = load.children
    assert (volume.cell, volume.value) == ("D2", 300) and "the cell has 1000" in volume.note
    assert (sample.kind, sample.cell, sample.value) == ("basis", "E2", 300)


def test_cells_are_named_as_in_a_spreadsheet():
    assert [address(7, column) for column in (1, 26, 27, 703)] == ["A7", "Z7", "AA7", "AAA7"]
