"""Each country's traits: the region, climate and so on by which default parameters are chosen."""

from functools import cache
from pathlib import Path

from stocktake.contracts.text import read_rows


@cache
def countries() -> dict[str, dict[str, str]]:
    """Return each country's row of `countries.csv`, by its ISO code."""
    return {row["country"]: row for row in read_rows(Path(__file__).with_suffix(".csv"))}


def trait_names() -> tuple[str, ...]:
    """Return the columns that are traits. The others name the country or a trait's source."""
    columns = next(iter(countries().values()))
    return tuple(name for name in columns if name != "name" and not name.endswith("_basis"))


def traits_of(country: str) -> dict[str, str]:
    """Return a country's traits; they are blank for a country that is not in the table."""
    row = countries().get(country, {})
    return {name: row.get(name, "") for name in trait_names()}
