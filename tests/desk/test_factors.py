"""Factors and methods at the desk. All figures are made up."""

import shutil

import pytest
from forms import Form

from stocktake.contracts.config.calculation import Editions
from stocktake.desk.pages.factors.methods import subjects
from stocktake.desk.pages.settings.climate import TITLES
from stocktake.desk.pages.settings.inventory import SUBJECTS
from stocktake.methods.countries import trait_names
from stocktake.methods.engine.registry import all_methods, all_parameters
from stocktake.pipeline.editing import parameter_rows
from support import Country

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_analyses")]

CO2 = "SELECT sum(tonnes) FROM emissions WHERE gas = 'CO2' AND year = 2023"
DIESEL = "/factors/enter?name=co2_factor&item=diesel"
OWN = """
    name;item;value;unit;source;from_year;to_year
    # Our own.
    enteric_factor;Ovinos;6,5;kg/head/yr;Made up;2020;2025
    wool;sheep;1;kg;Made up;;
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("factors")).write("parameters/own.csv", OWN)
    country.deliver("livestock/a.csv", "period,species,head\n2023,sheep,1000")
    country.deliver(
        "fuel_sales/a.csv", "period,product,channel,quantity,unit\n2023,diesel,road,1,kt"
    )
    country.refresh()
    return country


@pytest.fixture
def desk(made, open_desk, tmp_path):
    return open_desk(Country(shutil.copytree(made.path, tmp_path / "copy")))


def test_the_list_has_national_and_used_values_first_and_can_be_searched(desk):
    text = desk.get("/factors").text
    found = desk.get("/factors?text=CO₂+diesel").text

    assert text.index("Enteric factor for sheep, 2020 to 2025 national") < text.index(
        "CO2 factor for"
    )
    assert "74,100 kg/TJ 72,600 to 74,800" in found and "Enteric factor for" not in found
    assert "no value yet Dairy share" in desk.get("/factors?text=dairy+cows").text


def test_a_national_value_is_previewed_saved_changed_and_removed(desk):
    form, answers = Form(desk, DIESEL), {"value": "73000", "source": "Made up", "uncertainty": "2"}

    assert "CO2 factor for diesel: 73,000 kg/TJ. " in (effect := form.preview(**answers))
    assert "−47.3" in effect and "unusually" not in effect  # 43 TJ, times 1,100 kg less.
    assert "far from the default, 74,100 kg/TJ" in form.preview(**answers | {"value": "73,0"})
    assert "narrower defaults" in form.preview(**answers, label_item="*")
    listed = form.send(**answers)
    assert desk.country.one(CO2) == pytest.approx(43 * 73) and "71,540 to 74,460" in listed.text
    assert "A steward changed it" in form.send(**answers | {"value": "70000"}).text

    change = Form(desk, "/factors/enter?name=co2_factor&file=parameters/national.csv&row=2")
    assert "(was 73,000 kg/TJ)" in change.preview(value="74000")
    Form(desk, "/factors/remove?file=parameters/national.csv&row=2").send()
    assert desk.country.one(CO2) == pytest.approx(43 * 74.1)


def test_a_row_of_the_users_own_file_is_changed_in_place_and_a_stray_one_removed(desk):
    Form(desk, "/factors/enter?name=enteric_factor&file=parameters/own.csv&row=3").send(value="7.5")
    assert "no known factor wool, sheep" in desk.get("/factors").text
    Form(desk, "/factors/remove?file=parameters/own.csv&row=4").send()

    assert (desk.country.path / "parameters/own.csv").read_text().splitlines()[1:] == [
        "# Our own.",
        "enteric_factor;sheep;7,5;kg/head/yr;Made up;2020;2025",
    ]
    assert desk.country.failures() == []


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"label_item": ""}, "Choose the species"),
        ({"value": "8 kg"}, '"8 kg" is not a number'),
        ({"value": "1,234"}, "Write 1234 or 1.234"),
        ({"value": "-1"}, "Enteric factor cannot be less than 0"),
        ({"source": ""}, "no source"),
        ({"low": "1"}, "both ends"),
        ({"low": "1", "high": "2"}, "not between"),
        ({"low": "1", "high": "9", "uncertainty": "5"}, "not both"),
        ({"from_year": "2024", "to_year": "2020"}, "is after the last"),
        ({"from_year": "2024"}, "for sheep, 2020 to 2025 already"),
    ],
)
def test_a_faulty_value_is_refused_and_what_was_typed_is_kept(made, open_desk, answers, words):
    form = Form(open_desk(made), "/factors/enter?name=enteric_factor&item=sheep")

    page = form.send(**{"value": "8", "source": "Made up", "note": "<b>Mine"} | answers)

    assert words in page.text and page.value("note") == "<b>Mine"
    assert len(parameter_rows(made.folder)) == 2


def test_shares_are_entered_and_changed_as_a_set(desk):
    form = Form(desk, "/factors/enter?name=sector_share&item=diesel&channel=road")
    shares = {"part_1": "1.A.3.b", "value_1": "0.75", "part_2": "1.A.4.c", "source": "Made up"}

    assert "add up to 0.95" in form.send(**shares, value_2="0.2").text
    form.send(**shares, value_2="0.25")
    own = desk.country.path / "parameters/national.csv"
    own.write_text("Another study".join(own.read_text().rsplit("Made up", 1)))
    change = Form(desk, "/factors/enter?name=sector_share&file=parameters/national.csv&row=3")
    change.send(value_1="0.5", value_2="0.5")

    assert desk.country.one(f"{CO2} AND category = '1.A.4.c'") == pytest.approx(43 * 74.1 / 2)
    assert "Another study" in own.read_text()


def test_a_method_is_chosen_for_one_item(desk):
    form = Form(desk, "/factors/methods/choose?subject=manure_ch4")

    assert "in force already" in form.preview()
    page = form.send(item_sheep="tier2")

    assert "(Tier 1); sheep: From volatile solids" in page.text
    assert (
        desk.country.one("SELECT method FROM emissions WHERE category = '3.B.2' AND gas = 'CH4'")
        == "manure_ch4_tier2"
    )


def test_every_method_trait_and_edition_has_its_words():
    choices = {(each.competes, each.choice) for each in all_methods().values() if each.competes}

    assert {
        (name, choice) for name, each in subjects().items() for choice in each.choices
    } == choices
    assert {*TITLES, "country"} == set(trait_names())
    assert SUBJECTS.keys() == Editions.model_fields.keys()


def test_every_kind_of_parameter_has_a_form(made, open_desk):
    desk = open_desk(made)
    kinds = {(bool(p.items), p.over, p.classes): name for name, p in all_parameters().items()}

    for name in kinds.values():
        assert "source" in Form(desk, f"/factors/enter?name={name}").fields
