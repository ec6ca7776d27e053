"""Follows docs/tutorial.md at the desk, in Chromium, and takes the manual's pictures on the way.

    stocktake demo tour -w FOLDER
    python scripts/make_pictures.py FOLDER

It decides the tour's items and releases it, so each run needs a new tour. The downloads are left in
the folder's `reports/`.
"""

import argparse
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
FAULTS = json.loads((ROOT / "tests" / "tour.json").read_text("utf-8"))["faults"]
WIDTH = 1180
PATIENCE_MS = 180_000
STEWARD = "Ana"


def picture(page: Page, name: str, height: int) -> None:
    page.set_viewport_size({"width": WIDTH, "height": height})
    expect(page.locator(".working")).to_have_count(0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    page.mouse.move(0, 0)
    page.screenshot(path=DOCS / name)
    print(f"Wrote docs/{name}")


def decide(page: Page, fault: dict) -> None:
    """Open a fault's item, and answer it as its provider did."""
    page.goto(f"/review?source={fault['source']}&rule={fault['rule']}")
    page.locator("a.title").click()
    fix = fault["fix"]
    if fix["action"] == "set":
        page.get_by_role("link", name="Enter the missing figure").click()
        page.get_by_label("Figure", exact=True).fill(fix["cells"]["quantity"])
    elif "file" in fix:
        page.get_by_role("radio", name=f"{fix['file']} is right").check()
    elif "row" in fix:
        page.get_by_role("radio", name=re.compile(rf"^Reject cell \D+{fix['row']}")).check()
    else:
        page.locator(f"[name=action][value={fix['action']}]").check()
        if "value" in fix:
            page.locator(f"[name={fix['action']}_value]").fill(fix["value"])
    record(page, fault["answer"])


def record(page: Page, reason: str) -> None:
    page.get_by_label("Why").fill(reason)
    page.get_by_label("Your name").fill(STEWARD)
    page.get_by_role("button", name=re.compile("Record the|Enter the")).click()
    notice = page.locator("main > .note[role]").first
    expect(notice).to_contain_text("is recorded")
    print(" ".join(notice.inner_text().split()))


def follow_tutorial(page: Page, downloads: Path) -> None:
    page.goto("/")
    picture(page, "pictures/today.png", 652)

    page.get_by_role("link", name="Start reviewing").click()
    expect(page.locator("[data-preview] table")).to_be_visible()
    page.get_by_label("Your name").fill(STEWARD)
    picture(page, "desk.png", 1010)
    [first] = [fault for fault in FAULTS if fault["fix"].get("field") == "unit"]
    record(page, first["answer"])
    page.route("**/preview", lambda route: route.fulfill(body=""))  # Each takes a second.
    for fault in FAULTS:
        if fault is not first:
            decide(page, fault)

    page.goto("/results")
    picture(page, "pictures/results.png", 985)

    page.goto("/releases")
    page.get_by_label("Name of the release").fill("BTR-2026")
    page.get_by_label("Your name").fill(STEWARD)
    page.get_by_role("button", name="Release", exact=True).click()
    expect(page.get_by_role("heading", name="Released as BTR-2026")).to_be_visible()
    picture(page, "pictures/release.png", 875)
    for title in ("Report", "Common Reporting Tables", "Inventory document"):
        with page.expect_download() as download:
            page.get_by_role("link", name=title, exact=True).click()
        download.value.save_as(downloads / download.value.suggested_filename)
        print(f"Downloaded {download.value.suggested_filename}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="a new workspace from `stocktake demo tour`")
    folder = parser.parse_args().folder
    expect.set_options(timeout=PATIENCE_MS)
    command = [sys.executable, "-m", "stocktake", "-w", folder, "desk", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as desk:
        try:
            said = desk.stderr.readline()
            if not (address := re.search(r"http://\S+", said)):
                sys.exit(f"The desk did not start: {said}")
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"),
                    args=["--disable-gpu", "--disable-background-networking", "--disable-lcd-text"],
                )
                page = browser.new_page(base_url=address[0], reduced_motion="reduce")
                page.set_default_timeout(PATIENCE_MS)
                follow_tutorial(page, folder / "reports")
        finally:
            desk.send_signal(signal.SIGINT)
            print(desk.communicate()[1], end="", file=sys.stderr)


if __name__ == "__main__":
    main()
