"""After any run of deliveries and decisions, each yearly sum is right or an open item names it.

`STOCKTAKE_RUNS=100 pytest -s tests/warehouse/test_what_was_meant.py` makes a long run.
"""

import os
import random
import tempfile
from collections import Counter
from contextlib import ExitStack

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

RUNS, STEPS = int(os.environ.get("STOCKTAKE_RUNS", 2)), 25
NIGHTS = [
    "count_a_year", "revise_a_herd", "rename_a_region", "respell_a_region", "delete_a_herd",
    "leave_a_cell_empty", "return_to_a_version", "rename_a_file", "tidy_the_inbox", "close_a_month",
    "change_a_sale", "change_a_sale", "change_the_database", "change_the_database",
    "close_a_month", "count_a_year", "redate_a_sale", "correct_a_year", "rename_all_regions",
]  # fmt: skip
# These must never add to a sum that was right: a warning is not enough.
NEVER_DOUBLE = {"redate_a_sale", "correct_a_year", "rename_all_regions", "rename_a_region"}
# The item of a redated figure also names the period that it came from.
NAMED = """
    WITH named AS (
        SELECT h.*, source FROM store.held h JOIN store.failures USING (failure)
        WHERE status = 'open'
    )
    SELECT failure, source, year FROM named UNION
    SELECT failure, source, year(other_end) FROM named n JOIN store.restated r
      ON (r.owner, r.period_start) = (n.delivery, n.period_start) WHERE change = 'redated'
"""
seen = Counter()


class Years(RuleBasedStateMachine):
    @initialize(number=st.integers(0, 2**32), window=st.booleans())
    def start(self, number, window):
        self.stack, self.chance, self.kept = ExitStack(), random.Random(number), []
        path = self.stack.enter_context(tempfile.TemporaryDirectory())
        country = Country(path, SETTINGS + "    window_days = 400\n" * window)
        self.office = Office(country, self.chance)
        self.nights = self.stack.enter_context(nights(country, revisions_only=True))
        assert self.nights.send() == []

    @rule()
    def pass_a_night(self):
        night = self.chance.choice(NIGHTS)
        note(night)
        before, was_right = self.nights.sums(), not self.wrong()
        getattr(self.office, night)()
        items = self.nights.send()
        seen.update(["refresh", night])
        if was_right and night in NEVER_DOUBLE:
            most = max(sum(before.values()), sum(self.office.sums().values()))
            assert sum(self.nights.sums().values()) <= most
            seen["never_doubled"] += 1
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
        found, right = self.nights.sums(), self.office.sums()
        return {each for each in {*found, *right} if (found.get(each) or 0) != right[each]}

    def named(self, only=None):
        """Return the sources and years of the figures that the open items are about."""
        rows = self.nights.rows(NAMED)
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
