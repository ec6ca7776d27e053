"""After any run of deliveries and decisions, each yearly sum is right or an open item names it.

`STOCKTAKE_RUNS=100 pytest -s -m slow tests/warehouse/test_what_was_meant.py` makes a long run. Its
seeds start at `STOCKTAKE_SEED`.
"""

import os
import random
from collections import Counter

import pytest
from nights import STATES, nights
from office import PLAIN, SETTINGS, Office

from stocktake.warehouse.review import restated

FIRST_SEED, RUNS = (
    int(os.environ.get("STOCKTAKE_SEED", 1)),
    int(os.environ.get("STOCKTAKE_RUNS", 2)),
)
NIGHTS_PER_RUN = 14
NIGHTS = [
    "count_a_year", "revise_a_herd", "rename_a_region", "respell_a_region", "delete_a_herd",
    "leave_a_cell_empty", "return_to_a_version", "rename_a_file", "tidy_the_inbox", "close_a_month",
    "change_a_sale", "change_a_sale", "change_the_database", "change_the_database",
    "close_a_month", "count_a_year", "redate_a_sale", "correct_a_year", "rename_all_regions",
]  # fmt: skip
# If one of these adds to a sum that was right, a warning is not enough.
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


class Years:
    def __init__(self, office, nights):
        self.office, self.nights, self.chance = office, nights, office.chance
        self.kept = []  # The decisions that proved right.
        self.tried, self.story = set(), []

    def pass_a_night(self):
        night = self.chance.choice(NIGHTS)
        self.story.append(night)
        before, was_right = self.nights.sums(), not self.wrong()
        getattr(self.office, night)()
        items = self.nights.send()
        seen.update(["refresh", night])
        if was_right and night in NEVER_DOUBLE:
            most = max(sum(before.values()), sum(self.office.sums().values()))
            has_doubled = sum(self.nights.sums().values()) > most
            assert not has_doubled or any(item["severity"] == "error" for item in items)
            seen["doubled_under_an_error" if has_doubled else "not_doubled"] += 1
        self.check()
        for item in items:
            odds = 0.1 if item["failure"] in self.tried else 0.8
            if self.chance.random() < odds and item in self.nights.items():
                self.tried.add(item["failure"])
                self.try_a_decision(item)
        if self.kept and self.chance.random() < 0.1:
            self.decide("undo", self.kept.pop(self.chance.randrange(len(self.kept))))
            self.check()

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
        self.story.append(item["message"])
        number = self.decide(action, item, value)
        wrong = self.wrong()
        if not named & wrong and wrong <= self.named():
            self.kept.append(number)
            self.check()
        else:
            self.decide("undo", number)
            assert self.state() == before

    def decide(self, action, subject, value=""):
        seen[action] += 1
        number = self.nights.decide(action, subject, value)
        self.story.append(f"Decision {number}: {action} {subject if action == 'undo' else value}")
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
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + RUNS))
def test_each_yearly_sum_is_right_or_an_open_item_names_it(country, seed):
    country.settings(SETTINGS + "    window_days = 400\n" * (seed % 2))
    office = Office(country, random.Random(seed))
    with nights(country, revisions_only=True) as run:
        years = Years(office, run)
        # By chance, a region may be near the sum of the others.
        assert {item["rule"] for item in run.send()} <= {"layout_note"}
        assert not years.wrong()
        try:
            for _ in range(NIGHTS_PER_RUN):
                years.pass_a_night()
            run.assert_as_rebuilt()
        except AssertionError as error:
            error.add_note("\n".join([*years.story, *map(str, run.rows(STATES))]))
            raise
    print(seed, dict(seen))
