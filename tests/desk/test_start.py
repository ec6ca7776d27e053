"""Making a workspace at the desk."""

from types import SimpleNamespace

import pytest

from stocktake.cli import main
from stocktake.contracts.config.loading import load_settings
from stocktake.warehouse.folder import Folder

ANSWERS = {"country": "GB", "gwp": "AR4", "timezone": "Europe/London"}


@pytest.fixture
def folder(tmp_path):
    return Folder.open(tmp_path / "not made yet", may_be_new=True)


@pytest.fixture
def desk(open_desk, folder):
    return open_desk(SimpleNamespace(folder=folder))


def test_the_desk_makes_the_workspace_once(desk, folder):
    offer = desk.get("/review")
    assert offer.url.path == "/start" and "United Kingdom" in offer.text
    assert desk.post("/refresh").url.path == "/start" and not folder.root.exists()

    made = desk.post("/start", **ANSWERS, first_year="1990", last_year="2023")
    desk.post("/start", **ANSWERS | {"country": "KE"})

    settings = load_settings(folder.settings)
    assert (settings.country, settings.gwp, settings.years) == ("GB", "AR4", (1990, 2023))
    assert settings.schedule.timezone == "Europe/London"
    assert made.url.path == "/sources" and desk.get("/start").url.path == "/"
    for path in ("factors", "factors/methods", "settings", "settings/reported", "releases"):
        assert desk.get(f"/{path}").status == 200


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"country": ""}, "Choose the country"),
        ({"country": 'GB"\ndask = "tcp://a:1'}, "Choose the country"),
        ({"timezone": "../UTC"}, "Choose the time zone"),
        ({"first_year": "1990"}, "Give both"),
        ({"first_year": "90", "last_year": "2020"}, '"90" is not a year'),
        ({"first_year": "2021", "last_year": "2020"}, "2021, is after the last"),
    ],
)
def test_a_wrong_answer_makes_nothing_and_keeps_the_others(desk, folder, answers, words):
    page = desk.post("/start", **ANSWERS | answers)

    assert words in page.text and not folder.root.exists()
    assert page.find("option", value="AR4", selected=None)


def test_a_workspace_that_lost_its_settings_is_not_made_anew(folder, capsys):
    folder.store.mkdir(parents=True)
    folder.event_log.touch()

    assert main(["desk", "-w", str(folder.root), "--port", "0"]) == 1
    assert "it has no inventory.toml" in capsys.readouterr().err
