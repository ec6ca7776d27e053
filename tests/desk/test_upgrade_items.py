"""The items that an upgrade raises, decided at the desk."""

import shutil

import pytest

from stored_workspaces import STORED
from support import Country

pytestmark = pytest.mark.slow
SHEEP = "SELECT sum(head) FROM livestock WHERE species = 'sheep' AND year = 2023"


@pytest.fixture
def upgraded(tmp_path, reader_without_scales):
    shutil.unpack_archive(STORED / "layouts-1.zip", tmp_path)
    reader_without_scales()
    return Country(tmp_path)


def items(country):
    query = """SELECT failure FROM failures
        WHERE status = 'open' AND rule IN ('reading_changed', 'recalculated') ORDER BY rule"""
    return [name for (name,) in country.rows(query)]


def test_a_steward_sees_both_readings_and_uses_the_new_one(upgraded, open_desk):
    desk = open_desk(upgraded)
    early = desk.post("/preview", action="withdraw", subject="1")
    assert "Refresh to see the effect" in early.text
    upgraded.refresh()
    [item] = items(upgraded)

    page = desk.get(f"/review/{item}")
    assert "Sheep, E6 214,000 head (sheep, South) for 2023 214 head (sheep, South)" in page.text
    assert "stocktake review" not in page.text
    keep, use, _ = (choice["value"] for choice in page.find("input", name="action"))
    desk.decide(use, item)

    assert (keep, upgraded.one(SHEEP), items(upgraded)) == ("accept", 121 + 214, [])


def test_figures_that_moved_can_be_accepted(upgraded, open_desk):
    upgraded.folder.current.unlink()
    upgraded.refresh()
    desk = open_desk(upgraded)

    activity, emissions = items(upgraded)
    assert "it was 214,000 head, and is now 214 head" in desk.get(f"/review/{activity}").text
    assert "An upgrade changed emissions" in desk.get(f"/review/{emissions}").text
    desk.decide("accept", [activity, emissions])

    assert items(upgraded) == []
