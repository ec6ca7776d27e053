"""Three countries at Tier 1, from their publishers' own files."""

import shutil
from pathlib import Path

import pytest
from handing_on import hand_on

from stocktake.contracts.config.loading import load_settings
from support import Country, reference

COUNTRIES = Path(__file__).with_name("countries")
ROAD_CO2, ENTERIC_CH4 = ("1.A.3.b", "CO2"), ("3.A", "CH4")
# In tonnes: what Tier 1 gives from these files, and what the country reported.
FIGURES = {
    "gb": {(2018, *ROAD_CO2): (114_019_411, 113_643_985), (2018, *ENTERIC_CH4): (954_493, 849_107)},
    "nz": {
        (2019, *ROAD_CO2): (13_014_359, 13_005_644),
        (2019, *ENTERIC_CH4): (1_090_276, 1_186_245),
    },
    "br": {(2016, *ENTERIC_CH4): (12_219_177, None)},
}


def workspace(code, path):
    """Return a country's workspace, with each source's file in its inbox."""
    shutil.copytree(COUNTRIES / code, path, dirs_exist_ok=True)
    country = Country(path)
    for name, source in load_settings(path / "inventory.toml").sources.items():
        [file] = reference(f"real/{source.feed}").glob(f"{name}.*")
        country.deliver(f"{name}/{file.name}", file.read_bytes())
    return country


@pytest.mark.slow
@pytest.mark.parametrize("code", FIGURES)
def test_a_country_comes_out_beside_its_official_figures(code, tmp_path):
    country = workspace(code, tmp_path)

    country.refresh()

    for (year, category, gas), (ours, official) in FIGURES[code].items():
        where = f"WHERE year = {year} AND category ^@ '{category}' AND gas = '{gas}'"
        assert country.one(f"SELECT sum(tonnes) FROM emissions {where}") == pytest.approx(
            ours, rel=5e-4
        )
        if official:
            compared = (
                f"SELECT sum(calculated_co2e_tonnes) / sum(reported_co2e_tonnes) FROM comparison "
                f"{where}"
            )
            assert country.one(compared) == pytest.approx(ours / official, rel=5e-4)
    hand_on(country)
