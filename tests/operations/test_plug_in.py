"""The manual's example plug-in, installed as a user would install it. The figures are made up."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import CENSUS, environment
from uv import find_uv_bin

from stocktake import StocktakeError
from stocktake.quality.queries import QueryCheck
from stocktake.warehouse.query import reading
from stocktake.warehouse.snapshots import calculation
from support import Country

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[2] / "docs" / "example-sector"
ORE = """Year,Mineral,Works,Calcined,Unit
2022,Trona ore,North,100,kt
2023,Trona ore,North,110,kt
2023,Trona ore,,20,kt
"""
WITH_IT = """
import json, sys
from stocktake.cli import main
from support import Country

country = Country(sys.argv[1])
country.refresh()
for command in sys.argv[2:]:
    assert main([*command.split(), "-w", sys.argv[1]]) == 0, command
print(json.dumps({
    "tonnes": country.rows("SELECT year, tonnes FROM emissions WHERE category = '2.B.7'"),
    "plug_ins": country.rows("SELECT plug_ins FROM snapshots"),
    "warnings": {each["rule"]: each["message"] for each in country.failures("warning")},
}))
"""


def install(source, target):
    shutil.rmtree(target, ignore_errors=True)
    command = [find_uv_bin(), "pip", "install", "--offline", "--no-deps", "--no-cache"]
    subprocess.run([*command, "--python", sys.executable, "--target", target, source], check=True)


def refreshed(workspace, site, *commands):
    path = os.pathsep.join([str(site), str(Path(__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, "-c", WITH_IT, workspace, *commands],
        env=environment(site.parent, PYTHONPATH=path),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    *printed, last = done.stdout.splitlines()
    return "\n".join(printed), json.loads(last)


def test_a_plug_in_adds_a_feed_a_method_and_a_check_and_its_version_is_kept(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    install(source, site)
    country = Country(tmp_path / "country").deliver("calcined_ore/works.csv", ORE)
    commands = ("explain --year 2022 --category 2.B.7", "uncertainty", "verify", "report")

    printed, found = refreshed(country.path, site, *commands)

    assert dict(found["tonnes"]) == pytest.approx({2022: 8730, 2023: 11349})  # 0.9 x 0.097 a tonne.
    assert found["plug_ins"] == [["stocktake-soda-ash 1.0.0"]]
    assert "In 2023, 20,000 t of ore names no works" in found["warnings"]["works_not_named"]
    assert "Equation 3.14" in printed
    assert "works.csv" in printed

    project = source / "pyproject.toml"
    project.write_text(project.read_text().replace("1.0.0", "1.1.0"))
    install(source, site)
    _, later = refreshed(country.path, site)
    assert later["plug_ins"] == [["stocktake-soda-ash 1.0.0"], ["stocktake-soda-ash 1.1.0"]]

    with pytest.raises(StocktakeError, match=r"calcined_ore.*Install stocktake-soda-ash 1\.1\.0"):
        country.refresh()  # This process lacks the plug-in.


def test_a_plug_in_that_has_gone_is_an_error_until_that_is_accepted(
    tmp_path, monkeypatch, without_analyses
):
    country = Country(tmp_path).deliver("livestock/census.csv", CENSUS.format(1000))
    with monkeypatch.context() as patch:
        patch.setattr(calculation, "plug_ins", lambda: {"national-methods": "2.0"})
        country.refresh()

    assert country.deliver("livestock/census.csv", CENSUS.format(1001)).refresh().errors == 1
    [item] = country.failures()
    assert "national-methods 2.0 is no longer installed" in item["message"]
    country.decide("accept", item)
    assert country.one("SELECT status FROM snapshots WHERE is_latest") == "clean"


@pytest.mark.parametrize(
    ("query", "message", "said"),
    [
        ("FROM emissions", "", "reads emissions"),
        ("FROM livestock WHERE heads > 1", "", "cannot run"),
        ("FROM livestock", "{heads}", "cannot run"),
    ],
)
def test_a_faulty_check_is_named(herd, query, message, said):
    rule = QueryCheck(name="own", feed="livestock", query=query, message=message, fix="").rule()
    with reading(herd.folder) as db, pytest.raises(StocktakeError, match=f"own {said}"):
        rule.metric(db)


@pytest.fixture(scope="module")
def herd(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("herd"))
    country.deliver("livestock/census.csv", CENSUS.format(1000)).refresh()
    return country
