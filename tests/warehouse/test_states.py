"""The states of a figure are one enum, and SQL that spells a state out must agree with it."""

import re
from pathlib import Path

import pytest

from stocktake.warehouse.facts.states import State

ROOT = Path(__file__).parents[2]
FOLDERS = ("analysis", "app", "benchmarks", "pipeline", "quality", "warehouse")

TEXT = r"'\w*'"
IN_SQL = re.compile(
    rf"""\bstate(?:,\ {TEXT}\))?\s+(?:=|<>|IS\ (?:NOT\ )?DISTINCT\ FROM|(?:NOT\ )?IN)\s+
             (?:{TEXT}|\((?:{TEXT},?\s*)+\))
       | {TEXT}\ AS\ state\b""",
    re.VERBOSE,
)
IN_A_FETCHED_ROW = re.compile(r"""\["state"\] (?:==|!=|in|not in) (?:"\w+"|\([^)]*\))""")


def states_in(source):
    """Return the words that some source code compares with, or assigns to, a figure's state."""
    in_sql = [re.findall(r"'(\w+)'", found) for found in IN_SQL.findall(source)]
    in_rows = [re.findall(r'"(\w+)"', found)[1:] for found in IN_A_FETCHED_ROW.findall(source)]
    return {word for words in in_sql + in_rows for word in words}


@pytest.mark.parametrize(
    "source",
    [
        "WHERE f.state = 'lost'",
        "state IS DISTINCT FROM 'lost'",
        "coalesce(f.state, '') NOT IN ('lost',\n 'lost')",
        "SELECT fact, 'lost' AS state",
        'if fact["state"] == "lost":',
    ],
)
def test_each_way_of_writing_a_state_is_found(source):
    assert states_in(source) == {"lost"}


def test_every_state_that_the_code_spells_out_is_in_the_enum():
    paths = [p for f in FOLDERS for p in (ROOT / f).rglob("*") if p.suffix in (".py", ".sql")]
    found = {
        (path.relative_to(ROOT).as_posix(), state)
        for path in paths
        for state in states_in(path.read_text(encoding="utf-8"))
    }

    assert ("warehouse/publish/views.sql", "corrected") in found
    assert sorted((path, state) for path, state in found if state not in set(State)) == []


def test_the_views_describe_a_figure_in_the_words_of_its_state(country):
    country.deliver(
        "livestock/census.csv",
        "period,species,head\n2022,sheep,-5\n2023,sheep,10\n2023,sheep,11\n2023,goats,7\n",
    ).refresh()

    assert country.rows('SELECT counts_as, outcome FROM figures_history ORDER BY "row"') == [
        ("held", "broke its contract"),
        ("held", "repeats a key of its own file"),
        ("held", "repeats a key of its own file"),
        ("accepted", "is in force"),
    ]
