"""Made-up runs of deliveries that could double or lose a figure, and ordinary ones like them.

A step is a night's files or a decision on the first item. After it come the sum of all years in
force, and the open items: "e" for each error and "w" for each warning.
"""

import pytest
from nights import nights

pytestmark = pytest.mark.slow

SALES = '[sources.shop]\nfeed = "fuel_sales"\nrows = "transactions"\n'
REPLACE, ADD, ACCEPT = ("correct", "replace"), ("correct", "add"), ("accept",)
JANUARY = "01-02 100; 01-15 110; 01-31 105"
TABLE = "2021 sheep A 51234; 2021 sheep B 71230; 2021 sheep C 8120"
JUNE = "2021-06-30 sheep A 51000; 2021-06-30 sheep B 71000"


def herds(**files):
    def text(rows):
        lines = (",".join(row.split()) for row in rows.split(";"))
        return "\n".join(["period,species,region,head", *lines, ""])

    return {f"livestock__{name}": text(rows) for name, rows in files.items()}


def sales(**files):
    def line(day, litres, supplier=""):
        return f"2023-{day},diesel,mining,{supplier},{litres},L"

    def text(rows):
        lines = (line(*row.split()) for row in rows.split(";"))
        return "\n".join(["period,product,channel,supplier,quantity,unit", *lines, ""])

    return {f"shop__{name}": text(rows) for name, rows in files.items()}


def days(**files):
    """The same rows in a source that does not say that they are sales."""
    return {name.replace("shop", "fuel_sales"): text for name, text in sales(**files).items()}


RUNS = {
    "a day's amount redated in a newly named file": [
        (days(a=JANUARY), 315, ""),
        (days(b="01-02 100; 01-13 105; 01-15 110"), 315, "e"),
        (REPLACE, 315, ""),
        (("undo", 1), 315, "e"),
        (ACCEPT, 420, ""),
    ],
    "ordinary: days' amounts corrected, overlapping and going on, in newly named files": [
        (days(a=JANUARY), 315, ""),
        (days(b="01-15 120"), 325, ""),
        (days(c="01-31 105; 02-01 100; 02-15 130"), 555, ""),
        (days(d="02-01 100; 02-15 130; 02-16 110"), 665, ""),
        (days(e="03-02 100; 03-15 110; 03-20 7"), 882, ""),
    ],
    "a sale redated in a newly named file": [
        (sales(a=JANUARY), 315, ""),
        (sales(b="01-02 100; 01-13 105; 01-15 110"), 315, "e"),
        (sales(b="01-02 100; 01-13 105; 01-15 110; 01-16 7"), 322, "e"),
        (REPLACE, 322, ""),
        (sales(c="01-02 100; 01-13 105; 01-15 110; 01-16 7; 02-03 50"), 372, ""),
        (("undo", 1), 372, "e"),
        (ACCEPT, 477, ""),
    ],
    "a file's first sale redated twice, at last to its end": [
        (sales(a="01-03 29089; 01-10 40969; 01-26 6003"), 76061, ""),
        (sales(a="01-04 29089; 01-10 40969; 01-26 6003"), 76061, "w"),
        (ACCEPT, 76061, ""),
        (sales(a="01-10 40969; 01-26 6003; 01-28 29089"), 76061, "e"),
    ],
    "a sale redated to a day that has another": [
        (sales(a=JANUARY), 315, ""),
        (sales(b="01-02 100; 01-02 110; 01-31 105"), 315, "e"),
        (("reject",), 315, ""),
        (sales(c="01-02 110; 01-02 100; 01-31 105"), 315, "ew"),  # The rejection lapses.
    ],
    "a month of sales resent with the right month": [
        (sales(a=JANUARY), 315, ""),
        (sales(b=JANUARY.replace("01-", "03-")), 315, "e"),
    ],
    "sales resent with their suppliers filled in": [
        (sales(a="01-02 100; 01-02 50; 01-15 110"), 260, ""),
        (sales(b="01-02 100 Acme; 01-02 50 Bolt; 01-15 110 Acme"), 260, "e"),
        (REPLACE, 260, ""),
    ],
    "the last sale left out of a newly named file": [
        (sales(a=JANUARY), 315, ""),
        (sales(b="01-02 100; 01-15 110"), 315, "w"),
    ],
    "a late booking equal to the day's only sale": [
        (sales(a=JANUARY), 315, ""),
        (sales(b="01-31 105; 02-03 50; 02-20 60"), 425, "w"),
        (ADD, 530, ""),
        (sales(c="02-03 50; 03-01 9"), 539, "e"),
        (ADD, 589, ""),
    ],
    "a late booking in a file that keeps its name": [
        (sales(latest=JANUARY), 315, ""),
        (sales(latest="01-31 7; 02-03 50"), 365, "e"),
        (sales(latest="01-31 7; 02-03 50; 02-04 1"), 366, "e"),
        (ADD, 373, ""),
    ],
    "a late booking that arrives with its month": [
        (sales(b=JANUARY, a="01-31 7; 02-03 50"), 365, "e"),
        (sales(c=JANUARY.replace("105", "106")), 366, "e"),
        (ADD, 372, "e"),  # The changed day might include it.
        (ACCEPT, 373, ""),
    ],
    "a year corrected, and then taken back": [
        (herds(a="2020 mules A 5000"), 5000, ""),
        (herds(a="2021 mules A 5000"), 5000, "e"),
        (herds(a="2021 mules A 5100"), 5000, "e"),
        (herds(a="2020 mules A 5100"), 5100, ""),
    ],
    "a wrong year that had replaced the right figures": [
        (herds(a="2021 sheep A 51000; 2021 goats A 7000; 2021 pigs A 800"), 58800, ""),
        (herds(b="2021 sheep A 53000; 2021 goats A 7500; 2021 pigs A 900"), 61400, ""),
        (herds(b="2022 sheep A 53000; 2022 goats A 7500; 2022 pigs A 910"), 61400, "e"),
        (REPLACE, 58800 + 61410, ""),
        (("withdraw", 3), 61400, ""),
    ],
    "a year corrected and its regions renamed at once": [
        (herds(a=TABLE), 130584, ""),
        (herds(a="2022 sheep X 51234; 2022 sheep Y 71230; 2022 sheep Z 8120"), 130584, "e"),
        (REPLACE, 130584, ""),
    ],
    "a year in the future, corrected": [
        (herds(a="2091 mules A 5000"), 5000, ""),
        (herds(a="2019 mules A 5000"), 5000, "w"),
    ],
    "all names new, and the amounts unlike": [
        (herds(a=TABLE), 130584, ""),
        (herds(b="2021 sheep X 82000; 2021 sheep Y 93000; 2021 sheep Z 18000"), 130584, "e"),
        (herds(c="2021 sheep X 82000; 2021 sheep Y 93000; 2021 sheep Z 19000"), 130584, "e"),
        (REPLACE, 194000, ""),
    ],
    "regions drawn anew": [
        (herds(a=TABLE), 130584, ""),
        (herds(b="2021 sheep North 60000; 2021 sheep South 72000"), 130584, "e"),
    ],
    "one table in two languages": [
        (herds(a=TABLE, b="2021 sheep X 51234; 2021 sheep Y 71230; 2021 sheep Z 8120"), 130584, "e")
    ],
    "a herd left out of a newly named file": [
        (herds(a=TABLE), 130584, ""),
        (herds(b="2021 sheep A 51234; 2021 sheep B 72000"), 131354, "w"),
        (herds(c="2021 sheep A 51234; 2021 sheep B 72001"), 131355, "w"),
        (REPLACE, 123235, ""),
    ],
    "a region merged into one that keeps its name": [
        (herds(a=TABLE), 130584, ""),
        (herds(b="2021 sheep A 59354; 2021 sheep B 71230"), 130584, "e"),
        (herds(b="2021 sheep A 59355; 2021 sheep B 71230"), 130584, "e"),
        (REPLACE, 130585, ""),
    ],
    "a region renamed between two counts of a year": [
        (herds(a=JUNE), 122000, ""),
        (herds(b="2021-12-31 sheep X 49000; 2021-12-31 sheep B 70000"), 192000, "e"),
        (("map", "A"), 241000, ""),
    ],
    "a year of zeros over numbers": [
        (herds(a=TABLE), 130584, ""),
        (herds(b="2021 sheep A 0; 2021 sheep B 0; 2021 sheep C 0"), 130584, "e"),
    ],
    "a region that moves to a file of its own": [
        (herds(a=TABLE), 130584, ""),
        (herds(a="2021 sheep A 51234; 2021 sheep B 71230"), 122464, "w"),
        (herds(c="2021 sheep C 8120"), 130584, "w"),
    ],
    "ordinary: new regions' first files, and corrections": [
        (herds(a=f"{TABLE}; 2021 mules A 2; 2021 asses A 3"), 130589, ""),
        (herds(b="2021 sheep North 31000; 2021 mules North 2; 2021 asses North 3"), 161594, ""),
        (herds(c="2021 sheep Northeast 30000"), 191594, ""),
        (herds(d="2021 sheep A 51235; 2021 sheep B 71231"), 191596, ""),
    ],
    "ordinary: a region first counted in December": [
        (herds(a=JUNE), 122000, ""),
        (herds(b=JUNE.replace("06-30", "12-31") + "; 2021-12-31 sheep X 50000"), 294000, ""),
    ],
    "ordinary: small herds carried forward in a file of the latest year": [
        (herds(a="2020 sheep A 51000; 2020 mules A 200; 2020 asses A 300"), 51500, ""),
        (herds(a="2021 sheep A 52000; 2021 mules A 200; 2021 asses A 300"), 104000, ""),
    ],
    "ordinary: monthly files with equal loads": [
        (sales(a="01-02 200; 01-02 200; 01-31 200"), 600, ""),
        (sales(b="02-01 200; 02-09 200; 02-28 200"), 1200, ""),
        (sales(c="02-01 200 Acme; 02-10 90 Acme"), 1490, ""),
    ],
    "ordinary: exports that start on the last one's last day": [
        (sales(a="01-02 10; 01-20 20"), 30, ""),
        (sales(b="01-20 20; 01-31 30"), 60, ""),
        (sales(c="01-31 30; 02-11 10"), 70, ""),
    ],
}


@pytest.mark.parametrize("name", RUNS)
def test_a_run_of_deliveries(country, name):
    with nights(country.settings(SALES), revisions_only=True) as run:
        for step, right, severities in RUNS[name]:
            if isinstance(step, dict):
                run.send(**step)
            elif step[0] in ("undo", "withdraw"):
                run.decide(*step)
            else:
                run.decide(step[0], run.items()[0], *step[1:])

            found = "".join(sorted(item["severity"][0] for item in run.items()))
            assert (sum(run.sums().values()), found) == (right, severities), step
        run.assert_as_rebuilt()
