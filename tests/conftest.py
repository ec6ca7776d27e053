import pytest

from support import Country


@pytest.fixture
def country(tmp_path):
    return Country(tmp_path / "country")
