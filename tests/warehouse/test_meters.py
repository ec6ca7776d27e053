"""Rates that are read several times a day, and the advice for other repeated keys."""

import pytest

from support import Country

pytestmark = pytest.mark.usefixtures("without_analyses")

SOURCES = """
[sources.sums]
feed = "wastewater"
rows = "transactions"

[sources.apart]
feed = "wastewater"
columns = { period = ["Date", "Hour"] }

[sources.mapped]
feed = "wastewater"
"""
HEADER = "Date,Plant,Treatment,Flow (m3/h),BOD (mg/L)\n"


def rows(plant, *readings):
    return "".join(f"{time},{plant},activated sludge,{values}\n" for time, values in readings)


def hours(day, *numbers):
    return [(f"2023-10-{day} {hour:02}:00", "10,100") for hour in numbers]


def total(country, plant, column="volume_m3"):
    return country.one(f"select sum({column}) from wastewater where plant = '{plant}'")


def test_readings_of_a_rate_share_their_day(tmp_path):
    country = Country(tmp_path, SOURCES)
    shifts = [("13/05/2023 08:00", "10,100"), ("13/05/2023 16:00", "30,300")]
    shifts += [("13/05/2023 20:00", "-4,"), ("14/05/2023 08:00", "5,200")]
    country.write("inbox/wastewater/shifts.csv", HEADER + rows("Shifts", *shifts))
    # A whole day, the day on which clocks go back, and a day of which the meter lost 18 hours.
    logged = hours(28, *range(24)) + hours(29, 2, *range(24)) + hours(30, *range(6))
    country.write("inbox/sums/logger.csv", HEADER + rows("Logger", *logged))
    two_meters = hours(20, 6, 6, 18, 18)
    country.write("inbox/sums/meters.csv", HEADER + rows("Meters", *two_meters))
    amounts = HEADER.replace("m3/h", "m3") + rows("Tankers", *hours(21, 6, 9, 12))
    country.write("inbox/sums/tankers.csv", amounts)
    unknown = "Date,Plant,Treatment,volume_m3,Unit\n"
    unknown += rows("Odd", ("2023-06-01 00:00", "1,cubes"), ("2023-06-01 12:00", "3,cubes"))
    country.write("inbox/mapped/odd.csv", unknown)
    apart = "Date,Hour,Plant,Flow (m3/h)\n21/05/2023,6,Apart,1\n21/05/2023,18,Apart,2\n"
    country.write("inbox/apart/apart.csv", apart)
    country.refresh()

    assert total(country, "Apart") == 36
    assert total(country, "Shifts") == 20 * 24 + 5 * 24
    assert total(country, "Shifts", "bod_kg") == 120 * 0.1 + 360 * 0.3 + 120 * 0.2
    assert total(country, "Logger") == (24 + 25 + 6) * 10
    coverage = "select coverage from store.activity where plant = 'Logger' and name = 'volume_m3'"
    assert country.one(coverage) == pytest.approx(55 / 24 / 365)
    assert total(country, "Tankers") == 30
    assert total(country, "Meters") is None
    held = {f["rule"]: f for f in country.failures() if f["file"]}
    assert set(held) == {"negative", "repeated_key", "unknown_unit"}
    assert "transactions" not in held["repeated_key"]["message"]

    country.decide("correct", held["negative"], value="20")
    assert total(country, "Shifts") == 20 * 24 + 5 * 24
    country.settings(SOURCES + 'labels.unit = { cubes = "m3/h" }')
    country.refresh()
    assert total(country, "Odd") == 48


def test_adding_up_is_offered_only_for_what_may_be_single_sales(tmp_path):
    country = Country(tmp_path)
    wards = "Year,Species,Kraal,Head\n2023,Goats,Upper,5\n2023,Goats,Lower,7\n"
    country.write("inbox/livestock/kraals.csv", wards)
    sales = "period,product,quantity,unit\n2023-05-02,diesel,5,L\n2023-05-02,diesel,7,L\n"
    country.write("inbox/fuel_sales/sales.csv", sales)
    flows = "period,plant,volume_m3\n2023-05-02 06:00,P,5\n2023-05-02 07:00,P,7\n"
    country.write("inbox/wastewater/flows.csv", flows)
    country.refresh()

    said = {f["file"]: f["message"] for f in country.failures() if f["file"]}
    assert [name for name in said if "transactions" in said[name]] == ["sales.csv"]
    assert 'keep = { "Kraal" = "..." }' in said["kraals.csv"]
    assert 'units = { volume_m3 = "..." }' in said["flows.csv"]
