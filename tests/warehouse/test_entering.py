"""A steward is told what an entry replaces or adds to."""

from stocktake.pipeline.entering import entry_effect
from stocktake.warehouse.review.decisions import Request


def test_an_entry_is_described_first_and_a_misspelt_name_stays_an_item(country):
    country.deliver(
        "fuel_sales/sales.csv",
        """
        period,product,region,supplier,quantity,unit
        2023,diesel,Highlands,Alpha,100,t
        2023,diesel,Highlands,Beta,50,t
        2023,diesel,West > Coast,Alpha,7,t
        """,
    ).refresh()
    sale = {"period": "2023", "product": "diesel", "quantity": "9", "unit": "t"}

    def effect(**labels):
        return entry_effect(country.folder, Request("set", "fuel_sales", cells=sale | labels))

    one = effect(region="Highlands", supplier="Beta")
    assert one.summary.startswith("It replaces 50 t of")
    assert ("is added to 107 t" in one.summary, one.cautions) == (True, [])
    every = effect(region="Highlands")
    assert every.summary.startswith("It replaces 150 t of")
    assert "every supplier" in "".join(every.cautions)
    assert 'Was "West > Coast" meant?' in effect(region="Coast", supplier="Alpha").cautions[0]
    assert effect(region="Desert", supplier="Beta").cautions == []
    assert 'Was "Highlands" meant?' in effect(region="Highland", supplier="Beta").cautions[0]

    cells = sale | {"region": "Highland", "supplier": "Beta"}
    [decision] = country.decide("set", "fuel_sales", cells=cells).decisions
    assert [f["rule"] for f in country.failures("warning") if f["source"]] == ["new_name"]
    country.decide("undo", decision)
    assert [f["rule"] for f in country.failures("warning") if f["source"]] == []
