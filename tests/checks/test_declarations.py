"""The declarations in quality/rules/ agree with the settings and the manual."""

from pathlib import Path

import pytest

from stocktake.contracts.config.checks import LOWEST_LIMITS
from stocktake.contracts.feeds import FEEDS
from stocktake.quality.rules import DELIVERY_RULES, RULES

MANUAL = Path(__file__).parents[2] / "docs" / "checks.md"


def test_each_rule_has_a_setting_and_each_setting_a_rule():
    assert {rule.name for rule in RULES.values()} == set(RULES) == set(LOWEST_LIMITS)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_names_real_feeds_and_is_in_the_manual(name):
    assert set(RULES[name].feeds) <= set(FEEDS)
    assert f"| `{name}` |" in MANUAL.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in RULES if LOWEST_LIMITS.get(name) is not None])
def test_a_limit_that_can_be_set_changes_what_is_expected(name):
    rule, lowest = DELIVERY_RULES[name], LOWEST_LIMITS[name]

    def described(limit):
        return [expectation.description for expectation in rule.expectations(limit)]

    assert rule.limit >= lowest
    assert all(described(lowest))
    assert described(rule.limit) != described(rule.limit + 1)


def test_no_two_rules_have_the_same_rank():
    assert len({rule.rank for rule in DELIVERY_RULES.values()}) == len(DELIVERY_RULES)
