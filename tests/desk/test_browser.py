"""The tour, from provisional to clean, in a real browser and nothing else."""

import json
import re
from pathlib import Path

import pytest

from stocktake.commands.workspace.demo import copy_example
from support import Country

TOUR = json.loads((Path(__file__).parents[1] / "tour.json").read_text(encoding="utf-8"))
LATE_FILE = Path("inbox/wastewater/2024.csv")

pytestmark = pytest.mark.slow


@pytest.fixture
def page(tmp_path, browse):
    """Give a browser at the desk of the tour, which has had no refresh and lacks one file."""
    copy_example("tour", tmp_path / "tour")
    (tmp_path / "tour" / LATE_FILE).rename(tmp_path / LATE_FILE.name)
    return browse(tmp_path / "tour")


def open_item(page, fault):
    """Find a fault's item by the queue's filters."""
    page.goto("/review")
    page.get_by_label("Source").first.select_option(fault["source"])
    page.get_by_label("Kind").first.select_option(fault["rule"])
    page.get_by_role("button", name="Filter").click()
    page.wait_for_url("**/review?*")
    page.locator("a.title").click()
    page.wait_for_url("**/review/*")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 1280, "height": 800})


def choose(page, fix):
    """Fill in the form as the provider's answer says."""
    action = fix["action"]
    if action == "set":
        page.get_by_role("link", name="Enter the missing figure").click()
        page.get_by_label("Figure", exact=True).fill(fix["cells"]["quantity"])
    elif "file" in fix:
        page.get_by_role("radio", name=f"{fix['file']} is right").check()
    elif "row" in fix:
        page.get_by_role("radio", name=re.compile(rf"^Reject cell \D+{fix['row']}")).check()
    else:
        page.locator(f"[name=action][value={action}]").check()
        if "value" in fix:
            page.get_by_label(
                re.compile("It should be" if action == "correct" else "It means")
            ).fill(fix["value"])


def totals_shown(page):
    page.goto("/results?years=all")
    years = page.locator("thead th.n").all_inner_texts()
    texts = page.locator("tfoot td").all_inner_texts()
    figures = [int(text.replace(",", "").rstrip("*\n")) for text in texts]
    return dict(zip(years, figures, strict=True))


def test_the_tour_goes_from_provisional_to_clean(page, tmp_path):
    from playwright.sync_api import expect

    page.goto("/")
    page.get_by_role("link", name="Upload a file").click()
    page.get_by_label("Its source").select_option(LATE_FILE.parent.name)
    page.get_by_label("The file").set_input_files(tmp_path / LATE_FILE.name)
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_text("Nothing is wrong within the file")).to_be_visible()
    page.get_by_role("button", name="Deliver and refresh").click()
    expect(page.get_by_role("heading", level=2).first).to_have_text(re.compile("done|failed"))
    page.goto("/")
    assert page.inner_text("h1") == "The inventory is provisional"

    # The first item has its fix filled in, and can be decided by keyboard alone.
    page.get_by_role("link", name="Start reviewing").press("Enter")
    expect(page.locator("[data-preview] table")).to_contain_text(
        f"{TOUR['co2e_tonnes']['2021']:,.0f}"
    )
    for key, number in (("j", 2), ("k", 1)):
        page.keyboard.press(key)
        expect(page.locator(".trail")).to_contain_text(f"item {number} of")
        page.wait_for_load_state()
    page.route("**/preview", lambda route: route.fulfill(body=""))  # One is enough; each is slow.
    while page.evaluate("document.activeElement.name") != "reason":
        page.keyboard.press("Tab")
    page.keyboard.type("The whole file is in US gallons.")
    page.keyboard.press("Tab")
    page.keyboard.type("A steward")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Decision 1 is recorded")

    others = [fault for fault in TOUR["faults"] if fault["fix"].get("field") != "unit"]
    for number, fault in enumerate(others, 2):
        open_item(page, fault)
        if fault["rule"] == "not_a_number":
            expect(page.get_by_label("It should be")).to_have_value(fault["fix"]["value"])
        choose(page, fault["fix"])
        page.get_by_label("Why").fill(fault["answer"])
        page.get_by_role("button", name=re.compile("Record the|Enter the")).click()
        notice = page.locator("main > .note[role]").first
        notice.wait_for()
        assert f"Decision {number} is recorded" in notice.inner_text()

    page.goto("/")
    assert page.inner_text("h1") == "The inventory is clean"
    assert "Nothing is waiting for you" in page.inner_text("main")
    assert totals_shown(page) == pytest.approx(TOUR["co2e_tonnes"], abs=0.51)
    page.set_viewport_size({"width": 600, "height": 740})
    page.reload()
    first, last = page.locator("tfoot a").first, page.locator("tfoot a").last
    expect(first).to_have_css("opacity", "0")  # No figure shows with its first digits cut off.
    expect(last).to_have_css("opacity", "1")
    first.focus()
    expect(first).to_have_css("opacity", "1")
    country = Country(tmp_path / "tour")
    stored = dict(country.rows("SELECT year::VARCHAR, co2e_tonnes FROM totals"))
    assert stored == pytest.approx(TOUR["co2e_tonnes"], rel=1e-6)
    assert country.rows("SELECT who, count(*) FROM decisions GROUP BY who") == [
        ("A steward", len(TOUR["faults"]))
    ]
