"""A steward's changes of settings, parameters and sources."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.analysis.verify import verify
from stocktake.contracts.config.rewriting import rewritten
from stocktake.contracts.edits import NewFile, ParameterEdit, SettingEdit, from_json, to_json
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.deciding import decide, preview
from stocktake.pipeline.editing import parameter_rows, stated
from stocktake.warehouse.review.decisions import Request

pytestmark = pytest.mark.usefixtures("without_analyses")

SHEEP = "period,species,head\n2020,sheep,1000\n"
FACTOR = {"name": "enteric_factor", "item": "sheep", "unit": "kg/head/yr", "source": "A trial"}
ENTERIC = "SELECT sum(tonnes) FROM emissions WHERE category LIKE '3.A%'"


def change(country, *edits, files=(), who="Ann"):
    request = Request("change", edits=edits, files=files, summary="A change")
    return decide(country.folder, [request], who, "A test")


def test_a_setting_and_a_factor_are_foreseen_saved_and_undone(country):
    country.settings('# Ours.\ncountry = "NA"  # Namibia\n\n[traits]\ntemperature = 21  # Mean.\n')
    text = country.folder.settings.read_text()
    country.deliver("livestock/census.csv", SHEEP).refresh()
    edits = (SettingEdit(("gwp",), None, "AR4"), ParameterEdit((), (FACTOR | {"value": "8.5"},)))
    assert from_json(to_json(edits)) == edits

    [foreseen] = preview(country.folder, [Request("change", edits=edits)])
    assert country.folder.settings.read_text() == text
    [made] = change(country, *edits).changes
    assert (foreseen.before, foreseen.after) == pytest.approx((made.before, made.after))
    assert country.one(ENTERIC) == pytest.approx(8.5)
    assert country.one("SELECT sum(co2e_tonnes) FROM emissions WHERE category LIKE '3.A%'") == 212.5
    assert set(text.splitlines()) < set(country.folder.settings.read_text().splitlines())
    assert country.rows("SELECT who, action FROM decisions") == [("Ann", "change")]

    for late in (SettingEdit(("gwp",), None, "AR6"), ParameterEdit((), (FACTOR | {"value": "7"},))):
        with pytest.raises(StocktakeError, match="Ann changed it on"):
            change(country, late, who="Ben")
    [back] = country.decide("undo", 1).changes
    assert back.after == pytest.approx(made.before)
    assert country.folder.settings.read_text().split() == text.split()
    assert not parameter_rows(country.folder)


def test_a_preview_tells_of_a_factor_that_would_be_missing(country):
    country.deliver("livestock/census.csv", SHEEP).refresh()
    told = []
    tier_2 = SettingEdit(("methods", "enteric"), None, "intake")
    [foreseen] = preview(country.folder, Request("change", edits=(tier_2,)), told.append)
    assert foreseen.difference < 0
    assert told and all("not estimated" in text for text in told)


def test_a_row_is_changed_in_its_own_file_and_notation(country):
    lines = [
        "Facteurs de l'élevage",
        "Name;Item;Value;Unit;Source",
        "# Checked in May",
        'enteric_factor;sheep;6,5;kg/head/yr;"A; trial"',
        "enteric_factor;goats;4,25;kg/head/yr;A trial",
    ]
    country.write("parameters/own.csv", "\r\n".join(lines).encode("cp1252"))
    country.deliver("livestock/census.csv", SHEEP).refresh()
    old = parameter_rows(country.folder)["parameters/own.csv", 4]
    assert old == FACTOR | {"value": "6.5", "source": "A; trial"}
    change(country, ParameterEdit((old,), (old | {"value": "7.125", "note": "Newer"},)))
    assert country.one(ENTERIC) == pytest.approx(7.125)
    lines[1] += ";note"
    lines[3] = 'enteric_factor;sheep;7,125;kg/head/yr;"A; trial";Newer'
    written = (country.path / "parameters/own.csv").read_bytes().decode("utf-8-sig")
    assert written == "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (SettingEdit(("dask",), None, "tcp://localhost:1"), "Addresses"),
        (SettingEdit(("notify", "webhook"), None, "http://localhost/"), "Addresses"),
        (
            SettingEdit(("sources", "b"), None, {"feed": "livestock", "url": "http://a/"}),
            "Addresses",
        ),
        (SettingEdit(("sources", "a", "query"), None, "SELECT 2"), "Addresses"),
        (SettingEdit(("sources", "a"), {"feed": "livestock"}, None), "Addresses"),
        (SettingEdit((), {}, {"sources": {"a": {"database": "b.sqlite"}}}), "Addresses"),
        (SettingEdit(("gwp",), None, "AR9"), "AR5"),
        (SettingEdit(("methods", "enteric"), None, "guess"), "guess|enteric"),
        (SettingEdit(("gwp",), "AR4", "AR6"), "edited in the workspace's files"),
        (SettingEdit(("gwp",), None, None), "already in force"),
        (ParameterEdit((), (FACTOR | {"value": "much"},)), "much"),
        (ParameterEdit((), (FACTOR | {"value": "5", "source": "=A1"},)), "formula"),
    ],
)
def test_a_refused_change_leaves_the_files_alone(country, edit, cause):
    country.settings('[sources.a]\nfeed = "livestock"\ndatabase = "a.sqlite"\nquery = "SELECT 1"')
    text = country.folder.settings.read_text()
    assert stated(country.folder, ("sources",)) == {"a": {"feed": "livestock"}}
    with pytest.raises(StocktakeError, match=cause):
        change(country, edit)
    assert country.folder.settings.read_text() == text
    assert not parameter_rows(country.folder)


def test_a_source_is_added_read_again_in_its_place_and_taken_back(country, tmp_path):
    first = tmp_path / "census.csv"
    first.write_text("period,species,head\n2019,sheep,9\n2020,sheep,10\n")
    herd = "SELECT year, sum(head) FROM livestock GROUP BY ALL ORDER BY year"
    source = SettingEdit(("sources", "office"), None, {"feed": "livestock"})
    files = (NewFile("office", first),)
    foreseen = preview(country.folder, [Request("change", edits=(source,), files=files)])
    made = change(country, source, files=files).changes
    assert [each.after for each in foreseen] == pytest.approx([each.after for each in made])
    assert country.rows(herd) == [(2019, 9), (2020, 10)]
    assert country.refresh().deliveries == 0

    country.decide("undo", 1)
    assert country.refresh().deliveries == 0
    assert not country.rows(herd) + country.failures() + country.failures("warning")

    change(country, source, files=files)
    country.deliver("office/later.csv", "period,species,head\n2020,sheep,11000\n").refresh()
    thousands = SettingEdit(("sources", "office", "units"), None, {"head": "1000 head"})
    foreseen = preview(country.folder, [Request("change", edits=(thousands,), files=files)])
    outcome = change(country, thousands, files=files)
    assert [each.after for each in foreseen] == pytest.approx([c.after for c in outcome.changes])
    assert country.rows(herd) == [(2019, 9000), (2020, 11000)]
    goats = SettingEdit(("sources", "office", "labels", "species", "sheep"), None, "goats")
    change(country, goats)
    country.decide("undo", outcome.decisions[0])
    assert country.rows(herd) == [(2019, 9), (2020, 11000)]
    assert country.rows("SELECT DISTINCT species FROM livestock") == [("goats",)]
    assert verify(country.folder).is_confirmed


WRITTEN = """# The first comment.
country = "NA"  # The second.
editions = { livestock = 2019 }
traits.temperature = 21

[sources.a]  # The third.
feed = "livestock"
labels.species = { Ovins = "sheep" }
labels.region.Nord = "North"
units = { head = "head" }

[methods]
enteric = "tier1"

[sources."b c"]
feed = "fuel_sales"

[sources."b c".keep]
Flow = ["Sales"]
"""
PATHS = [
    *[("gwp",), ("editions", "soils"), ("editions", "livestock"), ("traits", "development")],
    *[("traits", "temperature"), ("methods", "enteric"), ("notation", "3.C", "key")],
    *[("sources", "a", *rest) for rest in (("totals",), ("units", "head"), ("skip", "x y"))],
    *[("sources", "a", "labels", label, "Ovins") for label in ("species", "region", "unit")],
    *[("sources", "a", "labels", "region", "Nord"), ("sources", "new", "feed")],
    *[("sources", "b c", *rest) for rest in (("range",), ("keep", "Flow"), ("keep", "Year"))],
]
VALUES = st.none() | st.integers(0, 9) | st.text("a\"'\\#\n]ǁ", max_size=4) | st.just(["a", "b"])


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(PATHS), VALUES), max_size=5))
def test_any_run_of_edits_can_be_written_and_keeps_the_comments(edits):
    from stocktake.pipeline.editing import _put

    text = WRITTEN
    for path, value in edits:
        document = tomllib.loads(text)
        _put(document, path, value)
        text = rewritten(text, document)
        assert tomllib.loads(text) == document
    assert all(comment in text for comment in ("The first", "The second", "The third"))
