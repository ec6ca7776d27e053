"""The bank of refrigerants, against the IPCC's workbook and Figure 7.7, and on made-up figures."""

import pandas as pd
import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from stocktake.contracts.parsing.labels import names
from stocktake.methods.gases import gwp_sets
from stocktake.methods.parameters.loading import defaults
from stocktake.methods.sectors.industry.refrigeration.supply import GASES
from support import reference


def sold(refrigerant, by_year, measure="consumption_tonnes", **labels):
    rows = [own if isinstance(own, dict) else {measure: own} for own in by_year.values()]
    about = {"refrigerant": refrigerant} | labels
    both = zip(by_year, rows, strict=True)
    return activity("refrigerants", *(about | {"year": year} | row for year, row in both))


def oracle(name):
    return pd.read_csv(reference(f"oracles/ipcc_refrigeration/{name}.csv"))


def by_year(results, name, years):
    return [quantity(results, name, year=year) for year in years]


def test_the_ipccs_workbook_comes_out_in_every_year():
    book = oracle("workbook_hfc134a")
    own = own_rows(
        ("refrigeration_lifetime", "", 10, "years"), ("refrigerant_destroyed", "", 0.25, "fraction")
    )
    imports = dict(zip(book["year"], book["new_agent_t"], strict=True))

    results = run(sold("HFC-134a", imports, "imports_tonnes"), own)

    assert results.problems == []
    assert results.emissions["tonnes"].tolist() == approx(book["emission_t"].tolist(), abs=1e-9)
    for ours, theirs in {
        "bank": "bank_t",
        "servicing": "for_servicing_t",
        "retired": "in_retired_equipment_t",
        "disposal_tonnes": "released_at_retirement_t",
    }.items():
        assert by_year(results, ours, book["year"]) == approx(book[theirs].tolist(), abs=1e-9)


def figure_7_7(**settings):
    own = own_rows(
        ("refrigerant_introduced", "HFC-143a", 1998, "year"), ("equipment_sales_growth", "", 3, "%")
    )
    rows = sold("HFC-143a", {2005: {"production_tonnes": 800, "imports_tonnes": 200}})
    return run(rows, own, **settings)


def test_figure_7_7_comes_out_from_one_year():
    printed, results = oracle("figure_7_7_hfc143a"), figure_7_7(years=(1998, 2005))

    for ours, theirs in {
        "new_agent": "new_agent_t",
        "bank": "bank_t",
        "emitted_tonnes": "emission_t",
    }.items():
        assert by_year(results, ours, printed["year"]) == approx(printed[theirs].tolist(), abs=0.5)


def test_the_years_before_the_data_fill_the_bank_and_are_not_listed():
    [row] = figure_7_7().emissions.to_dict("records")

    assert (row["year"], row["gas"], row["filled"]) == (2005, "HFC-143a", "extrapolated")
    assert (row["tonnes"], row["co2e_tonnes"]) == approx((460.7, 460.7 * 4800), rel=1e-4)


def test_a_blend_emits_its_hfcs_in_its_applications_category():
    rows = sold("R-404A", {2019: 0, 2020: 100}, application="commercial_refrigeration")

    results = run(pd.concat([rows, sold("R-401A", {2019: 0, 2020: 100})]))

    found = select(results.emissions, year=2020)
    assert found[["category", "item", "gas", "tonnes"]].to_numpy().tolist() == [
        ["2.F.1", "R-401A", "HFC-152a", approx(13 * 0.15)],
        ["2.F.1.a", "R-404A", "HFC-125", approx(44 * 0.15)],
        ["2.F.1.a", "R-404A", "HFC-134a", approx(4 * 0.15)],
        ["2.F.1.a", "R-404A", "HFC-143a", approx(52 * 0.15)],
    ]


@pytest.mark.parametrize(("alone", "warned"), [(50, True), (2, False)])
def test_a_blend_beside_all_of_its_gases_is_reported(alone, warned):
    amounts = {"R-410A": 100, "HFC-32": 80, "HFC-125": alone}

    results = run(
        pd.concat(sold(name, {2020: t}) for name, t in amounts.items()).reset_index(drop=True)
    )

    assert ("may_count_twice" in rules(results)) == warned


@pytest.mark.parametrize(
    ("measure", "warned"), [("imports_tonnes", True), ("equipment_imports_tonnes", False)]
)
def test_national_consumption_beside_an_applications_imports_is_reported(measure, warned):
    part = sold("HFC-134a", {2020: 60}, measure, application="mobile_air_conditioning")

    results = run(pd.concat([sold("HFC-134a", {2020: 100}), part], ignore_index=True))

    assert ("may_count_twice" in rules(results)) == warned


def test_every_refrigerant_has_a_composition():
    shares = select(defaults(), name="refrigerant_share")

    assert set(shares["item"]) == set(names("refrigerant")) and set(shares["gas"]) <= set(GASES)
    assert shares.groupby("item")["value"].sum().between(0.01, 1 + 1e-9).all()


def test_consumption_counts_in_place_of_trade_and_equipment_beside_it():
    year = {"consumption_tonnes": 80, "imports_tonnes": 100, "equipment_imports_tonnes": 20}

    results = run(sold("HFC-32", {2019: 0, 2020: year}))

    assert tonnes(results, "HFC-32") == approx(15)
    assert rules(results) == ["consumption_and_trade"]


def test_a_year_whose_imports_are_unknown_is_missing_although_its_exports_are_known():
    years = {2018: 0, 2019: 100, 2020: {"imports_tonnes": "NE", "exports_tonnes": 5}}

    results = run(sold("HFC-32", years, "imports_tonnes"))

    [row] = select(results.emissions, year=2020).to_dict("records")
    assert (row["tonnes"], row["coverage"]) == approx((85 * 0.15, 85 / 185), abs=1e-4)
    assert rules(results) == ["missing_years"]


def test_exports_beyond_the_bank_give_no_figure():
    results = run(sold("HFC-32", {2019: 0, 2020: {"imports_tonnes": 5, "exports_tonnes": 9}}))

    assert select(results.emissions, year=2020)["notation"].tolist() == ["NE"]
    assert "More has been exported" in errors(results)[0].message


def test_a_bank_that_starts_with_the_data_is_warned_of_and_its_growth_is_never_guessed():
    rows = pd.concat([sold("HFC-134a", {2019: 50, 2020: 50}), sold("HFC-32", {2020: 5})])

    alone = run(rows)
    introduced = run(rows, own_rows(("refrigerant_introduced", "HFC-134a", 1995, "year")))

    assert [(p.rule, p.value) for p in alone.problems] == [("bank_starts_empty", "HFC-134a")]
    assert [p.field for p in errors(introduced)] == ["equipment_sales_growth"]


def test_a_lifetime_between_whole_years_retires_equipment_in_both():
    rows = sold("HFC-32", {1999: 0, 2000: 100} | dict.fromkeys(range(2001, 2008), 0))
    own = own_rows(("refrigeration_lifetime", "", 4.75, "yr"), ("refrigerant_loss", "", 0, "share"))

    assert by_year(run(rows, own), "retired", range(2003, 2007)) == approx([0, 25, 75, 0])


@pytest.mark.parametrize(
    ("splice", "counted"),
    [
        ({}, {"HFCs as CO2e": 50_000}),
        ({"2.F": "remainder"}, {"HFC-134a": 19_500, "HFCs as CO2e": 30_500}),
        ({"2.F": "calculated"}, {"HFC-134a": 19_500}),
    ],
)
def test_a_calculated_gas_never_counts_beside_the_reported_group_that_has_it(splice, counted):
    figure = {"year": 2020, "category": "2.F", "gas": "HFCs", "gwp": "AR5", "co2e_tonnes": 50_000}
    rows = pd.concat([sold("HFC-134a", {2019: 0, 2020: 100}), activity("reported", figure)])

    results = run(rows.fillna(""), use_reported=["2.F"], splice=splice)

    found = results.emissions.dropna(subset="tonnes")
    assert dict(zip(found["gas"], found["co2e_tonnes"], strict=True)) == approx(counted)


def test_a_gas_that_a_set_lacks_takes_the_potential_of_a_later_one():
    sets = gwp_sets()

    assert [sets[name]["HFC-134a"] for name in sets] == [1300, 1430, 1300, 1530]
    assert [sets[name]["HFC-245fa"] for name in ("SAR", "AR4")] == [1030, 1030]
    assert [sets[name]["HFC-41"] for name in ("SAR", "AR4", "AR5")] == [150, 116, 116]
