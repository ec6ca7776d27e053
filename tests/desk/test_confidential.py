"""Marking figures as confidential at the desk. All figures are made up."""

import io

import openpyxl
import pytest
from forms import Form

from stocktake.contracts.config.loading import load_settings

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_analyses")]

HERD = "period,region,species,head\n"


def test_marks_are_set_and_lifted_and_no_provider_is_sent_anothers_figures(country, open_desk):
    country.settings('[sources.farm]\nfeed = "livestock"')
    country.deliver("farm/a.csv", f"{HERD}2023,North,sheep,83719")
    country.deliver(
        "livestock/a.csv", f"{HERD}2023,North,sheep,500\n2023,South,goats,-7\n2023,South,pigs,9"
    )
    country.refresh()
    desk, before = open_desk(country), country.rows("FROM emissions")
    url = "/settings/confidential"
    stale = Form(desk, url)

    page = Form(desk, url).send(source=["farm"])
    stale.send(source=["livestock"], category="3.A.3")
    both = load_settings(country.folder.settings)
    book = openpyxl.load_workbook(io.BytesIO(desk.client.get("/questions/livestock").content))
    Form(desk, url).send(source=["farm"], category="")

    assert "All figures from farm" in page.text
    assert both.confidential == ("3.A.3",)
    assert [source.confidential for source in both.sources.values()] == [True, True]
    cells = str([list(sheet.values) for sheet in book])
    assert "-7" in cells and "83719" not in cells.replace(",", "")
    after = load_settings(country.folder.settings)
    assert (after.confidential, after.all_sources["livestock"].confidential) == ((), False)
    assert sorted(country.rows("FROM emissions"), key=str) == sorted(before, key=str)
    assert "in force already" in Form(desk, url).send().text
