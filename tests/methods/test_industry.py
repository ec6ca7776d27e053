"""The methods of industry, on made-up production and against outside answers."""

import math

import pandas as pd
import pytest
from calculating import activity, errors, quantity, rules, select, tonnes
from producing import BOF, EAF, GAS, PER_AMMONIA, PER_UREA, italy, keys, made, pakistan, produce
from pytest import approx

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.units import find_unit
from stocktake.methods.parameters.loading import defaults
from stocktake.warehouse.review.own_fixes import parts_to_offer
from support import reference

REFINED = {"editions": {"industry": 2019}}


def urea_applied(year=2023):
    return activity("fertiliser", {"fertiliser": "urea", "nitrogen_kg": 1, "year": year})


@pytest.mark.parametrize(
    ("edition", "gas", "factors"),
    [
        (2006, "CO2", {
            ("clinker", "dry_kiln"): 0.52, ("lime", ""): 0.75, ("quicklime", ""): 0.75,
            ("dolomitic_lime", ""): 0.77, ("hydraulic_lime", ""): 0.59, ("glass", ""): 0.1,
            ("float_glass", ""): 0.21 * 0.825, ("ammonia", GAS): 2.104, ("ammonia", ""): 3.273,
            ("ammonia", "conventional_reforming"): 1.694, ("steel", BOF): 1.46,
            ("ammonia", "excess_air_reforming"): 1.666, ("steel", EAF): 0.08,
            ("steel", "open_hearth"): 1.72, ("steel", ""): 1.06, ("pig_iron", ""): 1.35,
            ("direct_reduced_iron", ""): 0.7, ("sinter", ""): 0.2, ("pellets", ""): 0.03,
            ("aluminium", "cwpb"): 1.6, ("aluminium", "vss"): 1.7,
        }),
        (2019, "CO2", {("steel", BOF): 1.58, ("steel", ""): 1.167, ("clinker", ""): 0.52}),
        (2006, "CH4", {("sinter", ""): 0.07e-3, ("direct_reduced_iron", ""): 12.5e-6}),
        (2006, "N2O", {("nitric_acid", ""): 9e-3, ("nitric_acid", "medium_pressure"): 7e-3}),
        (2019, "N2O", {("nitric_acid", ""): 9e-3, ("nitric_acid", "medium_pressure"): 8e-3}),
    ],
)  # fmt: skip
def test_a_tonne_gives_the_factor_that_the_guidelines_print(edition, gas, factors):
    rows = [made(item, 1, process, year=2000 + at) for at, (item, process) in enumerate(factors)]
    results = produce(*rows, editions={"industry": edition})

    found = [tonnes(results, gas, year=row["year"]) for row in rows]
    assert found == approx(list(factors.values()), rel=3e-4)
    assert not errors(results)


def test_cement_beside_clinker_is_included_in_it_year_by_year():
    results = produce(
        made("clinker", 800), made("cement", 1000), made("clinker_exports", 100),
        made("cement", 1000, year=2022), made("clinker", "C", year=2022),
    )  # fmt: skip

    assert tonnes(results, "CO2", year=2023) == approx(800 * 0.52)
    assert keys(results, year=2023, item="cement") == {"IE"}
    assert tonnes(results, "CO2", year=2022) == approx(750 * 0.52)
    assert rules(results) == ["clinker_not_stated"]


def test_cement_is_corrected_for_its_clinker_share_and_for_trade():
    results = produce(
        made("portland_cement", 1000, region="North"), made("blended_cement", 2000, region="South"),
        made("clinker_imports", 500), made("clinker_exports", 50),
    )  # fmt: skip

    assert quantity(results, "clinker_tonnes") == approx(950 + 1500 - 500 + 50)
    assert tonnes(results, "CO2") == approx(2000 * 0.52)
    assert tonnes(results, "CO2", region="North") == approx(2000 * 0.52 * 950 / 2450)
    assert not results.problems


def test_trade_that_does_not_occur_is_nil_and_trade_that_is_not_known_is_asked_for():
    cement, exports = made("cement", 1000), made("clinker_exports", 50)

    assert not produce(cement, made("clinker_imports", "NO")).problems
    assert rules(produce(cement, exports, made("clinker_imports", "C"))) == ["clinker_not_stated"]


def test_a_country_that_only_grinds_has_no_co2_from_cement():
    by_key = produce(made("cement", 1000), made("clinker", "NO"))
    share = ("imported_clinker_share", "cement", 1, "fraction")
    by_share = produce(made("cement", 1000), own=[share])

    assert (keys(by_key), by_key.problems) == ({"NO"}, [])
    assert (tonnes(by_share, "CO2"), by_share.problems) == (0, [])


@pytest.mark.parametrize("label", ["plant", "region"])
def test_a_place_that_only_grinds_leaves_the_cement_of_the_others(label):
    east, west = {label: "East"}, {label: "West"}
    rows = made("cement", 1000, **east), made("cement", 400, **west), made("clinker", "NO", **west)

    assert tonnes(produce(*rows), "CO2") == approx(1000 * 0.75 * 0.52)
    traded = produce(*rows, made("clinker_imports", 300))
    assert tonnes(traded, "CO2") == approx((1400 * 0.75 - 300) * 0.52)
    assert not produce(*rows, made("clinker", 900, **east)).problems
    silent = produce(*rows[:2], made("clinker", 900, **east))
    assert [(p.rule, p.value) for p in silent.problems] == [("clinker_not_stated", "West")]


def test_a_national_factor_for_clinker_applies_to_the_clinker_in_cement():
    own = [("process_co2_factor", "clinker", 0.5, "t CO2/t"), ("clinker_share", "", 0.8, "share")]

    assert tonnes(produce(made("cement", 1000), own=own), "CO2") == approx(400)


def test_clinker_that_may_lack_a_kiln_is_reported():
    results = produce(
        made("clinker", 300, plant="East"), made("cement", 400, plant="East"),
        made("cement", 600, plant="West"),
    )  # fmt: skip
    imported = produce(made("clinker", 300), made("cement", 1000), made("clinker_imports", 450))

    assert [(p.rule, p.value) for p in results.problems] == [
        ("clinker_not_stated", "West"),
        ("too_little_clinker", "2023"),
    ]
    assert not imported.problems


@pytest.mark.parametrize(
    "rows",
    [
        (made("cement", 1000), made("clinker_imports", 900)),
        (made("ammonia", 100, GAS), made("urea", 400)),
        ({"product": "lime", "cubic_metres": 100},),
        (made("steel", 100, "cwpb"),),
        (made("ammonia", 100, "coal_gasification"),),
    ],
    ids=["imports above use", "recovery above generation", "volume", "wrong process", "no default"],
)
def test_what_cannot_be_is_not_estimated_and_has_a_fix(rows):
    results = produce(*rows)

    assert keys(results) == {"NE"}
    assert errors(results) and all(error.fixes for error in errors(results))


def test_hydrated_lime_beside_quicklime_asks_whether_it_is_part_of_it():
    rows = made("quicklime", 100), made("hydrated_lime", 10)
    answered = produce(*rows, own=[("process_co2_factor", "hydrated_lime", 0, "t/t")])

    assert rules(produce(*rows)) == ["may_count_twice"]
    assert (tonnes(answered, "CO2"), answered.problems) == (approx(75), [])


def test_urea_takes_its_co2_from_the_ammonia_of_its_own_region_where_that_is_known():
    ammonia = [made("ammonia", 1000, GAS, region=name) for name in ("North", "South")]
    local = produce(*ammonia, made("urea", 600, region="North"))
    national = produce(*ammonia, made("urea", 600))

    assert tonnes(local, "CO2", region="North") == approx(1000 * PER_AMMONIA - 440)
    assert tonnes(local, "CO2", region="South") == approx(1000 * PER_AMMONIA)
    assert tonnes(national, "CO2", region="South") == approx(1000 * PER_AMMONIA - 220)
    assert quantity(national, "recovered_co2_tonnes") == approx(600 * PER_UREA)
    assert quantity(national, "product_tonnes") == 2000


def test_urea_that_is_taken_off_must_be_counted_where_it_is_used():
    rows = made("ammonia", 1000, GAS), made("urea", 600)
    exported = {"3.H": {"key": "NO", "reason": "All is exported"}}

    assert rules(produce(*rows, beside=[urea_applied(2022)])).count("urea_not_followed") == 1
    assert "urea_not_followed" not in rules(produce(*rows, beside=[urea_applied()]))
    assert not produce(*rows, notation=exported).problems
    assert produce(made("urea", 600)).emissions.empty


def test_a_mass_of_nitrogen_is_turned_into_that_of_the_product():
    results = produce(
        made("ammonia", 1400, GAS, content="as_nitrogen"), made("urea", 280, content="as_nitrogen"),
        made("nitric_acid", 140, "nscr", content="as_nitrogen"),
    )  # fmt: skip

    assert tonnes(results, "CO2") == approx(1700 * PER_AMMONIA - 600 * PER_UREA)
    assert tonnes(results, "N2O") == approx(630 * 2 / 1000)


@pytest.mark.parametrize(
    ("product", "process"),
    [("steel", EAF), ("ammonia", GAS), ("nitric_acid", "nscr"), ("aluminium", "swpb")],
)
def test_a_process_that_is_not_stated_is_asked_for_and_a_share_answers(product, process):
    share = ("process_share", product, 1, "fraction", {"process": process})
    answered = produce(made(product, 100), own=[share])

    assert "process_not_stated" in rules(produce(made(product, 100)))
    assert not answered.problems
    assert answered.totals == approx(produce(made(product, 100, process)).totals)


def test_the_desk_offers_only_the_processes_of_the_product():
    [warning] = produce(made("steel", 100)).problems

    assert [*parts_to_offer(*warning.fixes)] == [BOF, EAF, "induction", "open_hearth"]


def test_pig_iron_counts_only_where_no_factor_for_steel_includes_it():
    iron, steel = made("pig_iron", 900), made("steel", 1000, BOF)
    merchant = made("merchant_pig_iron", 100)

    assert keys(produce(iron, steel), item="pig_iron") == {"IE"}
    assert tonnes(produce(iron, steel, merchant), "CO2") == approx(1460 + 135)
    assert tonnes(produce(iron, made("steel", 1000, EAF), merchant), "CO2") == approx(1215 + 80)


def test_more_pig_iron_than_steel_asks_for_the_part_that_is_sold():
    rows = made("pig_iron", 900), made("steel", 1000)
    mix = [("process_share", "steel", 0.5, "fraction", {"process": name}) for name in (BOF, EAF)]
    answered = produce(*rows, own=[*mix, ("merchant_iron_share", "pig_iron", 0.4, "fraction")])

    assert rules(produce(*rows, own=mix)) == ["pig_iron_beyond_steel"]
    assert tonnes(answered, "CO2") == approx(730 + 40 + 360 * 1.35)
    assert not answered.problems


def test_the_pfcs_of_aluminium_need_the_type_of_cell():
    known, unknown = produce(made("aluminium", 1000, "swpb")), produce(made("aluminium", 1000))

    assert [tonnes(known, gas) for gas in ("CF4", "C2F6")] == approx([1.6, 0.4])
    assert known.totals[2023] == approx(1600 + 1.6 * 6630 + 0.4 * 11_100)
    assert tonnes(unknown, "CO2") == approx(1600) and math.isnan(tonnes(unknown, "CF4"))


def test_the_refinement_leaves_early_pfcs_alone_and_adds_low_voltage_effects_from_2006():
    years = (2000, 2006, 2007, 2020)
    results = produce(*(made("aluminium", 1000, "swpb", year=year) for year in years), **REFINED)

    found = [tonnes(results, "CF4", year=year) for year in years]
    assert found == approx([1.6, 1.6 + 0.01, (1.6 + 0.354) / 2 + 0.01, 0.354 + 0.01])


def test_pakistans_ammonia_follows_from_the_defaults():
    row = pakistan().loc["2.B.1"]
    urea = -row["co2_recovered_kt"] / PER_UREA  # Its table gives only the CO2 in the urea.
    results = produce(made("ammonia", row["activity_kt"], GAS), made("urea", urea))

    assert quantity(results, "generated_co2_tonnes") == approx(row["activity_kt"] * 2.10375)
    assert tonnes(results, "CO2") == approx(row["co2_kt"], rel=1e-9)


@pytest.mark.parametrize(
    ("row", "product", "national", "gap"),
    [
        (lambda: pakistan().loc["2.A.1", ["activity_kt", "co2_kt"]], "clinker", 0.55539, -0.064),
        (lambda: pakistan().loc["2.A.2", ["activity_kt", "co2_kt"]], "lime", 0.751461, -0.002),
        (lambda: italy(1990).loc["2.A.1", ["D", "H"]], "clinker", 0.532, -0.023),
        (lambda: italy(1990).loc["2.A.2", ["D", "H"]], "lime", 0.726772, 0.032),
        (lambda: italy(2023).loc["2.A.2", ["D", "H"]], "lime", 0.739784, 0.014),
        (lambda: italy(1990).loc["2.C.3", ["D", "H"]], "aluminium", 1.55, 0.032),
    ],
)
def test_a_country_with_its_own_factor_differs_from_the_default_by_that_alone(
    row, product, national, gap
):
    mass, co2 = row()
    own = [("process_co2_factor", product, national, "t/t")]

    assert tonnes(produce(made(product, mass)), "CO2") / co2 - 1 == approx(gap, abs=0.001)
    assert tonnes(produce(made(product, mass), own=own), "CO2") == approx(co2, rel=1e-6)


def test_italys_pig_iron_counts_beside_its_steel_once_it_says_that_its_factors_are_apart():
    rows = italy(1990).loc[["2.C.1.a", "2.C.1.b"]].set_axis(["steel", "pig_iron"])
    delivered = [made(item, mass) for item, mass in rows["D"].items()]
    own = [("process_co2_factor", item, factor, "t/t") for item, factor in rows["E"].items()]
    answered = produce(*delivered, own=[*own, ("merchant_iron_share", "pig_iron", 1, "fraction")])

    assert rules(produce(*delivered, own=own)) == ["pig_iron_beyond_steel"]
    assert (tonnes(answered, "CO2"), answered.problems) == (approx(rows["H"].sum()), [])


def test_the_glass_of_pakistan_and_italy_follows_from_a_cullet_ratio():
    (mass, co2), (italian, its_co2) = (
        pakistan().loc["2.A.3", ["activity_kt", "co2_kt"]],
        italy(1990).loc["2.A.3", ["D", "H"]],
    )
    for product, cullet, weight, expected in (
        ("float_glass", 0.16, mass, co2),
        ("glass", 0.4, italian, its_co2),
    ):
        results = produce(made(product, weight), own=[("cullet_ratio", "glass", cullet, "share")])
        assert tonnes(results, "CO2") == approx(expected)


BONSAI = {
    "co2_steel": ("process_co2_factor", "steel"),
    "co2_pigiron": ("process_co2_factor", "pig_iron"),
    "co2_dri": ("process_co2_factor", "direct_reduced_iron"),
    "co2_sinter": ("process_co2_factor", "sinter"),
    "co2_pellet": ("process_co2_factor", "pellets"),
    "co2_alu": ("process_co2_factor", "aluminium"),
    "cf4_alu": ("cf4_factor", "aluminium"),
    "c2f6_alu": ("c2f6_factor", "aluminium"),
}
ITS_PROCESSES = {"bof": BOF, "eaf": EAF, "ohf": "open_hearth", "": "(blank)"}


@pytest.mark.parametrize("table", BONSAI)
def test_the_factors_of_metals_and_their_ranges_agree_with_a_second_transcription(table):
    theirs = pd.read_csv(reference(f"oracles/bonsai_ipcc_other_sectors/metal/par_ef_{table}.csv"))
    name, item = BONSAI[table]
    ours = select(defaults(), name=name, item=item)
    ours = ours[ours["edition"].isin(["", str(theirs["year"][0])])]

    for process, rows in theirs.groupby(theirs.get("activity", pd.Series("", theirs.index))):
        own = ours[ours["process"].isin(["", ITS_PROCESSES.get(process, process.split("_")[-1])])]
        printed = rows.set_index("property").loc[["def", "min", "max"], "value"]
        assert own[["value", "low", "high"]].to_numpy().ravel() == approx(printed.to_numpy())


@pytest.mark.parametrize(
    ("text", "unit"),
    [("Ammonia (kt N)", "kt N"), ("Urea in tonnes of N", "tonnes N"), ("Clinker (kt)", "kt")],
)
def test_a_unit_in_a_label_keeps_its_nitrogen(text, unit):
    assert find_unit(text, FEEDS["production"]) == unit
    assert find_unit(text, FEEDS["fertiliser"]) == unit.removesuffix(" N")


@pytest.mark.slow
def test_a_last_row_with_a_notation_key_is_no_footnote(country, without_emissions):
    rows = "period,product,quantity,unit\n2022,cement,100,kt\n2022,clinker imports,NO,kt"
    country.deliver("production/cement.csv", rows).refresh()

    assert country.rows("SELECT product, notation FROM production ORDER BY 1") == [
        ("cement", None),
        ("clinker_imports", "NO"),
    ]
