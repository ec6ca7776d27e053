"""After any run of deliveries and decisions, each yearly sum is right or an open item names it.

`STOCKTAKE_RUNS=100 pytest -s tests/warehouse/test_what_was_meant.py` makes a long run.
"""

import os
import random
import tempfile
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)
from nights import STATES, nights
from office import PLAIN, SETTINGS, Office

from stocktake.warehouse.review import restated
from support import Country

RUNS, STEPS = int(os.environ.get("STOCKTAKE_RUNS", 2)), 15
NIGHTS = [
    "count_a_year", "revise_a_herd", "rename_a_region", "respell_a_region", "delete_a_herd",
    "leave_a_cell_empty", "return_to_a_version", "rename_a_file", "tidy_the_inbox", "close_a_month",
    "change_a_sale", "change_a_sale", "change_the_database", "change_the_database",
]  # fmt: skip
SUMS = """
    SELECT source, year, sum(head) FROM livestock GROUP BY ALL
    UNION ALL SELECT source, year, sum(litres) FROM fuel_sales GROUP BY ALL
"""
NAMED = "SELECT DISTINCT failure, source, year FROM store.held JOIN store.failures USING (failure)"
seen = Counter()


def no_faults(batch, rows):
    return ()


def all_years(*given):
    return set(range(2010, 2030))


class Years(RuleBasedStateMachine):
    @initialize(number=st.integers(0, 2**32), window=st.booleans())
    def start(self, number, window):
        self.stack, self.chance, self.kept = ExitStack(), random.Random(number), []
        path = self.stack.enter_context(tempfile.TemporaryDirectory())
        country = Country(path, SETTINGS + "    window_days = 400\n" * window)
        self.office = Office(country, self.chance)
        # The office's rows are all valid, and it sends no totals.
        self.stack.enter_context(patch("stocktake.contracts.validate._Batch._breaches", no_faults))
        self.stack.enter_context(patch("stocktake.warehouse.in_force._reconcile_feed", all_years))
        self.nights = self.stack.enter_context(nights(country))
        assert self.nights.send() == []

    @rule()
    def pass_a_night(self):
        night = self.chance.choice(NIGHTS)
        note(night)
        getattr(self.office, night)()
        items = self.nights.send()
        seen["refresh"] += 1
        self.check()
        for item in items:
            if self.chance.random() < 0.7 and item in self.nights.items():
                self.try_a_decision(item)
        if self.kept and self.chance.random() < 0.1:
            self.decide("undo", self.kept.pop(self.chance.randrange(len(self.kept))))
            self.check()

    def teardown(self):
        with self.stack:
            self.nights.assert_as_rebuilt()
        print(dict(seen))

    def try_a_decision(self, item):
        """Take an offered decision. The steward undoes it unless it proves to be right."""
        choices = [("accept", "")] if item["severity"] == "warning" else [("reject", "")]
        if item["rule"] == restated.RESTATED:
            offers = restated.offers(self.nights.db, self.nights.history, item)
            choices = [offer[:2] for offer in offers]
        action, value = choices[0] if self.chance.random() < 0.5 else self.chance.choice(choices)
        if action == "map" and value.translate(PLAIN) not in self.office.names_of(item["value"]):
            return
        before, named = self.state(), self.named(item["failure"])
        note(item["message"])
        number = self.decide(action, item, value)
        wrong = self.wrong()
        if wrong <= self.named() and not named & wrong:
            self.kept.append(number)
            self.check()
        else:
            self.decide("undo", number)
            assert self.state() == before

    def decide(self, action, subject, value=""):
        seen[action] += 1
        number = self.nights.decide(action, subject, value)
        note(f"Decision {number}: {action} {value or (subject if action == 'undo' else '')}")
        return number

    def check(self):
        wrong = self.wrong()
        assert wrong <= self.named()
        seen.update(sums=len(self.office.sums()), wrong_but_named=len(wrong))

    def state(self):
        return self.nights.rows(STATES), [item["message"] for item in self.nights.items()]

    def wrong(self):
        found = {(source, year): amount for source, year, amount in self.nights.rows(SUMS)}
        right = self.office.sums()
        return {each for each in {*found, *right} if (found.get(each) or 0) != right[each]}

    def named(self, only=None):
        """Return the sources and years of the figures that the open items are about."""
        rows = self.nights.rows(f"{NAMED} WHERE status = 'open'")
        return {(source, year) for failure, source, year in rows if only in (None, failure)}


@pytest.mark.slow
def test_each_yearly_sum_is_right_or_an_open_item_names_it():
    options = settings(
        max_examples=RUNS,
        stateful_step_count=STEPS,
        report_multiple_bugs=False,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )

    run_state_machine_as_test(
        seed(int(os.environ.get("STOCKTAKE_SEED", 1)))(Years), settings=options
    )

    assert seen["refresh"] > RUNS
