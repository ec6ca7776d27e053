"""Figures that overlap are never added."""

import pytest

from stocktake.warehouse.reconcile.label_paths import contains, find_overlaps
from stocktake.warehouse.reconcile.overlaps.rounding import tolerance

pytestmark = pytest.mark.slow

REGIONS = "period,region,species,head\n"
SALES = "period,product,channel,quantity,unit\n"
TWO_SOURCES = '[sources.a]\nfeed = "livestock"\n{}\n[sources.b]\nfeed = "livestock"\n{}'


def herd(country, label="region"):
    return dict(country.rows(f"SELECT {label}, sum(head) FROM livestock GROUP BY 1"))


def rules(country, severity="error"):
    return [failure["rule"] for failure in country.failures(severity) if failure["file"]]


def test_cattle_less_dairy_cows_are_other_cattle_in_each_region_and_only_once(country):
    country.deliver(
        "livestock/a.csv",
        REGIONS
        + """2023,North,Cattle,100
2023,North,Dairy cows,30
2023,South,Cattle,200
2023,South,Dairy cows,50
2023,Total,Cattle,300
2023,Total,Dairy cows,80
""",
    ).refresh()

    assert herd(country, "species") == {"dairy_cattle": 80, "other_cattle": 220}
    assert rules(country) == []
    assert country.rows("SELECT accepted, held, skipped FROM deliveries") == [(2, 0, 4)]


@pytest.mark.parametrize(
    ("parts", "right"),
    [
        ("of which bulls,20", {"cattle": 80, "other_cattle": 20}),
        ("Dairy cows,30\n2023,Bulls,20", {"dairy_cattle": 30, "other_cattle": 70}),
        ("Dairy cows,C", {"cattle": 100, "dairy_cattle": None}),
    ],
)
def test_the_rest_of_the_cattle_is_not_dairy_only_when_the_dairy_herd_is_known(
    country, parts, right
):
    country.deliver(
        "livestock/a.csv", f"period,species,head\n2023,Cattle,100\n2023,{parts}\n"
    ).refresh()

    assert (herd(country, "species"), rules(country)) == (right, [])


def test_a_suppressed_part_under_two_totals_is_made_up_once(country):
    country.deliver(
        "livestock/a.csv",
        REGIONS
        + """2023,North,Cattle,100
2023,North,Dairy cows,30
2023,South,Cattle,200
2023,South,Dairy cows,C
2023,Total,Cattle,300
2023,Total,Dairy cows,80
""",
    ).refresh()

    assert country.one("SELECT sum(head) FROM livestock") == 300
    assert rules(country) == []


def test_a_total_that_falls_beyond_its_parts_is_held_unless_they_may_be_partial(country):
    country.deliver(
        "livestock/a.csv", REGIONS + "2023,North,goats,300\n2023,Total,goats,500\n"
    ).refresh()
    assert (herd(country), rules(country)) == ({"North": 300}, ["total_disagrees"])

    country.settings('[sources.livestock]\ntotals = "partial"').refresh()

    assert (herd(country), rules(country)) == ({"North": 300, "unallocated": 200}, [])


def test_a_held_negative_part_does_not_hold_its_total_too(country):
    rows = "2023,diesel,mining,90,t\n2023,diesel,fishing,-5,t\n2023,diesel,Total,85,t\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert [failure["row"] for failure in country.failures()] == [3]


def test_a_total_over_species_is_only_a_check(country):
    country.settings('[sources.livestock]\ntotals = "partial"')
    rows = "period,species,head\n2023,sheep,300\n2023,goats,S\n2023,Total,500\n"
    country.deliver("livestock/a.csv", rows).refresh()

    assert herd(country, "species") == {"sheep": 300, "goats": None}


def test_a_national_file_and_a_later_one_by_region_are_not_added(country):
    country.deliver("livestock/a.csv", "period,species,head\n2023,goats,500\n").refresh()
    country.deliver(
        "livestock/b.csv", REGIONS + "2023,North,goats,300\n2023,South,goats,200\n"
    ).refresh()

    assert (herd(country), rules(country)) == ({"North": 300, "South": 200}, [])


@pytest.mark.parametrize(
    ("blank", "total", "errors"), [(500, 500, []), (40, 540, []), (700, 500, ["maybe_total"])]
)
def test_a_blank_label_is_a_total_a_part_or_a_question(country, blank, total, errors):
    rows = f"2023,North,goats,300\n2023,South,goats,200\n2023,,goats,{blank}\n"
    country.deliver("livestock/a.csv", REGIONS + rows).refresh()

    assert (country.one("SELECT sum(head) FROM livestock"), rules(country)) == (total, errors)


def test_a_subtotal_is_known_by_the_rows_that_make_it(country):
    country.deliver(
        "livestock/a.csv",
        REGIONS
        + """2023,Hill,goats,31
2023,Dale,goats,22
2023,Total North,goats,53
2023,Bay,goats,14
2023,Total South,goats,14
2023,Total,goats,67
""",
    ).refresh()

    assert (country.one("SELECT sum(head) FROM livestock"), rules(country)) == (67, [])


def test_a_year_keeps_what_its_months_lack(country):
    rows = "2023,diesel,mining,120,t\n2023-01,diesel,mining,10,t\n2023-02,diesel,mining,11,t\n"
    country.settings('[sources.fuel_sales]\npart_years = "scale"')
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    assert country.rows("SELECT value, coverage FROM activity") == [(120_000, 1)]


@pytest.mark.parametrize(("south", "errors"), [(12, []), (90, ["breakdowns_disagree"])])
def test_two_breakdowns_of_one_whole_count_once(country, south, errors):
    quarters = "".join(f"2023-Q{n},broilers,{n * 10}\n" for n in (1, 2, 3, 4))
    country.deliver("poultry/a.csv", "period,species,birds\n" + quarters)
    regions = f"period,region,species,birds\n2023,North,broilers,88\n2023,South,broilers,{south}\n"
    country.deliver("poultry/b.csv", regions).refresh()

    assert (country.one("SELECT sum(birds) FROM poultry"), rules(country)) == (100, errors)


def test_a_diesel_with_a_channel_in_its_name_is_no_part_of_another_diesel(country):
    country.settings("""
        [sources.fuel_sales.labels.product]
        "Clear" = { product = "diesel", channel = "road" }
        "Dyed" = "diesel"
    """)
    rows = "period,product,quantity,unit\n2023,Clear,10,t\n2023,Dyed,25,t\n"
    country.deliver("fuel_sales/a.csv", rows).refresh()

    assert (country.one("SELECT sum(kilograms) FROM fuel_sales"), rules(country)) == (35_000, [])


def test_between_sources_what_is_in_force_stays_even_when_revised(country):
    country.settings(TWO_SOURCES.format("", ""))
    country.deliver("a/a.csv", "period,species,head\n2023-06,cattle,500\n").refresh()
    country.deliver(
        "b/b.csv", REGIONS + "2023-12,North,dairy cattle,90\n2023-12,North,pigs,7\n"
    ).refresh()
    country.deliver("a/a.csv", "period,species,head\n2023-06,cattle,510\n").refresh()
    assert (herd(country, "species"), rules(country)) == ({"cattle": 510, "pigs": 7}, ["overlap"])

    country.settings(TWO_SOURCES.format("", "priority = 1")).refresh()

    assert (herd(country, "species"), rules(country)) == ({"dairy_cattle": 90, "pigs": 7}, [])
    assert "outranked_by_less" in rules(country, "warning")


def test_sources_that_overlap_in_one_night_are_both_held_until_one_is_chosen(country):
    country.settings(TWO_SOURCES.format("", ""))
    country.deliver("a/a.csv", "period,species,head\n2023,goats,500\n")
    country.deliver("b/b.csv", "period,species,head\n2023,goats,520\n").refresh()
    assert country.rows("SELECT value, notation FROM activity") == [(None, "NE")]

    country.decide("accept", country.failures()[1])

    assert (herd(country, "source"), rules(country)) == ({"b": 520}, [])


def test_two_suppliers_do_not_overlap(country):
    country.settings(
        "".join(f'[sources.{n}]\nfeed = "fuel_sales"\nconstants.supplier = "{n}"\n' for n in "ab")
    )
    for name in "ab":
        country.deliver(f"{name}/sales.csv", SALES + "2023,diesel,mining,10,t\n")
    country.refresh()

    assert country.one("SELECT sum(kilograms) FROM fuel_sales") == 20_000


@pytest.mark.parametrize(
    ("total", "parts", "agrees"),
    [
        (101, [33, 33, 34], True),
        (104, [33, 33, 34], False),
        (600, [300, 200], False),
        (3.4, [2.0, 1.3], True),
        (3.7, [2.0, 1.3], False),
        (2_682_000, [1_341_000, 1_340_000], True),
    ],
)
def test_rounding_is_allowed_for_and_no_more(total, parts, agrees):
    allowed = tolerance([(number, 1) for number in (total, *parts)])

    assert (abs(total - sum(parts)) <= allowed) == agrees


def test_label_paths_overlap_exactly_when_one_is_a_prefix_of_the_other_on_every_label():
    paths = [(), ("a",), ("b",), ("a", "x"), ("a", "y")]
    places = {(one, two): (one, two) for one in paths for two in paths}

    met = find_overlaps(places)

    for name, place in places.items():
        right = {
            other
            for other in places
            if other != name
            and all(
                contains((a,), (b,)) or contains((b,), (a,))
                for a, b in zip(place, other, strict=True)
            )
        }
        assert sorted(met[name]) == sorted(right)


def test_warnings_keep_the_ids_under_which_stewards_accepted_them(country):
    """These ids depend on the messages' words. They are those of store format 1."""
    country.settings(TWO_SOURCES.format("", "priority = 1"))
    rows = "2023,North,goats,300\n2023,,goats,40\n2023,North,cattle,500\n"
    country.deliver("a/a.csv", REGIONS + rows)
    country.deliver("b/b.csv", REGIONS + "2023,North,dairy cattle,90\n").refresh()
    country.decide("set", "livestock", cells={"period": "2023", "species": "pigs", "head": "7"})
    country.deliver("b/c.csv", "period,species,head\n2023,pigs,8\n").refresh()

    assert {each["rule"]: each["failure"] for each in country.failures("warning")} == {
        "unlabelled_part": "606fb65336",
        "outranked_by_less": "59757ab566",
        "decision_lapsed": "077c2a0053",
    }


@pytest.mark.parametrize(
    ("feed", "header", "line", "part"),
    [
        ("wastewater", "plant,treatment,population", "A,{},{}", "septic_tank"),
        ("wastewater", "plant,treatment,stream,cod_kg", "A,latrine,{},{}", "domestic"),
        ("rice", "water_regime,area_ha", "{},{}", "deep_water"),
        ("population", "residence,people", "{},{}", "urban"),
        ("landfill_gas", "treatment,ch4_recovered_kg", "{},{}", "managed"),
        ("organic_soils", "land_use,climate,area_ha", "cropland,{},{}", "boreal"),
    ],
)
def test_what_a_total_has_beyond_its_parts_reaches_the_methods(country, feed, header, line, part):
    country.settings(f'[sources.{feed}]\nfeed = "{feed}"\ntotals = "partial"')
    rows = [f"2020,{line.format(*each)}" for each in (("Total", 100_000), (part, 30_000))]

    country.deliver(f"{feed}/a.csv", "\n".join([f"period,{header}", *rows])).refresh()

    assert country.rows("SELECT value FROM activity ORDER BY 1") == [(30_000,), (70_000,)]
    if feed == "rice" or part == "septic_tank":  # No factor is known for the rest.
        assert "missing_factor" in [failure["rule"] for failure in country.failures()]
