"""The period of each figure in a table."""

import pytest
from layouts import figures, read


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("Year,Month,Birds\n2020,1,5\n2020,2,6", ["2020-01", "2020-02"]),
        ("Ano,Mês,Aves\n2020,FEV,5\n2020,DEZ,6", ["2020-02", "2020-12"]),
        ("Year,Quarter,Birds\n2020,1,5\n2020,4,6", ["2020-Q1", "2020-Q4"]),
        ("Year,Period,Birds\n2020,Q1,5\n2020,Q4,6", ["2020-Q1", "2020-Q4"]),
        ("Birds,Day,Month,Year\n5,3,4,2020\n6,4,3,2020", ["2020-04-03", "2020-03-04"]),
        ("Year,Jan,Feb,Total\n2020,5,6,11", ["2020-01", "2020-02"]),
        ("Month,2020,2021\nMarch,5,6", ["2020-03", "2021-03"]),
        ("Killed in 2020\nPlant,Jan,Feb\nA,5,6", ["2020-01", "2020-02"]),
        ("Plant,2020,,2021\n,Q3,Q4,Q1\nA,5,6,7", ["2020-Q3", "2020-Q4", "2021-Q1"]),
        ("Year,Month,Birds\n2020,May,5\n2020,Total,5", ["2020-05", "2020"]),
        ("Date,Birds\n03/04/2020,5\n13/04/2020,6", ["2020-04-03", "2020-04-13"]),
        ("Date,Birds\n03/04/2020,5\n04/13/2020,6", ["2020-03-04", "2020-04-13"]),
        ("Month,Birds\n2020-01-01,5\n2020-02-01,6", ["2020-01", "2020-02"]),
        (
            "period,birds\n2020-01-01,5\n2020-02-01,6\n2020-03-01,7",
            ["2020-01-01", "2020-02-01", "2020-03-01"],
        ),
        ("Plant,2020-03-31,2020-06-30,2020-09-30\nA,5,6,7", ["2020-Q1", "2020-Q2", "2020-Q3"]),
        ("Date,Birds\n03/04/2020,5", ["03/04/2020"]),
        ("Date,Birds\n44941,5", ["2023-01-15"]),
    ],
)
def test_periods_are_made_of_their_parts(tmp_path, text, periods):
    found = read(tmp_path, text, "poultry", constants={"species": "broilers"})
    assert list(figures(found, "period")) == periods


def test_a_year_is_not_carried_into_the_next_january(tmp_path):
    text = "Year,Month,Broilers\n2020,November,1\n,December,2\n,January,3\n,February,4"
    periods = [cell["period"] for cell in read(tmp_path, text, "poultry").cells]
    assert periods[1:] == ["2020-12", *["a month after December, with no year"] * 2]
