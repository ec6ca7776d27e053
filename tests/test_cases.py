"""Small made-up inputs with their right results.

A step of a case writes its `files`, refreshes, runs its `commands`, and checks its `expect`. A file
is a text, { text, encoding }, { path }, { sql } to run on a SQLite file, or false to remove it. An
entry of `expect` is a query and its right value. With "or held" the figure may instead be absent
under an error, and with "or flagged" any item may name it.
"""

import re
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from stocktake.cli import main

FOLDER = Path(__file__).with_name("cases")
CASES = {
    f"{path.stem}/{name}": case
    for path in sorted(FOLDER.glob("*.toml"))
    for name, case in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
OPEN = "SELECT count(*) FROM failures WHERE status = 'open' AND file IS NOT NULL AND "
EXCUSES = {
    "or held": OPEN + "severity = 'error'",
    "or flagged": OPEN
    + "(severity = 'error' OR rule NOT IN ('unconfirmed_reading', 'implausible_size'))",
}
NEEDS_EVERY_STEP = re.compile("emissions|totals|memo_items|activity|rule|warning|flagged")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_result(country, name, request):
    case = CASES[name]
    expected = str([step.get("expect") for step in case["step"]])
    is_light = not name.startswith("cases/") and not NEEDS_EVERY_STEP.search(expected)
    if not name.startswith("totals/"):
        request.getfixturevalue("without_emissions" if is_light else "without_analyses")
    country.settings(case.get("header", "") + "\n" + case.get("settings", ""))
    for step in case["step"]:
        for file, content in step.get("files", {}).items():
            write(country, file, content)
        country.refresh()
        for command in step.get("commands", ()):
            words = [str(country.one(w)) if w.startswith("select ") else w for w in command]
            assert main([*words, "-w", str(country.path)]) in (0, 3) or step.get("may_refuse")
        for query, right, *excuse in step.get("expect", ()):
            found = country.one(query)
            may_be_excused = excuse == ["or flagged"] or (excuse and found is None)
            if may_be_excused and country.one(EXCUSES[excuse[0]]):
                continue
            if type(right) in (int, float):
                right = pytest.approx(right, rel=1e-6)
            assert found == (None if right == "NULL" else right), query


def write(country, name, content):
    if content is False:
        (country.path / name).unlink()
    elif isinstance(content, str):
        country.write(name, content.encode())
    elif "path" in content:
        country.write(name, (FOLDER / content["path"]).read_bytes())
    elif "sql" in content:
        with closing(sqlite3.connect(country.path / name)) as database:
            database.executescript(content["sql"])
    else:
        country.write(name, content["text"].encode(content["encoding"]))
