"""The feeds' pandera models, and what `stocktake contract` prints. All rows are made up."""

import json
import re
import subprocess
import sys
import textwrap
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pandera.pandas as pa
import pytest
from pandera.config import config_context

from stocktake.cli import main
from stocktake.contracts import feeds
from stocktake.contracts.catalog import catalog
from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.model import PERIOD_FORMS, FeedModel, check_argument, feed_of
from stocktake.contracts.parsing.labels import interpret
from stocktake.contracts.parsing.periods import parse_period, parse_periods
from stocktake.contracts.parsing.units import convert
from stocktake.contracts.printing import as_yaml
from stocktake.contracts.schema import failed_checks, schema

every_feed = pytest.mark.parametrize("feed", FEEDS.values(), ids=FEEDS)

# Runs each folder's recipe as a provider would, where neither Stocktake nor pyarrow is installed.
PROVIDER = """
import json, os, sys
from pathlib import Path

sys.modules["stocktake"] = sys.modules["pyarrow"] = None
from pandera.errors import SchemaErrors

failed = {}
for folder in sorted(Path.cwd().glob("*/*")):
    os.chdir(folder)
    try:
        exec(Path("recipe.py").read_text(), {})
        cases = []
    except SchemaErrors as errors:
        cases = errors.failure_cases.dropna(subset="index")[["column", "index"]].values.tolist()
        cases = cases or ["the whole file"]
    failed.setdefault(folder.parent.name, {})[folder.name] = cases
print(json.dumps(failed))
"""


def recipe(yaml):
    """Return the Python code in the comment at the top of a contract's YAML."""
    return textwrap.dedent("\n".join(re.findall(r"(?m)^#(     .*)$", yaml))) + "\n"


def good_rows(feed):
    """Return every column: integer years and codes, blank labels, numbers and notation keys."""
    rows = {"period": [2022, 2023, 2024, 2025]}
    for label in feed.labels:
        allowed = check_argument(schema(feed).columns[label.name], "isin") or [7, "NA", "C"]
        rows[label.name] = [*(allowed * 3)[:3], allowed[0] if label.required else ""]
    rows |= {m.field: [max(2, m.minimum or 0), "NE", "NO,IE", ""] for m in feed.measures}
    one_unit = feed.measures[0].unit if len(feed.fields) == 1 else ""
    return pd.DataFrame(rows, dtype=object).assign(unit=one_unit)


def required_only(feed):
    columns = [name for name, column in schema(feed).columns.items() if column.required]
    return good_rows(feed)[list(dict.fromkeys([*columns, feed.fields[0]]))]


def mistakes(feed):
    """Return each mistake that a feed's contract must find, as a column and a value."""
    last = feed.measures[-1]
    found = {
        "bad unit": ("unit", "furlongs"),
        "bad period": ("period", "2023-13"),
        "no such day": ("period", "2023-04-31"),
        "no period": ("period", ""),
        "not a number": (last.field, "lots"),
        "out of range": (last.field, (last.maximum or 1e18) * 1.01),
    }
    if last.minimum is not None:
        found["negative"] = (last.field, -1)
    for label in feed.labels:
        if label.vocabulary:
            found[f"unknown {label.name}"] = (label.name, "turbo")
        if label.required:
            found[f"no {label.name}"] = (label.name, "")
    return found


@pytest.fixture(scope="module")
def provider_failures(tmp_path_factory):
    root = tmp_path_factory.mktemp("provider")
    for feed in FEEDS.values():
        yaml, good = as_yaml(feed), good_rows(feed)
        wrong = {name: value for name, value in mistakes(feed).items() if name != "not a number"}
        bad = good.iloc[[0] * len(wrong)].reset_index(drop=True)
        for row, (column, value) in enumerate(wrong.values()):
            bad.loc[row, column] = value
        column, text = mistakes(feed)["not a number"]
        files = {
            "good": good,
            "required only": required_only(feed),
            "bad": bad,
            "text": good.head(1).assign(**{column: text}),
        }
        for name, rows in files.items():
            (folder := root / feed.name / name).mkdir(parents=True)
            (folder / f"{feed.name}.yaml").write_text(yaml)
            (folder / "recipe.py").write_text(recipe(yaml))
            rows.to_csv(folder / f"{feed.name}.csv", index=False)
    done = subprocess.run(
        [sys.executable, "-c", PROVIDER], cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@every_feed
def test_a_providers_good_file_passes_with_pandera_alone(feed, provider_failures):
    assert provider_failures[feed.name]["good"] == []
    assert provider_failures[feed.name]["required only"] == []


@every_feed
def test_pandera_alone_names_the_row_and_column_of_each_mistake(feed, provider_failures):
    columns = [column for name, (column, _) in mistakes(feed).items() if name != "not a number"]

    failed = provider_failures[feed.name]

    assert {tuple(case) for case in failed["bad"]} == {(c, n) for n, c in enumerate(columns)}
    assert [feed.measures[-1].field, 0] in failed["text"]


@every_feed
def test_the_printed_schema_is_the_one_that_validates(feed, capsys):
    assert main(["contract", feed.name, "--format", "pandera"]) == 0

    loaded = pa.DataFrameSchema.from_yaml(capsys.readouterr().out)

    def facts(contract):
        return (
            contract.coerce,
            contract.checks,
            {
                name: (
                    (column.dtype, column.required, column.nullable, column.description),
                    [(check.name, check.statistics, check.error) for check in column.checks],
                )
                for name, column in contract.columns.items()
            },
        )

    assert facts(loaded) == facts(schema(feed))


def test_years_and_codes_that_pandas_read_as_integers_pass():
    rows = pd.DataFrame({"period": [2023], "plant": [42], "region": [None], "volume_m3": [10]})

    assert failed_checks(FEEDS["wastewater"], rows) == []


@every_feed
def test_stocktake_understands_every_unit_and_label_that_the_schema_allows(feed):
    columns = schema(feed).columns
    for unit in check_argument(columns["unit"], "isin"):
        assert any(
            interpret(feed, {}, field, unit, {}, None)[0].measure for field in feed.fields
        ), unit
    measure = feed.measures[0]
    assert convert(feed, measure.field, measure.unit) == (measure.name, 1)
    for label in feed.labels:
        for name in check_argument(columns[label.name], "isin") or ():
            series, _ = interpret(feed, {label.name: name}, measure.field, measure.unit, {}, None)
            if name != "total":
                assert (series.labels[label.name], series.skip) == (name, "")


def test_stocktake_understands_every_form_of_period_that_the_schema_shows():
    forms = re.split(", | or ", PERIOD_FORMS)
    rows = pd.DataFrame({"period": forms, "eggs": 1})

    assert failed_checks(FEEDS["eggs"], rows) == []
    assert len({parse_period(form) for form in forms}) == 7


def test_a_month_outside_the_years_is_refused_even_if_it_looks_like_a_fiscal_year():
    assert parse_periods(["2023-01", "1811-12"])[1].rule == "unknown_period"


def test_the_manual_has_the_recipe_that_the_yaml_has():
    manual = (Path(__file__).parents[2] / "docs" / "feeds.md").read_text(encoding="utf-8")

    assert recipe(as_yaml(FEEDS["livestock"])) in re.sub("\n\n", "\n", manual)


def test_the_table_needs_no_workspace_and_shows_units_ranges_and_labels(
    capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)

    assert main(["contract", "poultry"]) == 0

    shown = " ".join(capsys.readouterr().out.split())
    assert "species yes 16 labels, below The kind of bird" in shown
    assert "days_alive 1 to 1,500 Age at slaughter (sample, in day)" in shown
    assert "broilers" in shown
    assert "cattle" not in shown
    assert list(tmp_path.iterdir()) == []


def test_without_a_feed_all_are_listed_under_headings(capsys):
    assert main(["contract"]) == 0

    shown = capsys.readouterr().out
    assert shown.startswith("Energy and industry\n  fuel_sales ")
    assert sorted(re.findall(r"^  (\w+) ", shown, re.M)) == sorted(FEEDS)
    assert main(["contract", "--format", "pandera"]) == 1


def test_the_catalog_is_up_to_date():
    for package, folder in feeds.packages().items():
        text = (folder / feeds.CATALOG).read_text(encoding="utf-8")
        assert text == catalog(package, folder), f"Run {feeds.UPDATE_CATALOG}"


def test_a_catalog_that_differs_from_its_model_validates_nothing():
    with pytest.raises(RuntimeError, match="out of date for eggs"):
        schema(replace(FEEDS["eggs"], labels=()))


def test_a_model_may_have_no_check_that_yaml_or_a_large_batch_would_lose():
    class Custom(FeedModel):
        area_ha: float = pa.Field(metadata={"unit": "ha", "kind": Kind.FLOW})

        @pa.check("area_ha")
        def is_even(cls, areas):
            return areas % 2 == 0

    with pytest.raises(TypeError, match="not is_even"):
        feed_of(Custom, item="")


def test_turning_pandera_off_for_another_program_does_not_let_bad_rows_in():
    rows = pd.DataFrame({"period": ["2023", "2023"], "eggs": [1.0, -1.0]})

    with config_context(validation_enabled=False):
        [failed] = failed_checks(FEEDS["eggs"], rows)

    assert (failed.column, failed.rows.tolist()) == ("eggs", [1])


def test_a_missing_column_is_a_bug_and_not_a_fault_of_a_row():
    with pytest.raises(pa.errors.SchemaErrors, match="period"):
        failed_checks(FEEDS["eggs"], pd.DataFrame({"eggs": [1.0]}))
