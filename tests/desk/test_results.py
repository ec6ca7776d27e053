"""From a delivery to its effect, and from a total to any cell. All data is made up."""

import re
import shutil

import pytest

from stocktake.contracts.edits import SettingEdit
from stocktake.desk import words
from support import Country

pytestmark = pytest.mark.slow

SALES = "period,product,channel,quantity,unit\n2022,diesel,road,{},thousand tonnes\n"
REGIONS = 45


def census(first):
    heads = [first, *range(200, 100 * (REGIONS + 1), 100)]
    rows = (f"{y},R{at:02},sheep,{head}" for y in (2022, 2023) for at, head in enumerate(heads))
    return "period,region,species,head\n" + "\n".join(rows)


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    """Fuel for 2022 only. Both files are revised in one refresh, and a third comes after."""
    country = Country(tmp_path_factory.mktemp("revised"))
    country.deliver("fuel_sales/sales.csv", SALES.format(1.5))
    country.deliver("livestock/census.csv", census(100)).refresh()
    country.deliver("fuel_sales/sales.csv", SALES.format(1.75))
    country.deliver("livestock/census.csv", census(150)).refresh()
    country.deliver("livestock/goats.csv", "period,species,head\n2022,goats,9\n2023,goats,9")
    country.deliver("fuel_sales/again.csv", SALES.format(1.75)).refresh()
    return country


@pytest.fixture
def desk(open_desk, revised):
    return open_desk(revised)


def follow(desk, page, part):
    [link] = [link for link in page.links if part in link]
    return desk.get(link)


def test_a_delivery_leads_to_its_own_effect_and_shows_revisions_as_written(desk):
    number = desk.country.one("SELECT max(delivery) FROM deliveries WHERE file = 'sales.csv'")
    diesel = desk.country.one("SELECT sum(co2e_tonnes) FROM emissions WHERE item = 'diesel'")
    delivery = desk.get(f"/deliveries/{number}")

    changes = follow(desk, delivery, "/results/changes")

    assert "1.5 thousand tonnes 1.75 thousand tonnes" in delivery.text
    assert "After sales.csv, census.csv arrived" in changes.text
    assert not re.search(r"\b[0-9a-f]{12}\b", changes.text + desk.get("/").text)
    text = follow(desk, changes, "/causes").text
    assert f"when it was read The total for 2022{words.signed(diesel / 7)} t" in text
    assert "goats.csv" not in text
    assert "among the first files" in desk.get("/results/changes?delivery=1").text


def test_why_it_changed_gives_each_delivery_an_amount_and_names_a_change(
    open_desk, revised, tmp_path
):
    country = Country(shutil.copytree(revised.path, tmp_path / "copy"))
    first = country.one("SELECT snapshot FROM snapshots ORDER BY created_at LIMIT 1")
    goats = country.one("SELECT sum(co2e_tonnes) FROM emissions WHERE item = 'goats'")
    edit = SettingEdit(("editions", "livestock"), None, 2019)
    country.decide("change", edits=(edit,), summary="Livestock follows the 2019 Refinement")
    desk = open_desk(country)

    text = desk.get(f"/results/changes/causes?before={first}&after=latest").text

    assert re.search(rf"goats.csv livestock, delivery \d+ ?{re.escape(words.signed(goats))}", text)
    assert len(re.findall(r"delivery \d+ ?\+[\d.,]+ t CO₂e in 2022", text)) == 3
    assert "Livestock follows the 2019 Refinement, by steward" in text
    assert "editions" not in text
    assert "After a change by steward: Livestock" in desk.get("/results/changes").text


def test_ignored_copies_are_listed_with_the_reason(desk):
    number = desk.country.one("SELECT delivery FROM copies")
    told = "again.csv Not read: it has the same bytes as sales.csv"

    assert told in desk.get("/deliveries").text
    assert told in desk.get(f"/deliveries/{number}").text
    assert told not in desk.get("/deliveries?source=livestock").text


def test_a_trace_leads_on_to_every_part_and_to_its_cell_in_the_original(desk):
    tree = desk.get("/results/figure/tree?year=2023&category=3.A.2")
    cells = {link for link in tree.links if "/cells" in link}
    assert len(cells) == 12
    onward = [link for link in tree.links if "/results/figure" in link]
    [more] = [link for link in onward if "skip=20" in link]

    listed = follow(desk, desk.get(min(link for link in onward if "region=" in link)), "/tree")
    later = follow(desk, desk.get(more), "/tree")
    last = follow(desk, follow(desk, later, "skip=32"), "/tree")

    assert len(onward) == 8 + 1
    for page, count in ((listed, 1), (later, 12), (last, 12)):
        own = {link for link in page.links if "/cells" in link}
        assert (len(own), own & cells) == (count, set())
        cells |= own
    original = follow(desk, follow(desk, listed, "/cells"), "/original/")
    head = re.search(r"([\d,]+) head census.csv", listed.text)[1].replace(",", "")
    assert re.search(rf'class="marked"[^>]*>{head}<', original.html)


def test_key_categories_are_those_of_the_chosen_year(desk):
    usual, chosen = (
        follow(desk, desk.get(f"/results/certainty{query}"), "/keys").text
        for query in ("", "?year=2023")
    )

    assert "Key categories, 2022" in usual and "Road transportation" in usual
    assert "Key categories, 2023" in chosen and "3.A Enteric fermentation" in chosen
