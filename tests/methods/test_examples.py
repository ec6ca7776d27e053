import shutil
import tomllib

import pytest
from handing_on import hand_on
from studies import EXAMPLES

from stocktake.cli import main
from support import Country

pytestmark = pytest.mark.slow

# Each example's figures in their order, as the audits of the studies recomputed them. Two that the
# audits lack are our own: game CH4 from head counts, and the beef of added animals.
FIGURES = {
    "namibia": [
        *(874_562_176, 280_582.91, 132_303.36, 122_704.30, 52_176.96, 46_924.22, 35_191.05),
        *(59_388.96, 243.868362, 32.036057, 1.206063, 45.592459, 2.092451),
    ],
    "south-africa-game": [
        *(1259611.4, 114.69232, 43.386046, 20.232621, 20.982793, 0.29835546),
        *(3413571.4, 47.624643, 135.63938, 81.028493, 1.1915147),
    ],
    "mongolia-sheep": [
        *(16.531365, 49.152132, 18.788596, 7.7991932, 8.5192742, 6.6332536),
        *(5.4556988, 8.0163986, 8.286124),
    ],
    "beef-life-cycle": [
        *(7123.96125, 171.59047, 14.62985, -5.14134, 17.93061, 11.17351),
        *(4.41641, -0.25302, -13.76722, 95.33456),
    ],
}


@pytest.mark.parametrize("name", FIGURES)
def test_an_example_refreshes_without_error_and_gives_its_figures(name, tmp_path, capsys):
    country = Country(shutil.copytree(EXAMPLES / name, tmp_path / name))
    about = tomllib.loads((country.path / "about.toml").read_text("utf-8"))

    country.refresh()

    assert country.failures() == []
    ours = [country.one(figure["query"]) for figure in about["figures"]]
    assert ours == pytest.approx(FIGURES[name], rel=1e-6, abs=5e-6)
    if name == "beef-life-cycle":  # An analysis, which adds nothing to an inventory.
        assert [main(["-w", str(country.path), word]) for word in ("report", "export")] == [1, 1]
        assert "has no emissions to report" in capsys.readouterr().err
    else:
        hand_on(country)
