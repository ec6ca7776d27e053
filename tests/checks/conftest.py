import pytest


@pytest.fixture(autouse=True)
def checks_alone(without_analyses):
    """No check depends on the analyses."""
