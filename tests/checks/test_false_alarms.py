"""What looks odd but has one cause, or none, is one item or none. All the figures are made up."""

from monthly import months

from stocktake.methods.sectors.energy.fuel.products import of_kind
from stocktake.warehouse.review.stakes import MATERIALS

FALLS = {"petrol": 0.45, "diesel": 0.6, "lpg": 0.27, "kerosene": 0.5, "fuel oil": 1, "bitumen": 1}


def litres(month, product):
    usual = 70_000 + len(product) * 9_001 + int(month[2:4] + month[5:]) ** 2 % 1_013
    if month == "2020-04" or (month, product) == ("2020-05", "petrol"):
        return round(usual * FALLS[product] * (0.5 if month == "2020-05" else 1))
    return usual * (3 if (month, product) == ("2020-10", "bitumen") else 1)


def test_a_shock_a_long_gap_a_new_breakdown_and_fuel_that_is_not_burned(country):
    sales = [
        f"{month},{product},industry,{litres(month, product)},L\n"
        for month in months("2019-06", "2020-12")
        for product in FALLS
    ]
    country.deliver("fuel_sales/a.csv", "period,product,channel,quantity,unit\n" + "".join(sales))
    pigs = "1985,pigs,2300\n" + "".join(f"{y},pigs,{y + 5000}\n" for y in range(2014, 2020))
    country.settings('[sources.farms]\nfeed = "livestock"')
    country.deliver("farms/a.csv", f"period,species,head\n{pigs}")
    herds = [f"{y},sheep,ewes,,{y + 7000}\n{y},goats,,,{y}\n" for y in range(2014, 2018)]
    herds += [
        f"{y},sheep,,{r},{y + len(r) * 500}\n" for y in (2018, 2019) for r in ("East", "North")
    ]
    country.deliver("livestock/a.csv", "period,species,animal_class,region,head\n" + "".join(herds))
    plants = [
        f"{year},Works {n},{year + n**3}\n"
        for year in range(2016, 2020)
        for n in range(8 if year < 2019 else 2)
    ]
    country.deliver("wastewater/a.csv", "period,plant,population\n" + "".join(plants))

    country.refresh()

    rules = ("jump", "unit_slip", "missing_period", "gone_missing")
    found = [each for each in country.failures("warning") if each["rule"] in rules]
    assert sorted((each["source"], each["rule"], each["figures"]) for each in found) == [
        ("fuel_sales", "jump", 1),
        ("fuel_sales", "jump", 5),
        ("livestock", "missing_period", 2),
        ("wastewater", "gone_missing", 6),
    ]
    shock, bitumen, goats, _ = sorted(found, key=lambda each: (each["source"], each["row"]))
    assert "4 series moved that way" in shock["message"]
    assert (shock["co2e_at_stake"] > 0, bitumen["co2e_at_stake"]) == (True, 0)
    assert 'no figure for "goats" for 2018 to 2019' in goats["message"]


def test_the_queue_and_the_methods_agree_on_what_is_not_burned():
    assert set(MATERIALS) == set(of_kind("non_energy"))
