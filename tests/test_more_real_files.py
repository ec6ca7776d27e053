"""More publishers' files, each with a trap. The reference material has their control values."""

import csv

import pytest

from support import Country, reference

# The settings that each needs, and the error that holds it without them.
FILES = {
    "mx-sener-gasoline-by-state.xls": ("", None),
    "ug-ubos-district.xlsx": ("", None),
    "tz-livestock.xlsx": ("", None),
    "vn-gso-livestock.xlsx": ("", None),
    "tw-coa-pigs.xls": ("", None),
    "kr-kosis-cattle.csv": ("", None),
    "th-nso-livestock.xls": ('disregard = "*Slaughtered*"', "doubtful_reading"),
    "md-nbs-livestock.csv": ('labels.species = { cows = "dairy_cattle" }', None),
    "pe-midagri-yearbook-2022.xlsx": (
        'sheets = "C-148"\nconstants = { species = "broilers" }',
        None,
    ),
    "br-snis-states-2019.xls": (
        """columns = { plant = "column A", population = "ES001", volume_m3 = "ES006" }
        constants = { period = 2019 }
        units = { volume_m3 = "1000 m3" }""",
        None,
    ),
    "dk-dhi-plant-hourly-inflow.csv": (
        'constants = { plant = "A", unit = "m3/h" }',
        "missing_column",
    ),
}


@pytest.mark.slow
@pytest.mark.usefixtures("without_emissions")
@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_control_value_or_is_held(name, tmp_path):
    with reference("more-real/SOURCES.csv").open(encoding="utf-8") as file:
        [about] = [row for row in csv.DictReader(file) if row["file"].endswith(name)]
    settings, held_by = FILES[name]
    source = f'country = "{name[:2].upper()}"\n[sources.real]\nfeed = "{about["feed"]}"\n'
    country = Country(tmp_path, source)
    country.deliver(f"real/{name}", reference(f"more-real/{about['file']}").read_bytes())
    if held_by:
        country.refresh()
        assert [each["rule"] for each in country.failures()] == [held_by]

    country.settings(source + settings).refresh()

    assert country.one(about["control_sql"]) == pytest.approx(float(about["control_value"]))
