"""Disposal sites, biological treatment and burning, on made-up data and against outside answers."""

import math

import pandas as pd
import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from stocktake.cli import main
from stocktake.contracts.config.filling import Filling
from stocktake.methods.countries import countries
from stocktake.methods.engine.filling import fill
from stocktake.methods.parameters.loading import defaults
from support import Country, reference

SITES = ("unmanaged_shallow", "unmanaged_deep", "managed_anaerobic", "managed_semi_aerobic")
MATERIALS = ("food", "garden", "paper", "wood", "textiles", "nappies")
FROM_PEOPLE = {"municipal_waste": "population"}
FOOD_CH4 = 0.15 * 0.5 * 0.5 * 16 / 12  # All that a tonne gives in a managed site.


def waste(kind, treatment, by_year, **labels):
    """Return activity from tonnes, or notation keys, by year."""
    about = {"waste": kind, "treatment": treatment, **labels}
    kg = {year: t if isinstance(t, str) else t * 1000 for year, t in by_year.items()}
    return activity("solid_waste", *({"year": y, "waste_kg": v} | about for y, v in kg.items()))


def food(by_year, treatment="managed_anaerobic", **labels):
    return waste("food", treatment, by_year, **labels)


def gas(treatment, by_year, **labels):
    rows = ({"year": year, "ch4_recovered_kg": t * 1000} for year, t in by_year.items())
    return activity("landfill_gas", *(row | {"treatment": treatment, **labels} for row in rows))


def people(by_year, **labels):
    return activity("population", *({"year": y, "people": n} | labels for y, n in by_year.items()))


def together(*parts):
    rows = pd.concat(parts, ignore_index=True)
    return rows.fillna(dict.fromkeys(set(rows) - {"value"}, ""))


def calculated(*parts, own=(), **settings):
    return run(together(*parts), own_rows(*own) if own else "", **{"country": "ID"} | settings)


def steady(first, last, amount=1000):
    return dict.fromkeys(range(first, last + 1), amount)


def methane(results):
    return results.emissions[results.emissions["gas"] == "CH4"].groupby("year")["tonnes"].sum()


def coverage(results, year):
    return select(results.emissions, year=year)["coverage"].mean()


def problem(results, rule):
    [found] = [each for each in results.problems if each.rule == rule]
    return found


def oracle(name):
    return pd.read_csv(reference(f"oracles/{name}.csv"))


def dated(year, **labels):
    return {"from_year": year, "to_year": year, **labels}


@pytest.mark.parametrize("case", ["2006", "2019", "varied"])
def test_the_ipccs_waste_model_comes_out_in_every_year(case):
    """DOC, DOCf, k, F and the sites' MCFs are our defaults; the rest are the workbook's inputs."""
    model = oracle(f"ipcc_waste_model/{case}_inputs_and_totals").set_index("year")
    # The saved workbooks have constant shares of sites, whose mean MCF is in their decay sheets.
    own = [("site_mcf", "disposal_site", 0.705, "fraction")]
    own += [("site_mcf", "uncategorised", 0.715, "fraction")]
    parts = [waste("industrial", "uncategorised", model["industrial_deposited_gg"] * 1000)]
    if case == "2019":  # Table 3.0 has 0.5 for bulk waste.
        own.append(("decomposing_share", "industrial", 0.7, "fraction"))
    if case == "varied":
        own = [("site_mcf", "managed_active_aeration", 0.715, "fraction")]
        parts = [
            waste("industrial", "managed_active_aeration", model["industrial_deposited_gg"] * 1000)
        ]
        parts.append(waste("sludge", "disposal_site", model["sludge_deposited_gg"] * 1000))
    for year, row in model.iterrows():
        shares = {name: row[name] for name in (*MATERIALS, "inert")}
        own += [
            ("waste_composition", "municipal", share, "fraction", dated(year, waste=name))
            for name, share in shares.items()
        ]
        own.append(
            ("waste_per_person", "", row["kg_per_person"] / 1000, "t/person/yr", dated(year))
        )
        own.append(("waste_share", "disposal_site", row["share_to_sites"], "fraction", dated(year)))
        if case == "varied":
            own.append(("cover_oxidation", "", row["oxidised_fraction"], "fraction", dated(year)))
            own += [
                ("site_share", "", row[name], "fraction", dated(year, treatment=name))
                for name in (*SITES, "uncategorised")
            ]
    results = calculated(
        *parts,
        people(model["population_millions"] * 1e6),
        gas("disposal_site", model["ch4_recovered_gg"] * 1000),
        own=own,
        country="ID" if case == "varied" else "DE",
        years=(1950, 2030),
        methods=FROM_PEOPLE,
        editions={"waste": 2019 if case == "2019" else 2006},
    )
    sites = results.emissions[results.emissions["category"].str.startswith("5.A")]
    found = sites.groupby("year")["tonnes"].sum() / 1000
    assert found.to_dict() == approx(model["ch4_emitted_gg"].to_dict(), rel=1e-9)
    assert (sites["coverage"] == 1).all() and not errors(results)


def test_the_worked_examples_of_decay_and_open_burning():
    examples = oracle("ipcc_sector_examples/worked_examples").set_index("example")["printed"]
    own = [(name, "food", 1, "fraction") for name in ("degradable_carbon", "decomposing_share")]
    own.append(("decay_rate", "food", 0.1, "1/yr"))
    results = calculated(food(steady(2000, 2006, 100)), own=own)
    for year in range(7):
        printed = float(examples[f"carbon decomposed in year {year}"])
        assert quantity(results, "decayed_carbon", year=2000 + year) == approx(printed, abs=0.05)
    own = [("burning_share", "", 0.35, "fraction")]
    own.append(("waste_per_person", "", 0.57 * 365 / 1000, "t/person/yr"))
    results = calculated(people({2023: 1_500_000}), own=own, years=(2023, 2023))
    printed = float(examples["waste burned in the open"])
    assert quantity(results, "waste_tonnes") / 1000 == approx(printed, abs=0.005)


def test_the_default_rates_and_compositions_are_the_workbooks():
    table = defaults()
    items = {"Paper": "paper", "Wood/": "wood", "Garde": "garden", "Food ": "food", "Mixed": ""}
    zones = {"temperate dry": "warm_temperate_dry", "temperate wet": "cool_temperate_moist"}
    for row in oracle("ipcc_waste_model/decay_rates").to_dict("records"):
        zone = zones.get(row["climate"], row["climate"].replace(" ", "_"))
        ours = select(table, name="decay_rate", item=items[row["waste"][:5]], climate_zone=zone)
        expected = [row["k_per_year"], *map(float, row["range"].split("–"))]
        assert ours[["value", "low", "high"]].to_numpy().tolist() == [expected]
    names = ["paper", "textiles", "food", "wood"]
    for edition, unlike in (("2006", []), ("2019", ["Asia: South-eastern", "Oceania: Aus"])):
        sets = select(table, name="waste_composition")
        sets = sets[sets["edition"].isin(["", edition]) & (sets["category"] != "5.C")]
        ours = sets.pivot(index="un_region", columns="waste", values="value").fillna(0) * 100
        theirs = oracle(f"ipcc_waste_model/{edition}_regional_defaults").set_index("region")
        theirs = theirs.dropna(subset="food_pct")[[f"{name}_pct" for name in names]].fillna(0)
        known = {tuple(each) for each in ours[names].round(2).to_numpy()}
        differing = [region for region, row in theirs.iterrows() if tuple(row) not in known]
        assert [name[: len(own)] for name, own in zip(differing, unlike, strict=True)] == unlike


def test_italys_composting_gives_its_nitrous_oxide():
    cells = oracle("italy_crt_2025_other_sectors/italy_2023_cells")
    row = select(cells, sheet="Table5.B", row=11).set_index("column")["value"]
    dry = waste("municipal", "composting", {2023: float(row["C"]) * 1000}, mass_basis="dry")
    assert tonnes(calculated(dry, country="IT"), "N2O") / 1000 == approx(float(row["G"]))


def test_italys_tonnage_gives_about_the_methane_that_it_reports():
    """Italy has its own composition and rates. We guess its earlier deposits, and an OX of 0.1."""
    series = oracle("italy_crt_2025_other_sectors/solid_waste_series")
    numbers = series.drop(columns="category").apply(pd.to_numeric, errors="coerce").fillna(0)
    managed = series["category"].str.startswith("5.A.1")
    parts = [
        waste("municipal", site, numbers[own].set_index("year")["deposited_kt"] * 1000)
        for site, own in (("managed_anaerobic", managed), ("unmanaged", ~managed))
    ]
    italians = select(oracle("activity_files/world_bank_population"), **{"Country Code": "ITA"})
    earlier = {"years": (1960, 1989), "driver": "population..people"}
    whole = together(*parts, people(italians.set_index("Year")["Value"]))
    whole = fill(whole, [Filling(feed="solid_waste", technique="surrogate", **earlier)])
    results = calculated(whole, country="IT", years=(2023, 2023))
    last = numbers[numbers["year"] == 2023].sum()
    theirs = last["ch4_emitted_kt"] / 0.9 - last["ch4_flared_kt"] - last["ch4_for_energy_kt"]
    assert quantity(results, "ch4_generated_tonnes") / 1000 == approx(theirs, rel=0.25)


def test_a_deposit_starts_to_decay_in_the_next_year_whatever_years_are_asked_for():
    rows = food({1999: 0, 2000: 100_000, 2001: 0, 2002: 0})
    second = 100_000 * FOOD_CH4 * (1 - math.exp(-0.4))
    expected = {1999: 0, 2000: 0, 2001: second, 2002: second * math.exp(-0.4)}
    assert methane(calculated(rows)).to_dict() == approx(expected)
    narrowed = calculated(rows, years=(2002, 2002))
    assert methane(narrowed).to_dict() == approx({2002: expected[2002]})
    assert not narrowed.problems and coverage(narrowed, 2002) == 1


@pytest.mark.parametrize("edition", [2006, 2019])
def test_every_region_and_climate_has_what_mixed_waste_needs(edition):
    regions = {row["un_region"]: code for code, row in countries().items() if row["un_region"]}
    table = defaults()
    table = table[table["edition"].isin(["", str(edition)])]
    for name in ("waste_composition", "waste_per_person"):
        assert set(select(table, name=name)["un_region"]) == set(regions)
    assert set(select(table, name="waste_share", item="disposal_site")["un_region"]) == set(regions)
    zones = {row["climate_zone"] for row in countries().values()}
    assert set(select(table, name="decay_rate", item="")["climate_zone"]) >= zones
    sums = select(table, name="waste_composition").groupby(["un_region", "category"])["value"].sum()
    assert sums.tolist() == approx([1] * len(sums))


def test_mixed_waste_is_split_by_its_region_unless_it_has_a_bulk_doc():
    rows = waste("municipal", "unmanaged_deep", {1999: 0, 2000: 1000})
    doc = 0.435 * 0.15 + 0.129 * 0.4 + 0.099 * 0.43 + 0.027 * 0.24
    results = calculated(rows)
    assert quantity(results, "deposited_carbon") == approx(1000 * doc * 0.5 * 0.8)
    assert quantity(results, "deposited_tonnes") == 1000
    assert quantity(results, "waste_tonnes") == approx(1000)
    rest = calculated(rows, food({1999: 0, 2000: 3000}, "unmanaged_deep"))
    assert rules(rest) == ["mixed_rest_split"]
    bulk = calculated(rows, own=[("degradable_carbon", "municipal", 0.2, "fraction")])
    assert quantity(bulk, "deposited_carbon", item="municipal") == approx(80)


def test_recovery_comes_off_its_own_sites_before_oxidation_and_after_they_close():
    deposits = {1999: 0, 2000: 10_000, 2001: "NO"}
    made = 10_000 * FOOD_CH4 * (1 - math.exp(-0.4))
    results = calculated(
        *(food(deposits, region=region) for region in ("North", "South")),
        food(deposits, "unmanaged_deep", region="North"),
        gas("managed", {2001: 70}, region="North", gas_use="flared"),
        gas("managed", {2001: 30}, region="North", gas_use="energy"),
        own=[("cover_oxidation", "managed", 0.1, "fraction")],
    )
    assert quantity(results, "ch4_flared_tonnes") == approx(70)
    found = select(results.emissions, year=2001).set_index(["category", "region"])["tonnes"]
    assert found.to_dict() == approx(
        {
            ("5.A.1.a", "North"): (made - 100) * 0.9,
            ("5.A.1.a", "South"): made * 0.9,
            ("5.A.2", "North"): made * 0.8,
        }
    )


def test_recovery_that_cannot_be_right_is_reported():
    rows = food({1999: 0} | steady(2000, 2003))
    results = calculated(rows, gas("managed_anaerobic", {2001: 500, 2003: 1}))
    assert "2001" in problem(results, "out_of_range").message
    assert select(results.emissions, year=2001)["notation"].tolist() == ["NE"]
    assert "no figure for 2002," in problem(results, "recovery_not_reported").message
    assert rules(calculated(gas("managed", {2001: 5}), years=(2001, 2001))) == [
        "recovery_without_waste"
    ]


def test_a_missing_year_is_not_a_zero():
    whole = {1999: 0} | steady(2000, 2004)
    results = calculated(food({year: t for year, t in whole.items() if year != 2002}))
    assert rules(results) == ["missing_years"]
    share = methane(results)[2003] / methane(calculated(food(whole)))[2003]
    assert (coverage(results, 2002), coverage(results, 2003)) == approx((1, share), abs=1e-3)
    assert not calculated(food(whole | {2002: 0})).problems
    other = food(steady(2005, 2006), "composting")
    assert rules(calculated(food(whole), other)) == ["missing_years"]


def test_a_short_history_lowers_the_coverage_until_it_is_filled_from_the_population():
    settings = {"years": (2020, 2020)}
    rows = waste("paper", "unmanaged", steady(2015, 2020))
    true = methane(calculated(waste("paper", "unmanaged", steady(1970, 2020)), **settings))[2020]
    alone = calculated(rows, **settings)
    assert coverage(alone, 2020) == approx(methane(alone)[2020] / true, abs=1e-3)
    assert [fix["kind"] for fix in problem(alone, "short_history").fixes] == ["page"]

    census = people({1970: 500, 2010: 500, 2020: 500})
    composted = food({2014: 1, 2015: 1}, "composting")
    whole = together(rows, census, composted)
    fix = problem(calculated(fill(whole), **settings), "short_history").fixes[0]
    filled = fill(whole, [Filling(**fix["value"])])
    assert set(filled["treatment"][filled["filled"] == "surrogate"]) == {"unmanaged"}
    results = calculated(filled, **settings)
    assert methane(results)[2020] == approx(true)
    assert not results.problems and set(results.emissions["filled"]) == {"surrogate"}


def test_a_new_kind_of_site_or_new_regions_are_no_short_history():
    old = waste("municipal", "unmanaged", steady(1960, 2014))
    new = [waste("municipal", "managed", steady(2015, 2020), region=name) for name in "AB"]
    results = calculated(old, *new, years=(2020, 2020))
    assert not results.problems and coverage(results, 2020) == 1


def test_a_national_zero_opens_the_history_of_every_region():
    regions = [food(steady(2015, 2016), region=name) for name in "AB"]
    assert rules(calculated(*regions)) == ["short_history"]
    assert not calculated(food({2014: 0}), *regions).problems


def test_a_population_may_be_divided_only_in_later_years():
    parts = [people(steady(2000, 2020, 500), residence=name) for name in ("urban", "rural")]
    settings = {"methods": FROM_PEOPLE, "years": (2020, 2020), "country": "DE"}
    divided = calculated(people(steady(1960, 1999)), *parts, **settings)
    assert divided.totals == approx(calculated(people(steady(1960, 2020)), **settings).totals)


def test_the_population_alone_gives_waste_only_when_asked_and_where_none_is_delivered():
    everyone, settings = people(steady(1960, 2020, 1e6)), {"years": (2020, 2020)}
    unasked = calculated(everyone, **settings)
    assert unasked.emissions.empty and rules(unasked) == ["population_not_used"]
    results = calculated(everyone, methods=FROM_PEOPLE, **settings)
    assert quantity(results, "deposited_tonnes") == approx(1e6 * 0.27 * 0.59)
    assert tonnes(results, "CH4", category="5.B.1.a") == approx(1e6 * 0.27 * 0.05 * 4 / 1000)
    assert rules(results) == ["collection_assumed"]
    assert set(results.emissions.query("tonnes > 0")["filled"]) == {"surrogate"}

    split = [people(steady(1960, 2020, 5e5), residence=name) for name in ("urban", "rural")]
    none = waste("municipal", "incineration", {2020: "NO"})
    results = calculated(*split, none, food({2020: 7}), methods=FROM_PEOPLE, **settings)
    assert quantity(results, "deposited_tonnes") == 7 and rules(results) == ["waste_may_be_partial"]
    assert tonnes(results, "CH4", category="5.B.1.a") == approx(5e5 * 0.27 * 0.05 * 4 / 1000)
    assert math.isnan(tonnes(results, "CO2"))


@pytest.mark.parametrize(
    ("amount", "region", "warned"),
    [(10_000, "Capital", True), (0, "Capital", True), (60_000, "", False), ("NO", "", False)],
)
def test_tonnes_that_replace_a_far_larger_estimate_are_reported(amount, region, warned):
    urban = people(steady(1960, 2020, 5e5), residence="urban")
    weighed = waste("municipal", "managed", {2020: amount}, region=region)

    results = calculated(urban, weighed, methods=FROM_PEOPLE, years=(2020, 2020))

    assert rules(results) == ["waste_may_be_partial"] * warned


def test_counting_everyone_is_reported_for_the_years_before_the_inventory_too():
    early, late = (
        people(steady(1960, 2009, 4e6)),
        people(steady(2010, 2020, 1e6), residence="urban"),
    )

    results = calculated(early, late, methods=FROM_PEOPLE, years=(2020, 2020))

    assert "collection_assumed" in rules(results)


def test_a_factor_for_all_sites_applies_to_each_kind_unless_that_has_its_own():
    deposits = [
        food({2018: 0, 2019: 1000, 2020: 0}, kind)
        for kind in ("managed_anaerobic", "unmanaged_deep")
    ]
    own = [
        ("cover_oxidation", "landfill", 0.1, "fraction"),
        ("cover_oxidation", "unmanaged", 0.5, "fraction"),
    ]

    plain, covered = calculated(*deposits), calculated(*deposits, own=own)

    for category, left in (("5.A.1.a", 0.9), ("5.A.2", 0.5)):
        emitted = tonnes(covered, "CH4", category=category)
        assert emitted == approx(left * tonnes(plain, "CH4", category=category)) and emitted > 0


def test_wet_and_dry_masses_of_the_same_waste_give_the_same():
    for kind, treatment, dry_matter in (
        ("municipal", "composting", 0.4),
        ("paper", "open_burning", 0.9),
        ("sewage_sludge", "unmanaged", 0.1),
    ):
        wet, dry = (
            calculated(waste(kind, treatment, {2021: 0, 2022: t, 2023: t}, mass_basis=basis))
            for basis, t in (("wet", 1000), ("dry", 1000 * dry_matter))
        )
        assert wet.totals[2023] > 0 and dry.totals == approx(wet.totals)
    mixed = calculated(waste("municipal", "incineration", {2023: 1}, mass_basis="dry"))
    assert [(each.rule, each.field) for each in errors(mixed)] == [("missing_factor", "dry_matter")]


def test_biological_treatment_takes_a_national_factor_on_either_basis():
    rows = food({2023: 1000}, "composting"), food({2023: 1000}, "anaerobic_digestion")
    results = calculated(*rows)
    assert (tonnes(results, "CH4"), tonnes(results, "N2O")) == approx((4.8, 0.24))
    own = [("biological_ch4_factor_dry", "", 5, "g/kg", {"treatment": "composting"})]
    assert tonnes(calculated(*rows, own=own), "CH4") == approx(2 + 0.8)


@pytest.mark.parametrize(("edition", "oxidised"), [(2006, 0.58), (2019, 0.71)])
def test_only_the_fossil_co2_of_burning_enters_the_totals(edition, oxidised):
    rows = [waste(kind, "open_burning", {2023: 1000}) for kind in ("plastics", "food")]
    results = calculated(*rows, editions={"waste": edition})
    co2 = 1000 * oxidised * 44 / 12
    assert (
        tonnes(results, "CO2") == tonnes(results, "CO2", category="5.C.2.b.i") == approx(co2 * 0.75)
    )
    assert quantity(results, "biogenic_co2_tonnes") == approx(co2 * 0.4 * 0.38)
    assert quantity(results, "fossil_waste_tonnes", category="5.C.2.b.i") == 1000
    assert tonnes(results, "CH4") == approx(2000 * 6500 / 1e6)
    assert tonnes(results, "N2O") == approx((1000 + 400) * 150 / 1e6)


def test_incinerators_take_the_factors_of_their_kind_and_their_waste():
    for kind, treatment, basis, ch4, n2o in (
        ("municipal", "batch_fluidised_bed", "", 237, 60),
        ("sewage_sludge", "batch_stoker", "wet", 9.7, 900),
        ("sewage_sludge", "incineration", "dry", 97, 990),
        ("paper_industry", "continuous_stoker", "", 0.2, 100),
    ):
        results = calculated(waste(kind, treatment, {2023: 1e6}, mass_basis=basis))
        assert (tonnes(results, "CH4"), tonnes(results, "N2O")) == approx((ch4, n2o))


def test_a_composition_without_plastics_is_not_burned_in_silence():
    rows = waste("municipal", "incineration", {2023: 1000})
    assert tonnes(calculated(rows, country="IT"), "CO2", item="plastics") == approx(141 * 2.75)
    assert [each.field for each in errors(calculated(rows, country="FJ"))][
        -1
    ] == "waste_composition"
    own = [("waste_composition", "", 0.5, "fraction", {"waste": w}) for w in ("food", "inert")]
    assert rules(calculated(rows, own=own)) == ["no_plastics_burned"]


def test_waste_burned_for_energy_is_counted_once_as_a_fuel():
    burned = waste("municipal", "energy_recovery", {2023: 1000})
    sold = {"product": "municipal_waste_fossil", "channel": "electricity", "kilograms": 1e6}
    fuel = activity("fuel_sales", sold)
    results = calculated(burned, fuel)
    assert results.totals == calculated(fuel).totals and results.totals[2023] > 0
    assert set(select(results.emissions, method="waste_burning")["notation"]) == {"IE"}
    assert rules(calculated(burned)) == ["waste_fuel_missing"]
    incinerated = waste("municipal", "incineration", {2023: 1000})
    assert "waste_burned_twice" in rules(calculated(incinerated, fuel))
    assert "waste_burned_twice" not in rules(calculated(incinerated, burned, fuel))


def test_sludge_leaves_wastewater_and_arrives_once():
    def warned(*parts, own=()):
        return {rule for rule in rules(calculated(*parts, own=own)) if rule.startswith("sludge")}

    def plant(treatment):
        return activity("wastewater", {"plant": "A", "treatment": treatment, "bod_kg": 1e6})

    def sludge(treatment, basis="dry"):
        return waste("sewage_sludge", treatment, {2023: 100}, mass_basis=basis)

    lagoon, removed = plant("deep_lagoon"), [("sludge_share", "", 0.2, "fraction")]
    spread = activity("fertiliser", {"fertiliser": "sewage_sludge", "nitrogen_kg": 4000})
    assert warned(lagoon, sludge("composting"), own=removed) == set()
    assert warned(lagoon, sludge("land_application"), spread, own=removed) == set()
    assert "sludge_counted_twice" in warned(lagoon, sludge("composting"))
    assert "sludge_counted_twice" in warned(lagoon, spread)
    assert warned(lagoon, own=removed) == {"sludge_counted_nowhere"}
    assert warned(sludge("land_application")) == {"sludge_on_land_missing"}
    assert warned(sludge("composting", basis="")) == {"sludge_basis_assumed"}
    digesters = plant("anaerobic_digester"), sludge("anaerobic_digestion")
    assert warned(*digesters, own=removed) == {"sludge_digested_twice"}


@pytest.mark.slow
def test_a_short_history_is_incomplete_until_a_steward_fills_it_from_the_world_banks_file(tmp_path):
    country = Country(
        tmp_path,
        """
        country = "GH"
        years = [2022, 2023]
        [sources.population]
        feed = "population"
        keep = { "Country Name" = "Ghana" }
        """,
    )
    people = reference("oracles/activity_files/world_bank_population.csv").read_bytes()
    country.deliver("population/world_bank.csv", people).deliver(
        "solid_waste/made_up.csv",
        """
        Municipal waste by treatment (thousand tonnes)
        Treatment,2022,2023
        Landfill,500,510
        Composting,30,31
        Recycling,100,110
        Total,630,651
        """,
    )
    country.refresh()
    years = "SELECT year, is_complete FROM totals ORDER BY year"
    assert country.rows(years) == [(2022, False), (2023, False)] and not country.failures()
    [short] = [each for each in country.failures("warning") if each["rule"] == "short_history"]
    change = ["review", "change", short["failure"], "fill_from_population"]
    assert main([*change, "--reason", "A test", "-w", str(tmp_path)]) == 0
    assert country.rows(years) == [(2022, True), (2023, True)]
    deposited = "SELECT value / 1000 FROM activity WHERE feed = 'solid_waste' AND year = 2000"
    ratio = "SELECT min(people) / max(people) FROM population WHERE year IN (2000, 2022)"
    assert country.one(deposited) == approx(500_000 * country.one(ratio))


def test_those_who_are_not_urban_are_kept_as_the_rest_of_the_total(country, without_emissions):
    country.deliver("population/all.csv", "period,residence,people\n2020,total,9000000\n")
    country.deliver("population/towns.csv", "period,residence,people\n2020,urban,4000000\n")
    country.refresh()
    counted = "SELECT residence, value FROM store.activity WHERE is_known ORDER BY 1"
    assert country.rows(counted) == [("unallocated", 5e6), ("urban", 4e6)]
