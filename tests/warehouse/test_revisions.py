"""Deliveries, keys and revisions."""

HERD = "period,species,head\n"
SALES = "period,product,channel,quantity,unit\n"


def head(country):
    return dict(country.rows("SELECT year || ' ' || species, sum(head) FROM livestock GROUP BY 1"))


def tonnes(country):
    return country.one("SELECT sum(kilograms) / 1000 FROM fuel_sales")


def rules(country, severity="error"):
    return [failure["rule"] for failure in country.failures(severity) if failure["file"]]


def test_a_copy_or_a_removed_file_changes_nothing(country):
    country.deliver("livestock/a.csv", HERD + "2022,sheep,900\n")
    first = country.refresh()
    country.deliver("livestock/copy of a.csv", HERD + "2022,sheep,900\n")
    (country.path / "inbox/livestock/a.csv").unlink()

    second = country.refresh()

    assert (second.snapshot, second.is_new_snapshot, second.deliveries) == (
        first.snapshot,
        False,
        0,
    )
    assert head(country) == {"2022 sheep": 900}
    assert country.rows("SELECT run, status FROM runs") == [(1, "completed"), (2, "completed")]


def test_a_file_put_back_as_it_was_makes_the_earlier_snapshot_the_latest_again(country):
    snapshots = []
    for count in (900, 950, 900):
        country.deliver("livestock/a.csv", HERD + f"2022,sheep,{count}\n")
        snapshots.append(country.refresh().snapshot)

    assert snapshots[0] == snapshots[2] != snapshots[1]
    assert country.rows("SELECT is_latest FROM snapshots") == [(True,), (False,)]
    assert country.one("SELECT count(*) FROM figures_history") == 3


def test_a_held_revision_leaves_the_old_value_and_a_fixed_file_closes_it(country):
    country.deliver("livestock/a.csv", HERD + "2022,sheep,900\n2022,goats,50\n").refresh()
    country.deliver("livestock/b.csv", HERD + "2022,sheep,9o5\n2022,goats,60\n").refresh()
    assert head(country) == {"2022 sheep": 900, "2022 goats": 60}
    assert country.one("SELECT coverage FROM totals") == 1
    [failure] = country.failures()
    assert (failure["file"], failure["row"], failure["field"], failure["value"]) == (
        "b.csv",
        2,
        "head",
        "9o5",
    )

    summary = country.deliver("livestock/b.csv", HERD + "2022,sheep,905\n2022,goats,60\n").refresh()

    assert summary.status == "clean"
    assert head(country) == {"2022 sheep": 905, "2022 goats": 60}
    assert country.one("SELECT status FROM failures WHERE value = '9o5'") == "resolved"


def test_a_revised_file_withdraws_rows_only_in_periods_that_it_still_covers(country):
    country.deliver(
        "livestock/a.csv", HERD + "2021,sheep,8\n2022,sheep,9\n2022,goats,5\n"
    ).refresh()
    country.deliver("livestock/a.csv", HERD + "2022,sheep,9\n2023,sheep,10\n").refresh()

    assert head(country) == {"2021 sheep": 8, "2022 sheep": 9, "2023 sheep": 10}
    assert "withdrawn_rows" in rules(country, "warning")


def test_replace_drops_all_of_the_source_in_the_periods_covered(country):
    country.settings('[sources.livestock]\nrevisions = "replace"')
    country.deliver(
        "livestock/a.csv", HERD + "2021,goats,4\n2022,sheep,9\n2022,goats,5\n"
    ).refresh()
    country.deliver("livestock/b.csv", HERD + "2022,sheep,10\n").refresh()
    assert head(country) == {"2021 goats": 4, "2022 sheep": 10}

    country.settings("").refresh()

    assert head(country) == {"2021 goats": 4, "2022 sheep": 10, "2022 goats": 5}


def test_a_revision_in_another_unit_replaces_and_never_doubles(country):
    country.deliver("fuel_sales/a.csv", SALES + "2023,diesel,mining,1000,L\n").refresh()
    country.deliver("fuel_sales/b.csv", SALES + "2023,diesel,mining,0.84,t\n").refresh()

    assert country.rows("SELECT litres, kilograms FROM fuel_sales") == [(None, 840)]


def test_grades_are_parts_and_a_later_row_revises_only_the_one_written_the_same(country):
    grades = "2023,Regular petrol,road,10,t\n2023,Premium petrol,road,5,t\n"
    country.deliver("fuel_sales/a.csv", SALES + grades).refresh()
    country.deliver("fuel_sales/b.csv", SALES + "2023,PREMIUM  petrol,road,6,t\n").refresh()
    assert tonnes(country) == 16

    country.deliver("fuel_sales/c.csv", SALES + "2023,Gasoline,road,17,t\n").refresh()

    assert tonnes(country) == 16
    assert rules(country) == ["other_part"]


def test_fixing_one_grade_leaves_the_other(country):
    grades = "2023,Regular petrol,road,10,t\n2023,Premium petrol,road,five,t\n"
    country.deliver("fuel_sales/a.csv", SALES + grades).refresh()
    country.deliver("fuel_sales/b.csv", SALES + "2023,Premium petrol,road,5,t\n").refresh()

    assert (tonnes(country), rules(country)) == (15, [])


def test_what_a_repeated_key_means_is_the_sources_to_say(country):
    rows = "2023,diesel,mining,10,t\n2023,Diesel ,mining,10,t\n2023,petrol,mining,1,t\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()
    assert (tonnes(country), rules(country)) == (1, ["repeated_key"])

    for meaning, right in (("repeated", 11), ("transactions", 21)):
        country.settings(f'[sources.fuel_sales]\nrows = "{meaning}"').refresh()
        assert (tonnes(country), rules(country)) == (right, [])
        assert country.one("SELECT accepted + held + skipped FROM deliveries") == 3


def test_a_days_sales_are_not_replaced_by_a_part_of_them(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    day = "2023-03-01,diesel,mining,"
    country.deliver("fuel_sales/a.csv", SALES + f"{day}10,t\n{day}20,t\n").refresh()
    country.deliver("fuel_sales/b.csv", SALES + f"{day}10,t\n{day}2l,t\n").refresh()
    assert tonnes(country) == 30

    [bad] = [failure for failure in country.failures() if failure["value"] == "2l"]
    country.decide("correct", bad, value="21")

    assert (tonnes(country), rules(country)) == (31, [])


def test_a_mistyped_year_among_sales_withdraws_nothing(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    country.deliver("fuel_sales/day.csv", SALES + "2023-03-01,diesel,mining,10,t\n").refresh()
    later = "2023-03-02,diesel,mining,20,t\n2013-03-02,diesel,mining,1,t\n"
    country.deliver("fuel_sales/day.csv", SALES + later).refresh()

    assert tonnes(country) == 31


def test_a_bad_period_stays_open_until_the_same_days_are_sent_again(country):
    rows = "2023-01,diesel,mining,1,t\n2023-13,petrol,mining,2,t\n"
    country.deliver("fuel_sales/latest.csv", SALES + rows).refresh()
    country.deliver("fuel_sales/latest.csv", SALES + "2023-02,diesel,mining,1,t\n").refresh()
    assert [failure["value"] for failure in country.failures()] == ["2023-13"]

    country.deliver("fuel_sales/latest.csv", SALES + rows.replace("-13", "-01")).refresh()

    assert (tonnes(country), rules(country)) == (4, [])


def test_an_unreadable_file_is_tried_again_when_its_settings_change(country):
    country.deliver("livestock/a.csv", "period,species,xq,zq\n2022,sheep,900000,7\n").refresh()
    assert country.rows("SELECT is_read FROM deliveries") == [(False,)]

    country.settings('[sources.livestock]\ncolumns = { head = "xq" }').refresh()
    assert (head(country), rules(country)) == ({"2022 sheep": 900_000}, [])

    country.settings('[sources.livestock]\ncolumns = { head = "zq" }').refresh()
    assert head(country) == {"2022 sheep": 900_000}  # A delivery keeps the layout that read it.


def test_a_label_map_applies_to_earlier_deliveries(country):
    country.deliver("livestock/a.csv", HERD + "2021,Woollies,8\n2022,Woollies,9\n").refresh()
    [failure] = country.failures()
    assert (failure["rule"], failure["figures"]) == ("unknown_label", 2)

    country.settings('[sources.livestock]\nlabels.species = { Woollies = "sheep" }').refresh()

    assert head(country) == {"2021 sheep": 8, "2022 sheep": 9}


def test_files_outside_any_source_are_named(country):
    country.deliver("fuel-sales/a.csv", SALES).deliver("loose.csv", HERD).deliver(".DS_Store", "x")

    country.refresh()

    assert [f["file"] for f in country.failures()] == ["inbox/fuel-sales", "inbox/loose.csv"]


def test_very_many_faults_of_one_kind_are_one_item(country):
    country.settings('[sources.fuel_sales]\nrows = "transactions"')
    rows = "".join(f"2023-01-01,diesel,mining,-{n},t\n" for n in range(1, 151))
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()

    [failure] = country.failures()

    assert (failure["row"], failure["figures"]) == (2, 150)
    assert country.one('SELECT max("row") FROM held_rows') == 151
