"""What SQL settles for a large source is what the rules give, figure by figure."""

import random
from itertools import product

from nights import STATES, nights

from stocktake.readers import limits
from stocktake.warehouse.events.findings import FigureReference
from stocktake.warehouse.reconcile.overlaps import applying as overlaps
from stocktake.warehouse.reconcile.revisions import applying as revisions
from stocktake.warehouse.replay import replayed
from stocktake.warehouse.review.holds import unchanged

RESTATED = "FROM store.restated ORDER BY ALL"
DISPUTES = "SELECT * EXCLUDE (series) FROM store.disputes ORDER BY ALL"
REGIONS = {
    "North > Hill": ["Hill"],
    "North > Dale": ["Dale"],
    "South": ["South"],
    "North": ["Hill", "Dale"],
    "North > Total": ["Hill", "Dale"],
    "Total": ["Hill", "Dale", "South"],
    "": ["Hill", "Dale", "South"],
}
SPECIES = {
    "Dairy cows": ["dairy"],
    "Other cattle": ["other"],
    "Goats": ["goats"],
    "Cattle": ["dairy", "other"],
}
PRODUCTS = {"Diesel": ["diesel"], "Petrol": ["petrol"], "Total": ["diesel", "petrol"]}


def made_up(chance, periods, kinds, regions, unit=""):
    """Return rows whose totals mostly agree. Some are absent, wrong, suppressed or unreadable."""
    rows = []
    for period in periods:
        true = {
            (place, kind): chance.randrange(1000, 9000)
            for place in REGIONS["Total"]
            for kind in sorted(set().union(*kinds.values()))
        }
        odd = chance.choice([0, 0, 0.1])
        for region, name in product(regions, kinds):
            value = sum(true[each] for each in product(REGIONS[region], kinds[name]))
            if chance.random() < odd:
                value = chance.choice([None, "C", "-4", "0", value + 1, value * 2])
            if value is not None:
                rows.append(f"{period},{region},{name},{value}{unit}\n")
    return "".join(rows)


def figures(country, history):
    with replayed(country.folder, history, parameters=None) as db:
        return [db.execute(query).fetchall() for query in (STATES, DISPUTES, RESTATED)]


def test_totals_are_settled_alike_in_bulk(country, monkeypatch):
    chance, censuses = random.Random(1), ""
    for start, wholes in ((1950, ["Total"]), (1965, ["North", "Total"]), (1980, ["North > Total"])):
        regions = [*list(REGIONS)[:3], *wholes]
        censuses += made_up(chance, range(start, start + 15), SPECIES, regions)
    censuses += made_up(chance, range(2000, 2010), SPECIES, REGIONS)
    days = [f"2020-03-{day:02}" for day in range(1, 31)]
    sales = made_up(chance, days, PRODUCTS, [*list(REGIONS)[:3], "Total"], ",L")
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    with nights(country) as night:
        items = night.send(
            livestock__a="period,region,species,head\n" + censuses,
            fuel_sales__a="period,region,product,quantity,unit\n" + sales,
        )
        night.decide("accept", next(item for item in items if item["rule"] == "total_disagrees"))
        one_by_one = figures(country, night.history)
        fetched, fetch = [], overlaps._fetch

        def counting(*given):
            fetched.extend(found := fetch(*given))
            return found

        monkeypatch.setattr(overlaps, "MANY_FIGURES", 0)
        monkeypatch.setattr(overlaps, "_fetch", counting)

        assert figures(country, night.history) == one_by_one
        assert 0.2 < len(fetched) / len(one_by_one[0]) < 0.7


def test_a_file_that_is_sent_again_is_replaced_alike_in_bulk(country, monkeypatch):
    chance, regions = random.Random(2), [*list(REGIONS)[:3], "Total"]
    years = {year: made_up(chance, [year], SPECIES, regions) for year in range(1990, 2010)}
    fetched, versions = [], revisions._versions

    def counting(db, scope, periods):
        fetched.extend(periods)
        return versions(db, scope, periods)

    with nights(country) as night, monkeypatch.context() as in_bulk:
        in_bulk.setattr(revisions, "MANY_FIGURES", 0)
        in_bulk.setattr(revisions, "_versions", counting)
        for name in ("livestock__a", "livestock__a", "livestock__b"):
            night.send(**{name: "period,region,species,head\n" + "".join(years.values())})
            changed, shortened, lost = chance.sample(sorted(years), 3)
            years[changed] = made_up(chance, [changed], SPECIES, regions)
            years[shortened] = years[shortened].partition("\n")[2]
            del years[lost]
        assert 4 <= len(fetched) < 25
        stored = [night.rows(query) for query in (STATES, DISPUTES, RESTATED)]
        night.assert_as_rebuilt()
        in_bulk.undo()

        assert stored == figures(country, night.history)


def test_too_many_series_are_refused_and_the_other_files_read(country, monkeypatch):
    def census(first, count):
        rows = (
            f"{y},Farm {n},goats,5\n" for y in (2020, 2021) for n in range(first, first + count)
        )
        return "period,region,species,head\n" + "".join(rows)

    monkeypatch.setattr(limits, "SERIES", 10)
    with nights(country) as night:
        files = {"livestock__a": (0, 11), "livestock__b": (20, 10), "livestock__c": (29, 2)}
        items = night.send(**{name: census(*size) for name, size in files.items()})

        assert night.rows("SELECT count(*) FROM store.series") == [(10,)]
    messages = {item["file"]: item["message"] for item in items if item["rule"] == "too_large"}
    assert "limit of 10 series" in messages["a.csv"]
    assert "Its region alone has 11 or more names" in messages["a.csv"]
    assert "With the files that came with it" in messages["c.csv"]


def test_a_sum_of_sales_is_unchanged_if_its_days_still_add_up_to_it(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    sales = "2020-03-02,diesel,5,L\n2020-03-20,diesel,7,L\n2020-04-01,diesel,9,L\n"
    with nights(country) as night:
        night.send(fuel_sales__a="period,product,quantity,unit\n" + sales)
        [(spelling,)] = night.rows("SELECT spelling FROM store.series")
        march, wrong, first_days, wrong_days, may = (
            FigureReference("fuel_sales", spelling, f"2020-{start}", f"2020-{end}", amount)
            for start, end, amount in (
                ("03-01", "03-31", "12"),
                ("03-01", "03-31", "5"),
                ("03-01", "03-10", "5"),
                ("03-01", "03-10", "12"),
                ("05-01", "05-31", "9"),
            )
        )

        found = unchanged(night.db, night.history, [march, wrong, first_days, wrong_days, may])
    assert found == {march, first_days}
