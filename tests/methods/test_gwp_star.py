import pandas as pd
import pytest
from studies import inputs

from stocktake.methods.gwp_star import gwp_star_coefficients, gwp_star_series

VARIANTS = ["blignaut_2022", "smith_2021", "cain_2019"]


def last(*rows, variant="cain_2019"):
    return gwp_star_series(pd.DataFrame(rows), 28, variant).iloc[-1]


def row(year, tonnes, **others):
    return {"year": year, "category": "3.A.2", "item": "sheep", "tonnes": tonnes, **others}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_reference_cases_are_met(variant):
    coefficients = inputs("beef-life-cycle", "gwp_star_coefficients").set_index("variant")
    assert gwp_star_coefficients(28, variant) == pytest.approx(
        coefficients.loc[variant].iloc[:2].tolist()
    )
    for _, case in inputs("beef-life-cycle", "gwp_star_cases").iterrows():
        earlier, now = case["ch4_20_years_earlier_t"], case["ch4_now_t"]

        result = last(row(1990, earlier), row(2010, now), variant=variant)

        assert result["co2e_tonnes"] == case["gwp100_t_co2e"]
        assert result["co2we_tonnes"] == pytest.approx(
            case[f"{variant}_t_co2we"], abs=5e-4, nan_ok=True
        )


def test_the_variants_scale_with_the_gwp_but_the_printed_one_does_not():
    assert gwp_star_coefficients(21, "cain_2019") == (84, 78.75)
    with pytest.raises(ValueError, match="fixed to a GWP of 28"):
        gwp_star_coefficients(21, "blignaut_2022")


def test_history_is_found_by_year_and_sums_run_over_unbroken_years():
    years = [year for year in range(1990, 2015) if year != 1992]

    series = gwp_star_series(pd.DataFrame({"year": years, "tonnes": 100.0}), 28, "cain_2019")

    found = series.dropna(subset="co2we_tonnes").set_index("year")
    assert found["cumulative_co2we_tonnes"].to_dict() == {
        2010: 700,
        2011: 1400,
        2013: 700,
        2014: 1400,
    }
    assert found["cumulative_from"].tolist() == [2010, 2010, 2013, 2013]
    assert series.set_index("year")["note"][2012] == (
        "No result: there is no methane estimate for 1992."
    )


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (
            [row(1990, 5), row(2010, 5), row(2010, 1, item="goats")],
            "goats has no estimate for 1990",
        ),
        (
            [row(1990, 5), row(1990, 1, item="goats"), row(2010, 5)],
            "goats has no estimate for 2010",
        ),
        ([row(1990, 5, method="a"), row(2010, 5, method="b")], "by another method"),
        ([row(1990, 5, coverage=0.5), row(2010, 5)], "covers another share"),
        ([row(1990, 5), row(1990, 5), row(2010, 5)], "is given twice in 1990"),
        ([row(1990, -5), row(2010, 5)], "is negative in 1990"),
        ([row(1990, None, notation="NE"), row(2010, 5)], "no methane estimate for 1990"),
        (
            [row(1990, 5, region="a"), row(1990, None, region="b"), row(2010, 9)],
            "lacks other regions",
        ),
    ],
)
def test_years_that_cannot_be_compared_have_a_reason_and_no_result(rows, reason):
    result = last(*rows)

    assert pd.isna(result["co2we_tonnes"])
    assert reason in result["note"]


def test_a_declared_zero_and_a_back_cast_are_used_and_flagged():
    zero = last(row(1990, None, notation="NO"), row(2010, 10))
    cast = last(row(1990, 10, backcast=True), row(2010, 10))

    assert (zero["co2we_tonnes"], cast["co2we_tonnes"]) == (1120, 70)
    assert "declared zero in 1990" in zero["note"]
    assert "back-cast in 1990" in cast["note"]


def test_other_gases_are_left_out_and_no_methane_gives_no_rows():
    assert last(row(1990, 10), row(2010, 10), row(2010, 99, gas="N2O"))["co2we_tonnes"] == 70
    assert gwp_star_series(pd.DataFrame([row(2010, 1, gas="CO2")]), 28).empty
