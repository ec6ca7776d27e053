"""Why an inventory changed, what a trial would change, and releases."""

import csv
import io
import math
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from stocktake.analysis.compare import recalculations
from stocktake.analysis.compare.diff import EVERY_DELIVERY, diff
from stocktake.analysis.compare.whatif import Trial, what_if
from stocktake.analysis.explain.tracing import Figure, explain
from stocktake.cli import main
from stocktake.contracts.edits import SettingEdit
from stocktake.contracts.errors import StocktakeError
from stocktake.methods.engine.registry import all_methods
from stocktake.pipeline.releases import release
from stocktake.warehouse import tables
from support import Country, reference

pytestmark = pytest.mark.slow

HEADER = "name,item,value,unit,source\n"
FACTOR = HEADER + "enteric_factor,sheep,6,kg/head/yr,Trial\n"
INTAKE = "feed_intake,sheep,400,kg/head/yr,Trial\nmethane_yield,sheep,6.5,%,Trial\n"
BY_INTAKE = 400 * 18.45 * 0.065 / 55.65


def census(country, north, south=500):
    rows = f"period,species,region,head\n2023,sheep,North,{north}\n2023,sheep,South,{south}"
    return country.deliver("livestock/census.csv", rows)


def parts(found, category="3.A.2"):
    rows = found.changes[found.changes["category"] == category]
    return dict(zip(rows["cause"], rows["co2e_change"], strict=True))


def reasons(found, cause):
    return [reason.text for reason in found.reasons if reason.cause == cause]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    country = census(Country(tmp_path_factory.mktemp("plain")), 1000)
    country.first = country.refresh().snapshot
    return country


@pytest.fixture
def start(plain, tmp_path):
    country = Country(shutil.copytree(plain.path, tmp_path / "start"))
    country.first = plain.first
    return country


@pytest.fixture(scope="module")
def changed(plain, tmp_path_factory):
    """All five causes at once, after a release."""
    country = Country(shutil.copytree(plain.path, tmp_path_factory.mktemp("changed") / "w"))
    release(country.folder, "BTR 1", "Compiler")
    census(country, 1200, -800).write("parameters/own.csv", FACTOR + INTAKE)
    country.settings('gwp = "AR4"\nmethods.enteric = "intake"').refresh()
    country.decide("correct", country.failures()[0], value="800")
    return country


def test_each_cause_gets_its_share_and_is_named(changed):
    found = diff(changed.folder, "BTR 1", "latest")

    assert parts(found) == approx(
        {
            "data": 200 * 5 * 28 / 1000,
            "decisions": 300 * 5 * 28 / 1000,
            "parameters": 2000 * (6 - 5) * 28 / 1000,
            "method": 2000 * (BY_INTAKE - 6) * 28 / 1000,
            "gwp": 2000 * BY_INTAKE * (25 - 28) / 1000,
        }
    )
    [delivery] = reasons(found, "data")
    assert delivery.startswith("delivery 2: livestock/census.csv")
    assert reasons(found, "decisions") == ["decision 1: correct by steward, livestock (A test)"]
    assert reasons(found, "parameters") == ["enteric_factor, sheep: 5 → 6 kg/head/yr (Trial)"]
    assert reasons(found, "method") == ["methods.enteric: not set → intake"]
    assert reasons(found, "gwp") == ["gwp: AR5 → AR4"]


@pytest.mark.parametrize(("names", "sign"), [(("BTR 1", "latest"), 1), (("latest", "BTR 1"), -1)])
def test_the_parts_add_up_to_the_recalculation_in_either_direction(changed, names, sign):
    found = diff(changed.folder, *names)

    added = found.changes.groupby(["year", "category", "gas"])["co2e_change"].agg(math.fsum)
    whole = changed.rows("SELECT year, category, gas, co2e_change FROM recalculations")
    assert added.to_dict() == approx({row[:3]: sign * row[3] for row in whole if row[3]}, abs=1e-8)
    [total] = found.totals.to_dict("records")
    assert total["after"] - total["before"] == approx(added.sum(), rel=1e-14)
    assert set(parts(found)) >= {"data", "method", "gwp"}


def test_the_command_keeps_data_apart_from_words(changed, capsys):
    assert main(["diff", "-w", str(changed.path), "BTR 1", "latest", "--format", "csv"]) == 0

    data, words = capsys.readouterr()
    rows = list(csv.DictReader(io.StringIO(data)))
    assert list(rows[0]) == ["year", "category", "gas", "cause", "co2e_change"]
    assert all(row["cause"] and float(row["co2e_change"]) for row in rows)
    assert "livestock/census.csv" in words


def test_a_snapshot_does_not_differ_from_itself(changed):
    found = diff(changed.folder, "latest", "latest")

    assert found.changes.empty and not found.reasons


def test_a_steward_who_brings_an_earlier_snapshot_back_is_the_cause(start):
    revised = census(start, 1200).refresh().snapshot
    assert start.decide("withdraw", 2).summary.snapshot == start.first

    assert parts(diff(start.folder, revised, "latest")) == approx({"decisions": -200 * 5 * 0.028})


def test_an_edition_is_a_method_and_a_trial_of_it_foretells_the_diff(start, tmp_path):
    (tmp_path / "own.csv").write_text(FACTOR)
    trial = Trial([tmp_path / "own.csv"], editions={"livestock": 2019, "soils": 2019}, gwp="AR6")
    before = start.folder.event_log.read_bytes()
    tried = what_if(start.folder, trial)
    assert start.folder.event_log.read_bytes() == before

    start.write("parameters/own.csv", FACTOR)
    start.settings('gwp = "AR6"\neditions = {livestock = 2019, soils = 2019}').refresh()

    found = diff(start.folder, start.first, "latest")
    assert set(parts(found, "3.D.1.c")) == {"method", "gwp"}
    assert parts(found)["parameters"] == approx(1500 * 0.028)
    pd.testing.assert_frame_equal(tried.changes, found.changes)
    assert tried.reasons == found.reasons


def test_changed_code_is_the_method_and_leaves_the_data_its_own_share(start, monkeypatch):
    def equation(population, enteric_factor):
        return population * enteric_factor / 500

    method = all_methods()["enteric_tier1"]
    steps = (*method.steps[:-1], replace(method.steps[-1], equation=equation))
    monkeypatch.setitem(all_methods(), method.name, replace(method, version=99, steps=steps))
    census(start, 1200).refresh()

    found = diff(start.folder, start.first, "latest")

    assert parts(found) == approx({"data": 200 * 10 * 0.028, "method": 1500 * 5 * 0.028})
    assert reasons(found, "method") == [f"enteric_tier1: version {method.version} → 99"]


def test_a_trial_row_replaces_the_countrys_own(changed, tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "feed_intake,sheep,600,kg/head/yr,New\n" + INTAKE[39:])
    (tmp_path / "b.csv").write_text(HEADER + "feed_intake,goats,600,kg/head/yr,New\n")

    found = what_if(changed.folder, Trial([tmp_path / "a.csv", tmp_path / "b.csv"]))

    assert parts(found) == approx({"parameters": 2000 * BY_INTAKE / 2 * 0.025})
    [note] = found.notes
    assert note == "trial/b.csv, row 2: no emission rests on this feed_intake."


def test_a_trial_that_loses_a_figure_says_so(plain):
    found = what_if(plain.folder, Trial(methods={"enteric.sheep": "intake"}))

    assert any("feed_intake" in note for note in found.notes)
    assert "no longer estimated" in found.notes[-1] and "3.A.2 sheep" in found.notes[-1]


def test_a_faulty_trial_is_refused(plain, tmp_path):
    (tmp_path / "own.csv").write_text(FACTOR.replace("kg/head/yr", "g/day"))
    for trial, words in (
        (Trial([tmp_path / "own.csv"]), r"own\.csv, row 2: enteric_factor is in kg/head/yr"),
        (Trial([tmp_path / "none.csv"]), "is not a CSV file"),
        (Trial(methods={"enteric": "intak"}), 'Did you mean "intake"'),
        (Trial(editions={"cows": 2019}), r"editions\.cows"),
    ):
        with pytest.raises(StocktakeError, match=words):
            what_if(plain.folder, trial)


def test_a_release_is_published_and_is_for_good(changed, plain):
    assert changed.rows("SELECT release, snapshot, who FROM releases") == [
        ("BTR 1", plain.first, "Compiler")
    ]
    assert changed.one("SELECT snapshot FROM snapshots WHERE release = 'BTR 1'") == plain.first
    for name in ("btr 1", "latest", plain.first[:6], "", "two\nlines"):
        with pytest.raises(StocktakeError, match=r"another name|one line"):
            release(changed.folder, name, "Compiler")


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("livestock/more.csv", "period,species,head\n2023,goats,-1", "provisional"),
        (
            "fuel_sales/half.csv",
            "period,product,channel,quantity,unit\n2023-01,diesel,road,5,t",
            "2023 is incomplete: some of 1.A.3",
        ),
        ("livestock/old.csv", "period,species,head\n2022,pigs,1", "2022 is incomplete: no figure"),
    ],
)
def test_an_unfinished_snapshot_is_released_only_with_a_reason(start, capsys, name, rows, words):
    start.deliver(name, rows).refresh()
    call = ["release", "-w", str(start.path), "2026", "--by", "Compiler"]

    assert main(call) == 1
    assert words in capsys.readouterr().err and not start.rows("FROM releases")
    assert main([*call, "--reason", "Due today"]) == 0
    assert start.one("SELECT reason FROM releases") == "Due today"


def test_a_release_is_of_the_snapshot_that_was_seen(start):
    start.write("parameters/own.csv", FACTOR)

    made = release(start.folder, "BTR 1", "Compiler")

    assert made.snapshot == start.first and "not in this release" in made.notes[-1]
    assert start.one("SELECT change_pct FROM recalculations WHERE category = '3.A.2'") == approx(20)


def test_italys_table_8_comes_out():
    cells = pd.read_csv(reference("oracles/italy_crt_2025/italy_2022_cells.csv"))
    sheet = cells[cells["sheet"].str.startswith("Table8s1")].pivot(
        index="row", columns="column", values="value"
    )
    sectors = sheet[sheet["B"].str.match(r"[1-5]\.\s", na=False)]
    rows, printed = [], {}
    for _, row in sectors.iterrows():
        for gas, columns in {"CO2": "CDEFGH", "CH4": "IJKLMN", "N2O": "OPQRST"}.items():
            previous, latest, *results = pd.to_numeric(row[list(columns)], errors="coerce")
            if not math.isnan(latest):
                rows.append((row["B"][0], gas, previous, latest))
                printed[row["B"][0], gas] = results
    [total] = cells.query("sheet == 'Summary2' and row == 72 and column == 'K'")["value"]
    f_gases = float(total) - sum(row[3] for row in rows)  # They are on another sheet.
    db = tables.connect()
    db.execute("CREATE SCHEMA store; CREATE TABLE t (category TEXT, gas TEXT, a DOUBLE, b DOUBLE)")
    db.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", [*rows, ("2", "F", f_gases, f_gases)])
    db.execute("""
        CREATE VIEW store.national_results AS
        SELECT snapshot, snapshot = 'b' AS is_latest, false AS memo, 2022 AS year, category, gas,
               co2e_tonnes
        FROM t UNPIVOT (co2e_tonnes FOR snapshot IN (a, b))
    """)
    db.execute(recalculations.SCHEMA)
    db.execute("INSERT INTO store.releases (release, snapshot, is_last) VALUES ('2024', 'a', true)")

    ours = db.execute("""
        SELECT category, gas, co2e_change, change_pct,
               coalesce(impact_pct_without_land_use, 'nan'), impact_pct
        FROM recalculations WHERE gas <> 'F'
    """).fetchall()

    assert len(ours) == 15
    for category, gas, *results in ours:
        assert results == approx(printed[category, gas], rel=1e-6, abs=1e-8, nan_ok=True)


def test_a_filled_year_says_so_and_a_technique_of_filling_is_a_method(start):
    old = "period,species,region,head\n2021,sheep,North,400\n2021,sheep,South,100"
    start.deliver("livestock/old.csv", old)
    filled = start.refresh().snapshot
    start.settings('[[filling]]\nfeed = "livestock"\ntechnique = "none"').refresh()

    tree = explain(start.folder, Figure(2022, "3.A"), filled).tree

    inputs = [node for _, node in tree.walk() if node.kind == "input"]
    assert sum(node.value for node in inputs) == approx(1000)
    assert all(node.note.startswith("not reported: filled in (interpolat") for node in inputs)
    cells = {node.file for _, node in tree.walk() if node.kind == "figure"}
    assert cells == {"old.csv", "census.csv"}
    assert parts(diff(start.folder, filled, "latest")) == approx({"method": -1000 * 5 * 0.028})


def test_each_delivery_gets_its_own_amount_and_a_change_is_named_by_its_summary(plain, tmp_path):
    country = Country(shutil.copytree(plain.path, tmp_path / "w"))
    first = country.one("SELECT snapshot FROM snapshots WHERE is_latest")
    head = "period,region,species,head\n"
    country.deliver("livestock/east.csv", f"{head}2023,East,sheep,100\n").refresh()
    country.deliver("livestock/far.csv", f"{head}2024,East,sheep,30\n")
    country.deliver("livestock/west.csv", f"{head}2023,West,sheep,7\n")
    sales = "period,product,channel,quantity,unit,basis\n2023,diesel,road,1,TJ,net\n"
    country.deliver("fuel_sales/sales.csv", sales).refresh()
    edit = SettingEdit(("gwp",), None, "AR4")
    country.decide("change", edits=(edit,), summary="Use the older warming potentials")
    per_head, diesel = (
        country.one(f"""SELECT sum(co2e_tonnes) FROM emissions_history WHERE {which}
            AND snapshot IN (SELECT snapshot FROM snapshots WHERE gwp = 'AR5')""")
        for which in ("region = 'West'", "item = 'diesel'")
    )
    per_head /= 7

    found = diff(country.folder, first, "latest", measured=EVERY_DELIVERY)

    files = dict(country.rows("SELECT delivery, file FROM deliveries"))
    assert {files[r.delivery]: r.changes for r in found.reasons if r.delivery} == {
        "east.csv": {2023: approx(100 * per_head)},
        "far.csv": {2024: approx(30 * per_head)},
        "west.csv": {2023: approx(7 * per_head)},
        "sales.csv": {2023: approx(diesel)},
    }
    assert found.totals["data"].sum() == approx(137 * per_head + diesel)
    assert reasons(found, "gwp") == [
        "decision 1: Use the older warming potentials, by steward (A test)",
        "gwp: AR5 → AR4",
    ]
