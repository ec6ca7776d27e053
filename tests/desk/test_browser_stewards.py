"""Stewards in a real browser: two at once, during a refresh, and by keyboard alone."""

import pytest

from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.events.history import History

pytestmark = pytest.mark.slow

HERD = "period,species,head\n2022,Zorbs,30\n2023,Zorbs,40\n2023,sheep,1O0\n"
SALES = "period,product,quantity,unit\n2023,petrol,1000,t\n"


def sign(page, who, reason):
    page.get_by_label("Why").first.fill(reason)
    page.get_by_label("Your name").first.fill(who)
    return page.get_by_role("button", name="Record the decision")


def test_two_stewards_on_one_cell_and_a_decision_during_a_refresh(country, browse, fits):
    from playwright.sync_api import expect

    country.deliver("livestock/census.csv", HERD).refresh()
    ann, bo = browse(country.path), browse(country.path)
    for page in (ann, bo):
        page.goto("/review")
        page.get_by_role("link", name="Unknown label").click()
        page.get_by_role("link", name="C3", exact=True).click()
        expect(page.get_by_role("heading", name="Your decision on cell C3")).to_be_visible()
    ann.get_by_role("radio", name="Correct it").check()
    ann.get_by_label("It should be").fill("goats")
    sign(ann, "Ann", "The office says goats").click()
    expect(ann.get_by_role("status")).to_contain_text("Decision 1 is recorded")

    bo.get_by_role("radio", name="Leave it out").check()
    sign(bo, "Bo", "No such animal").click()

    expect(bo.get_by_role("alert")).to_contain_text("already decided: Ann chose to correct it")
    expect(bo.get_by_role("alert")).to_contain_text("No such animal")
    expect(bo.get_by_role("button", name="Record the decision")).to_have_count(0)
    assert country.rows("SELECT who FROM decisions") == [("Ann",)]
    assert country.rows("SELECT value_as_written FROM held_rows ORDER BY 1") == [
        ("1O0",),
        ("30.0",),
    ]
    fits(bo)

    bo.goto("/review")
    bo.get_by_role("link", name="Not a number").click()
    button, pressed = sign(bo, "Bo", "A letter for a digit"), []

    def decide_meanwhile(step):
        if step == "Calculating":
            with bo.expect_request("**/decide") as sent:
                button.click(no_wait_after=True)
            pressed.append(sent.value)
            assert ann.goto("/decisions").ok  # Pages are served while the decision waits.

    country.deliver("livestock/horses.csv", "period,species,head\n2023,horses,5\n")
    run_refresh(country.folder, decide_meanwhile)

    expect(bo.get_by_role("status")).to_contain_text("Decision 2 is recorded")
    history = History.read(country.folder)
    assert len(pressed) == 1
    assert history.of("run")[-1].position < history.of("decision")[-1].position
    heads = dict(country.rows("SELECT species, head FROM livestock WHERE year = 2023"))
    assert heads == {"goats": 40, "horses": 5, "sheep": 100}


def test_a_fuel_is_split_by_keyboard_alone(country, browse, fits):
    from playwright.sync_api import expect

    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("(each) => each === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    def type_in(label, text):
        tab_to(page.get_by_label(label).first)
        page.keyboard.type(text)

    country.deliver("fuel_sales/sales.csv", SALES).refresh()
    page = browse(country.path)
    page.goto("/")
    tab_to(page.get_by_role("link", name="Start reviewing"))
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("radio", name="Give it a sector"))
    page.keyboard.press("Space")
    tab_to(page.get_by_role("combobox").first)
    page.keyboard.type("1.A.3.b")
    type_in("Share 1", "90")
    tab_to(page.get_by_text("Split it among several"))
    page.keyboard.press("Enter")
    type_in("Sector 2", "1.A.4.c")
    type_in("Share 2", "10")
    expect(page.locator("[data-preview] table")).to_contain_text("2023")
    type_in("Why", "A made-up survey")
    type_in("Your name", "Ann")
    fits(page)
    page.keyboard.press("Enter")

    expect(page.get_by_role("status")).to_contain_text("Decision 1 is recorded")
    co2 = dict(country.rows("SELECT category, tonnes FROM emissions WHERE gas = 'CO2'"))
    assert co2 == pytest.approx({"1.A.3.b": 0.9 * 3069.99, "1.A.4.c": 0.1 * 3069.99})
