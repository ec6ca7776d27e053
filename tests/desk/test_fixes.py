"""Each kind of item says what is wrong in plain words, and has controls for its own fixes."""

import re
import shlex
import shutil

import pytest

from stocktake.cli import main
from stocktake.desk import words
from stocktake.warehouse.events.history import History
from stocktake.warehouse.review.stored_texts import without_settings
from support import Country

pytestmark = pytest.mark.slow

SETTINGS = """
    # Made up.
    use_reported = ["3.A", "5.B"]
    [notation]
    "1.A.3.b" = { key = "NO", reason = "No roads" }
    [sources.vets]
    feed = "livestock"
"""
FILES = {
    "fuel_sales/sales.csv": """
        period,product,channel,quantity,unit
        2023,petrol,,1000,t
        2023,diesel,road,500,t
        2023,jet fuel,,200,t
        2023,lpg,residential,20,tons
        2023,natural gas,industry,20,GJ
        2023,dissel,rail,4,t
        2023-01-05,kerosene,residential,3,t
        2023-01-05,kerosene,residential,4,t
        spring,coal,industry,4,t
    """,
    "livestock/census.csv": """
        period,species,region,head
        2023,cattle,,900
        2023,sheep,North,100
        2023,sheep,South,200
        2023,sheep,Total,500
        2023,goats,,70
        2023,rabbits,,40
    """,
    "vets/count.csv": "period,species,head\n2023,goats,80\n",
    "poultry/birds.csv": "period,species,birds\n2023-01,broilers,1000\n2023-02,broilers,1100\n",
    "eggs/notes.csv": "what,where\nsome,there\n",
    "wastewater/plant.csv": """
        period,plant,treatment,volume_m3,bod_mg_l,cod_mg_l
        2023,Works,deep lagoon,100000,400,90
    """,
    "reported/filled.csv": """
        period,category,gas,emissions,unit
        2023,2.A.1,CO2,5000,t
        2023,3.A,CH4,900,t
    """,
    "stray.csv": "a,b\n1,2\n",
}
FOR_A_TERMINAL = re.compile(
    r"`|\w = |--[a-z]|\.toml|\[\w+\]|\bsettings? \w|stocktake \w|in parameters/|\b[0-9a-f]{10}\b"
    r"|(?<![\w/])(?!fuel_sales)[a-z]+_[a-z_0-9]+"
    r"|\b[1-5]\.[A-Z](?:\.\w+)*(?![.\w]* [(A-Z])(?!\.?\w)"
)


@pytest.fixture(scope="module")
def many_kinds(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("kinds") / "country", SETTINGS)
    for name, content in FILES.items():
        country.deliver(name, content)
    country.write(
        "parameters/own.csv", "name,item,value,unit,source\nenteric_factor,camels,46,kg/head/yr,A\n"
    )
    country.refresh()
    return country


@pytest.fixture
def desk(many_kinds, open_desk, tmp_path, without_analyses):
    return open_desk(Country(shutil.copytree(many_kinds.path, tmp_path / "kinds")))


def items(desk, rule, words=""):
    query = f"SELECT failure, message FROM failures WHERE status = 'open' AND rule = '{rule}'"
    return [name for name, message in desk.country.rows(query) if words in message]


def options(desk, item):
    return [each["value"] for each in desk.get(f"/review/{item}").find("input", name="action")]


def test_no_item_shows_a_setting_a_flag_or_a_bare_name_or_code(desk):
    every = desk.country.rows("SELECT failure, rule FROM failures")
    assert len({rule for _, rule in every}) >= 20

    for path in ("/review", *(f"/review/{name}" for name, _ in every)):
        page = desk.get(path)
        own = re.sub(r'(?s)<table class="sheet.*?</table>', "", page.html)  # The provider's words.
        text = re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", own)).replace("&#34;", '"')
        shown = [text[max(0, m.start() - 40) : m.end() + 20] for m in FOR_A_TERMINAL.finditer(text)]
        assert (page.status, shown) == (200, []), path


def test_each_rule_that_asks_for_a_setting_or_a_factor_is_closed_by_its_own_control(desk):
    offered = {
        "unsplit_cattle": "dairy_share",
        "default_age": "days_alive",
        "sludge_not_estimated": "sludge_share",
        "part_year": "scale%3Apoultry",
        "repeated_key": "transactions",
        "overlap": "prefer%3Avets",
        "reported_overlaps": "whole",
        "nothing_reported": "stop",
        "notation_contradicted": "remove",
    }
    linked = {
        "missing_basis": "/sources/delivery/",
        "unused_parameter": "/factors/enter?name=enteric_factor&file=parameters%2Fown.csv&row=2",
        "nothing_reported": "/settings/notation?category=5.B",
    }
    for rule, address in linked.items():
        assert any(address in link for link in desk.get(f"/review/{items(desk, rule)[0]}").links)
    values = {"dairy_share_size": "20%", "days_alive_size": "35", "sludge_share_size": "0"}

    for rule, fix in offered.items():
        item = items(desk, rule)[0]
        assert f"change?fix={fix}" in options(desk, item), rule
        page = desk.decide(f"change?fix={fix}", item, f"/review/{item}", **values)
        assert ("is recorded" in page.text, items(desk, rule)) == (True, []), page.text


def test_a_fuel_is_split_among_sectors_and_that_is_undone(desk):
    [item] = items(desk, "no_sector", "petrol")
    action, back = "change?fix=sector_share", f"/review/{item}"
    form = {"sector_share_part": ["1.A.3.b", "1.A.4.c", ""], "sector_share_sign": "%"}
    petrol = (
        "SELECT category, tonnes FROM emissions WHERE item = 'petrol' AND gas = 'CO2' ORDER BY 1"
    )
    [(other, tonnes)] = desk.country.rows(petrol)

    page = desk.decide(action, item, back, **form, sector_share_size=["80", "10", ""])
    assert "The shares add up to 90%, and must add up to 100%" in page.text
    assert [each["value"] for each in page.find("option", selected=None)] == ["1.A.3.b", "1.A.4.c"]
    desk.decide(action, item, back, **form, sector_share_size=["80", "20", ""])

    split = dict(desk.country.rows(petrol))
    assert split == pytest.approx({"1.A.3.b": 0.8 * tonnes, "1.A.4.c": 0.2 * tonnes})
    assert "80% to 1.A.3.b Road transportation" in desk.get("/decisions").text
    desk.decide("undo", "1")
    assert desk.country.rows(petrol) == [(other, tonnes)]
    assert items(desk, "no_sector", "petrol") == [item]


def test_held_jet_fuel_gets_one_sector_and_totals_are_marked_as_partial(desk):
    [jet], [total] = items(desk, "no_sector", "jet"), items(desk, "total_disagrees")
    form = {"sector_share_part": "1.A.3.a", "sector_share_size": "", "sector_share_sign": "%"}
    foreseen = desk.post("/preview", action="change?fix=sector_share", subject=jet, **form)

    desk.decide("change?fix=sector_share", jet, **form)
    after = desk.country.one("SELECT co2e_tonnes FROM totals")
    desk.decide("change?fix=partial", total)

    assert words.number(after) in foreseen.text
    assert desk.country.rows("SELECT DISTINCT category FROM emissions WHERE item = 'jet_fuel'") == [
        ("1.A.3.a",)
    ]
    assert desk.country.one("SELECT sum(head) FROM livestock WHERE species = 'sheep'") == 500
    assert "# Made up." in desk.country.folder.settings.read_text()


def test_a_reported_estimate_says_that_it_is_in_no_total_until_it_is_counted(desk):
    [item], before = items(desk, "reported_not_counted"), "SELECT co2e_tonnes FROM totals"
    before = desk.country.one(before)
    assert "2.A.1 Cement production are in no total" in desk.get(f"/review/{item}").text

    desk.decide("change?fix=count%3A2.A.1", item)

    assert desk.country.one("SELECT co2e_tonnes FROM totals") == pytest.approx(before + 5000)
    assert items(desk, "reported_not_counted") == []


def test_the_terminal_shows_a_missing_factors_fix_as_a_command_that_works(desk, capsys):
    [item], at = items(desk, "missing_factor", "enteric_factor"), ["-w", str(desk.country.path)]
    assert main(["review", "show", item, *at]) == 0
    [line] = [each for each in capsys.readouterr().out.splitlines() if "review change" in each]
    _, *command = shlex.split(line.replace("VALUE", "0.5").replace("SOURCE", "'A made-up study'"))

    assert main([*command, "--reason", "A test", *at]) == 0

    query = "SELECT tonnes FROM emissions WHERE item = 'rabbits' AND category LIKE '3.A%'"
    assert desk.country.one(query) == pytest.approx(40 * 0.5 / 1000)


def test_either_of_bod_and_cod_can_be_corrected(desk):
    [item] = items(desk, "bod_above_cod")
    page = desk.get(f"/review/{item}")
    assert page.find("option", value="cod_mg_l")[0]["data-value"] == "90"

    desk.decide("correct", item, field="cod_mg_l", correct_value="900")

    assert desk.country.rows("SELECT bod_mg_l, cod_mg_l FROM wastewater") == [(400, 900)]
    assert items(desk, "bod_above_cod") == []
    assert "cell F2: the COD in mg/L of" in desk.get("/decisions").text


def test_a_problem_of_the_inbox_is_logged_once(desk):
    desk.country.refresh()

    assert len(History.read(desk.country.folder).of("notices")) == 1


def test_a_stored_message_keeps_its_facts_and_a_files_own_words():
    message = (
        'The setting keep wants "a = b. The setting" to be "x", and no row is. It has "y". '
        'Choose with keep = { "a" = "..." }. Or `stocktake add` it.'
    )

    assert without_settings(message) == (
        'The choice of rows wants "a = b. The setting" to be "x", and no row is. It has "y".'
    )
