"""One small workspace for all the desk's tests, a steward who reads its pages, and a browser."""

import asyncio
import io
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from html.parser import HTMLParser
from urllib.parse import urljoin

import httpx
import openpyxl
import pytest

from stocktake.desk.application import create_app
from stocktake.desk.guard import Address
from support import Country, need

ORIGIN = "http://127.0.0.1:8765"
QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
PATIENCE_MS = 180_000
UNLABELLED = """
    [...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
        .filter((each) => !each.labels.length && !each.ariaLabel).map((each) => each.name)
"""
HERD = "period,species,head\n"
SALES = """
    period,product,channel,quantity,unit
    2023-01,diesel,mining,100,t
    2023-02,diesel,mining,110,t
    2023-03,diesel,mining,-5,t
    2023-04,diesel,mining,12O,t
    2023-01,dissel,road,40,t
    2023-02,dissel,road,50,t
    2023-01,<script>alert(1)</script>,road,1,t
    2023-01,petrol,road,=1+1,t
"""


class Page(HTMLParser):
    """What a page shows, and what its forms would send."""

    def __init__(self, response):
        super().__init__()
        self.status, self.url, self.headers = response.status_code, response.url, response.headers
        self.html = response.text if "html" in response.headers.get("content-type", "") else ""
        self.elements, self._texts = [], []
        self.feed(self.html)
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._texts.append(" " * (tag in ("td", "th", "small", "b", "p")))

    def handle_data(self, data):
        self._texts.append(data)

    def find(self, tag, **wanted):
        return [a for t, a in self.elements if t == tag and wanted.items() <= a.items()]

    def value(self, name):
        return self.find("input", name=name)[0]["value"]

    @property
    def links(self):
        found = (a.get("href") or a.get("data-load") for _, a in self.elements)
        return {urljoin(str(self.url), each).partition("#")[0] for each in found if each}


class Desk:
    def __init__(self, country, address=None):
        self.country = country
        self.app = create_app(country.folder, address or Address())
        self.client = httpx.Client(
            transport=httpx.MockTransport(lambda request: asyncio.run(self._answer(request))),
            base_url=ORIGIN,
            headers={"Origin": ORIGIN},
            follow_redirects=True,
        )

    async def _answer(self, request):
        response = await httpx.ASGITransport(self.app).handle_async_request(request)
        content = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=content)

    def get(self, path):
        return Page(self.client.get(path))

    def post(self, path, files=None, **fields):
        return Page(self.client.post(path, data=fields, files=files))

    def decide(self, action, subject, back="/", **fields):
        fields = {"who": "A steward", "reason": "A test"} | fields
        return self.post("/decide", action=action, subject=subject, back=back, **fields)

    def item(self, value):
        [found] = [each for each in self.country.failures() if each["value"] == value]
        return found["failure"]


def two_sheets():
    book = openpyxl.Workbook()
    book.remove(book.active)
    for year, head in ((2022, 30), (2023, 40)):
        sheet = book.create_sheet(f"Year {year}")
        for row in (["period", "species", "head"], [year, "horses", 5], [year, "Zorbs", head]):
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("desk") / "country")
    herds = "2022,sheep,900\n2023,sheep,1000\n2023,cattle,100\n2023,goats,7\n2023,camels,3\n"
    country.deliver("livestock/census.csv", HERD + herds).refresh()
    revised = "2022,sheep,900\n2023,sheep,1050\n2023,cattle,80\n2023,goats,7\n"
    country.deliver("livestock/census.csv", HERD + revised)
    country.deliver("livestock/sheets.xlsx", two_sheets())
    country.deliver("poultry/broken.xlsx", "<html>Please sign in</html>")
    country.deliver("fuel_sales/sales.csv", SALES).refresh()
    return country


@pytest.fixture
def open_desk(workspace, tmp_path):
    """Open a desk on a copy of the workspace, or on another."""

    def opened(country=None, address=None):
        return Desk(country or Country(shutil.copytree(workspace.path, tmp_path / "copy")), address)

    return opened


@pytest.fixture
def desk(open_desk):
    return open_desk()


@contextmanager
def serving(folder):
    """Run `stocktake desk` and give its address. It must end well, and log nothing."""
    command = [sys.executable, "-m", "stocktake", "-w", folder, "desk", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as desk:
        try:
            yield re.search(r"http://\S+", desk.stderr.readline())[0]
        finally:
            desk.send_signal(signal.SIGINT)
            _, logged = desk.communicate()
    assert (logged, desk.returncode) == ("", 0)


@pytest.fixture
def browse(monkeypatch):
    """Give a function that opens a folder's desk in Chromium. Each call is another steward."""
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium")
    need(chromium, "needs chromium")
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    expect.set_options(timeout=PATIENCE_MS)
    addresses, complaints = {}, []

    def complain(message):
        if "the server responded with a status of 4" not in message.text:  # A refusal.
            complaints.append(message.text)

    def opened(folder):
        if folder not in addresses:
            addresses[folder] = desks.enter_context(serving(folder))
        page = browser.new_page(base_url=addresses[folder], reduced_motion="reduce")
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("console", complain)
        page.set_default_timeout(PATIENCE_MS)
        return page

    with ExitStack() as desks, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield opened
    assert complaints == []


@pytest.fixture
def fits():
    """Give a check that a browser's page fits a phone, and that each control has a label."""

    def check(page):
        size = page.viewport_size
        page.set_viewport_size({"width": 380, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") == 380
        page.set_viewport_size(size)
        assert page.evaluate(UNLABELLED) == []

    return check
