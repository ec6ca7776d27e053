"""A snapshot keeps its figures when a later version adds methods and changes defaults.

Each simulated change is made up, and moves the figures of a new calculation.
"""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import globalwarmingpotentials
import pandas as pd
import pytest
from pytest import approx

from stocktake.analysis.compare.diff import diff
from stocktake.analysis.compare.whatif import Trial, what_if
from stocktake.analysis.explain.tracing import Figure, explain
from stocktake.analysis.recall import emissions_of, inputs_of
from stocktake.analysis.uncertainty.assessment import assess
from stocktake.analysis.verify import verify
from stocktake.cli import main
from stocktake.contracts.config.calculation import Calculation, Editions
from stocktake.contracts.config.filling import Filling
from stocktake.contracts.config.loading import load_settings
from stocktake.export.contents import Contents
from stocktake.methods import inventory
from stocktake.methods.countries import countries
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.declaration import Emission, Method, Parameter, step
from stocktake.methods.engine.registry import all_methods, all_parameters
from stocktake.methods.parameters import loading
from stocktake.warehouse.events.history import History
from stocktake.warehouse.snapshots import baseline, manifests
from stocktake.warehouse.snapshots.calculation import activity_of
from stocktake.warehouse.snapshots.settings import stored_settings
from support import Country

STORED = Path(__file__).parents[1] / "stored"
REPORTED = (
    "period,category,gas,emissions,unit\n2023,5A,CH4,2,kt\n2023,3A4d,CH4,1,t\n2022,2A1,CO2,4,kt\n"
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A workspace of store format 1, with the release "first"."""
    path = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(STORED / "layouts-1.zip", path)
    return Country(path)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The same workspace upgraded, with a second snapshot that takes in reported figures."""
    path = tmp_path_factory.mktemp("made")
    shutil.unpack_archive(STORED / "layouts-1.zip", path)
    country = Country(path)
    country.upgraded = country.refresh()
    country.settings('use_reported = ["5.A", "3.A"]\n' + country.folder.settings.read_text())
    country.deliver("reported/more.csv", REPORTED)
    country.second = country.refresh().snapshot
    return country


class Later:
    """Changes the installed version as a later one might."""

    def __init__(self, monkeypatch):
        self.patch = monkeypatch

    def add_method(self, name, category, **declared):
        @step("t", "Made up")
        def ch4_tonnes(*, head, made_up_factor):
            return head * made_up_factor

        def rows(context):
            return context.take("livestock", "head").assign(category=category)

        emissions = (Emission("ch4_tonnes", "CH4"),)
        method = Method(name, 1, rows, {"head": "head"}, (ch4_tonnes,), emissions, **declared)
        self.patch.setitem(all_methods(), name, method)
        if "made_up_factor" not in all_parameters():
            factor = Parameter("made_up_factor", "t/head", "Made up", labels=("breed",))
            self.patch.setitem(all_parameters(), factor.name, factor)
            self.add_default(name=factor.name, value=0.5, breed="")

    def add_default(self, **row):
        row = pd.DataFrame([{"origin": "default", "source": "Made up", "file": "", **row}])
        self.set_defaults(pd.concat([loading.defaults(), row]))

    def set_defaults(self, table):
        table = parameter_table.typed(table)
        for module in ("methods.parameters.loading", "analysis.compare.whatif"):
            self.patch.setattr(f"stocktake.{module}.defaults", lambda: table)

    def change_method(self, name, **declared):
        self.patch.setitem(all_methods(), name, replace(all_methods()[name], **declared))

    def double(self, name, **declared):
        *steps, last = all_methods()[name].steps
        doubled = step("t", "Made up", name=last.name)(lambda *, tonnes: 2 * tonnes)
        self.change_method(name, steps=(*steps, last, doubled.using(tonnes=last.name)), **declared)


def method_in_a_new_category(later):
    later.add_method("made_up_industry", "2.B")


def method_in_an_existing_category(later):
    later.add_method("made_up_sheep", "3.A.2")


def method_that_displaces_a_reported_figure(later):
    later.add_method("made_up_landfill", "5.A")


def rival_that_becomes_the_default(later):
    later.add_method("made_up_rival", "3.A.2", competes="enteric", choice="made_up", default=True)
    later.change_method("enteric_tier1", default=False)


def first_rival_of_a_method(later):
    later.add_method("made_up_balance", "1.A.1", competes="fuel", choice="balance", default=True)
    later.change_method("fuel_combustion", competes="fuel", choice="sales")


def other_default_choice(later):
    later.change_method("wastewater_n2o", default=False)
    later.change_method("wastewater_n2o_treated_load", default=True)
    later.change_method("flock_days_alive", default=False)
    later.change_method("flock_cycles", default=True)


def other_default_factor(later):
    table = loading.defaults()
    is_co2 = table["name"] == "co2_factor"
    later.set_defaults(table.assign(value=table["value"].mask(is_co2, 1000)))


def default_on_a_new_trait(later):
    for code, row in countries().items():
        later.patch.setitem(countries(), code, row | {"aridity": "dry"})
    later.add_default(name="leached_share", value=0, aridity="dry", country="NZ", from_year=1900)


def other_traits(later):
    traits = {"ipcc_region": "africa", "development": "developing", "temperature": "26"}
    later.patch.setitem(countries(), "NZ", countries()["NZ"] | traits)


def other_default_settings(later):
    editions = Editions(livestock=2019, soils=2019, wastewater=2019, key_categories=2019)
    for name, value in {"editions": editions, "years": (2022, 2023), "gwp": "AR6"}.items():
        later.patch.setattr(Calculation.model_fields[name], "default", value)
    Calculation.model_rebuild(force=True)


def other_gwp_tables(later):
    for name in ("AR5GWP100", "AR6GWP100"):
        later.patch.setitem(globalwarmingpotentials.data[name], "CH4", 30.0)


CHANGES = (
    method_in_a_new_category,
    method_in_an_existing_category,
    method_that_displaces_a_reported_figure,
    rival_that_becomes_the_default,
    first_rival_of_a_method,
    other_default_choice,
    other_default_factor,
    default_on_a_new_trait,
    other_traits,
    other_default_settings,
    other_gwp_tables,
)


@pytest.fixture
def later():
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield Later(monkeypatch)
    Calculation.model_rebuild(force=True)


def snapshot_of(country, name):
    return manifests.find(country.folder, History.read(country.folder), name)


@pytest.mark.slow
@pytest.mark.parametrize("change", [None, *CHANGES])
def test_a_later_change_moves_new_figures_and_no_old_one(made, later, change):
    if change:
        change(later)

    for name in ("first", made.second):
        snapshot = snapshot_of(made, name)
        inputs, own = inputs_of(made.folder, snapshot), emissions_of(made.folder, snapshot)
        pd.testing.assert_frame_equal(inputs.calculate().emissions, own, rtol=1e-12)
    settings = load_settings(made.folder.settings).calculation
    parameters, _ = loading.load_parameters(made.folder.parameters, settings)
    new = inventory.collect(
        inventory.evaluate(inputs.activity, parameters, settings, True), settings
    )
    is_same = new.emissions["co2e_tonnes"].sum() == approx(own["co2e_tonnes"].sum())
    assert is_same == (change is None)


def answers(country, name):
    """Return what the commands say of a snapshot."""
    contents = Contents(country.folder, name)
    tried = what_if(country.folder, Trial(gwp="AR4"), name)
    return {
        "explain": explain(country.folder, Figure(2023), name),
        "what-if": (tried.totals.to_csv(), tried.notes),
        "uncertainty": assess(country.folder, name).categories.to_csv(),
        "export": repr((contents.summaries, contents.comparison, contents.uncertainty_totals)),
    }


@pytest.mark.slow
def test_after_an_upgrade_with_every_change_the_commands_show_the_old_figures(
    made, later, tmp_path
):
    country = Country(shutil.copytree(made.path, tmp_path / "copy"))
    names = ("first", made.second)
    before = [answers(country, name) for name in names]
    between = diff(country.folder, *names)
    for change in CHANGES:
        change(later)
    for rebuilt in (country.folder.current, country.folder.published):
        rebuilt.unlink()

    assert country.refresh().snapshot != made.second

    assert [answers(country, name) for name in names] == before
    again = diff(country.folder, *names)
    pd.testing.assert_frame_equal(again.changes, between.changes)
    assert (again.reasons, again.notes) == (between.reasons, between.notes)
    assert all(verify(country.folder, name).is_confirmed for name in (*names, "latest"))
    upgrade = diff(country.folder, made.second, "latest")
    assert {
        "made_up_landfill: a new method",
        "enteric_tier1: no longer the default",
        "the country's development: developed → developing",
        "editions.soils: 2006 → 2019",
    } <= {reason.text for reason in upgrade.reasons}


@pytest.mark.parametrize("archive", ["format-1", "layouts-1"])
def test_a_release_of_format_1_is_confirmed_after_every_change(archive, later, tmp_path):
    shutil.unpack_archive(STORED / f"{archive}.zip", tmp_path)
    for change in CHANGES:
        change(later)

    assert main(["verify", "first", "-w", str(tmp_path)]) == 0


# Tables and views are built from the feeds and gases at import, so this needs its own process.
WITH_NEW_FEEDS = """
import importlib, sys
from dataclasses import replace
from stocktake.contracts.feed import Label
from stocktake.contracts.feeds import FEEDS
from stocktake.methods import gases

for name in ("livestock", "fuel_sales", "reported"):
    FEEDS[name] = replace(FEEDS[name], labels=(*FEEDS[name].labels, Label("owner", "Made up")))
    importlib.import_module(f"stocktake.contracts.feeds.{name}").FEED = FEEDS[name]
FEEDS["made_up"] = replace(FEEDS["livestock"], name="made_up")
known = gases.warming_potentials
gases.warming_potentials = lambda gwp: known(gwp) | {"HFC134a": 1300.0}

from stocktake.cli import main
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("is_migrated", [False, True])
def test_a_release_is_confirmed_after_new_feeds_labels_and_gases(is_migrated, made, stored):
    command = ["verify", "first", "-w", (made if is_migrated else stored).path]

    done = subprocess.run([sys.executable, "-c", WITH_NEW_FEEDS, *command], capture_output=True)

    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.slow
def test_new_gwp_tables_make_a_new_snapshot_and_are_its_cause(country, later):
    first = country.deliver("livestock/a.csv", "period,species,head\n2023,goats,1000").refresh()
    other_gwp_tables(later)
    country.write("parameters/empty.csv", "").refresh()

    found = diff(country.folder, first.snapshot, "latest")

    assert [(each.cause, each.text) for each in found.reasons] == [("gwp", "AR5, CH4: 28 → 30")]
    enteric = found.changes[found.changes["category"] == "3.A.4.d"]
    assert enteric[["cause", "co2e_change"]].to_numpy().tolist() == [["gwp", approx(5 * 2)]]


@pytest.mark.slow
def test_a_trial_can_choose_a_method_that_is_newer_than_the_snapshot(stored, later):
    rival_that_becomes_the_default(later)

    found = what_if(stored.folder, Trial(methods={"enteric.sheep": "made_up"}), "first")

    assert set(found.changes["category"]) == {"3.A.2"}  # The other species keep their method.
    assert not any("made_up_factor" in note for note in found.notes)
    assert found.changes.set_index("year").loc[2023, "co2e_change"] > 0


def test_a_corrected_method_is_named_and_a_silent_change_is_not_excused(stored, later, capsys):
    later.double("enteric_tier1", version=99)
    later.double("manure_ch4_tier1")

    assert main(["verify", "first", "--format", "csv", "-w", str(stored.path)]) == 1

    shown, told = capsys.readouterr()
    rows = [line for line in shown.splitlines() if line.startswith("emissions")]
    enteric, manure = ([row for row in rows if code in row] for code in ('"3.A', '"3.B'))
    assert rows == manure + enteric
    assert enteric and all(row.endswith(",enteric_tier1") for row in enteric)
    assert manure and all(row.endswith(",") for row in manure)
    assert f"corrected method: {len(enteric)}. Unexplained: {len(manure)}." in told
    assert "enteric_tier1 has changed since: it was version 2, and is 99" in told


@pytest.mark.slow
def test_a_corrected_method_explains_the_reported_figure_that_it_no_longer_displaces(made, later):
    rows = all_methods()["enteric_tier1"].rows

    def without_goats(context):
        return rows(context).query("item != 'goats'")

    later.change_method("enteric_tier1", version=99, rows=without_goats)

    verdict = verify(made.folder, made.second)

    assert "3.A.4.d, reported, CH4" in {each.figure for each in verdict.mismatches}
    assert {each.corrected_method for each in verdict.mismatches} == {"enteric_tier1"}


@pytest.mark.slow
def test_a_corrected_method_does_not_excuse_a_change_in_the_activity(stored, later):
    def with_more_sheep(db, settings):
        rows = activity_of(db, settings)
        return rows.assign(value=rows["value"] + (rows["item"] == "sheep"))

    later.patch.setattr("stocktake.analysis.verify.activity_of", with_more_sheep)
    later.double("enteric_tier1", version=99)

    mismatches = verify(stored.folder, "first").mismatches

    assert {each.corrected_method for each in mismatches if "sheep" in each.figure} == {None}
    assert "enteric_tier1" in {each.corrected_method for each in mismatches}


def test_settings_are_stored_as_release_0_1_0_stored_them_whatever_their_defaults(later):
    rule = {"feed": "livestock", "technique": "none"}
    given = {"country": "NA", "editions": {"soils": 2019}, "filling": [rule]}
    assert stored_settings(Calculation(**given)) == given | {"gwp": "AR5"}

    other_default_settings(later)

    assert stored_settings(Calculation(country="NA"))["editions"]["key_categories"] == 2019


@pytest.mark.slow
def test_the_same_inputs_get_the_id_that_release_0_1_0_gave_them(made):
    assert not made.upgraded.is_new_snapshot


def test_every_optional_setting_has_its_value_in_the_baseline():
    """Otherwise an old snapshot would take the default of the day. See `baseline.py`."""

    def optional(model):
        return {name for name, field in model.model_fields.items() if not field.is_required()}

    assert optional(Calculation) == {*baseline.SETTINGS, "gwp"}
    assert optional(Editions) == set(baseline.SETTINGS["editions"])
    assert optional(Filling) == set(baseline.FILLING)
