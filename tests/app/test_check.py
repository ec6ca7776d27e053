"""`stocktake check`."""

import json

import pytest

from stocktake.cli import main


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "census.csv").write_text(text, encoding="utf-8")
        status = main(["check", "census.csv", "--feed", "livestock", *options])
        return status, *capsys.readouterr()

    return run


def test_it_prints_clean_rows_and_stores_nothing(check, tmp_path):
    text = "Goats (thousands)\nRegion,2023\nNorth,1.5\nSouth,2\nTotal,3.5\n"
    status, out, err = check(text, "--format", "json")
    rows = [(row["year"], row["species"], row["region"], row["head"]) for row in json.loads(out)]
    assert (status, rows) == (0, [(2023, "goats", "North", 1500), (2023, "goats", "South", 2000)])
    assert "2 accepted, 0 held, 1 skipped" in err
    assert [path.name for path in tmp_path.iterdir()] == ["census.csv"]


def test_a_held_row_goes_to_standard_error(check):
    status, out, err = check("period,species,head\n2023,goats,5\n2023,unicorns,7\n")
    assert status == 3
    assert "goats" in out
    assert "unicorns" not in out
    assert "row 3" in err
    assert '"unicorns" is not a known species' in err


def test_a_file_that_cannot_be_read_names_the_setting(check):
    status, out, err = check("species,head\ngoats,5\n")
    assert (status, out) == (3, "")
    assert "constants = { period" in err


def test_it_reads_with_a_sources_settings(check, country):
    country.settings('[sources.census]\nfeed = "livestock"\nconstants = { period = 2003 }')
    options = ("-w", str(country.path), "--format", "csv", "--source")
    status, out, _ = check("species,head\ngoats,5\n", *options, "census")
    assert (status, out.splitlines()[1][:4]) == (0, "2003")
    assert check("species,head\ngoats,5\n", *options, "other")[0] == 1
