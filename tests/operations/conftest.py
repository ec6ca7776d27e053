import shutil

import pytest
from running import CENSUS

from support import Country


@pytest.fixture(scope="session")
def _refreshed_once(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("refreshed") / "country")
    country.deliver("livestock/census.csv", CENSUS.format(900)).refresh()
    return country.path


@pytest.fixture
def refreshed(_refreshed_once, tmp_path):
    """A copy of a workspace that has published 900 sheep."""
    return Country(shutil.copytree(_refreshed_once, tmp_path / "country"))
