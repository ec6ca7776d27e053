"""After any order of deliveries, revisions, decisions and crashes, the warehouse is right."""

import os
import random
from contextlib import suppress
from dataclasses import dataclass, field

import pytest

from stocktake import StocktakeError
from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.parameters.loading import load_parameters
from stocktake.pipeline import steps
from stocktake.pipeline.update import Update
from stocktake.warehouse.events.history import History
from stocktake.warehouse.publish import publishing
from stocktake.warehouse.query import reading
from stocktake.warehouse.replay import replayed

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("STOCKTAKE_SEEDS", 2)))
MOVES = 9
COUNTS = {2021: ["10", "11", "12"], 2022: ["20", "21", "22"]}  # Equal ones would seem redated.
CRASH_POINTS = [(steps, "reconcile"), (Update, "calculate"), (publishing, "publish")]
FACTS = """
    SELECT delivery, "row", period_start, period_end, title, value, state, cause, decision, derived
    FROM store.facts JOIN store.series USING (series) ORDER BY ALL
"""


@dataclass
class Model:
    """The manual's rules for revisions, at their simplest."""

    inbox: dict = field(default_factory=dict)
    seen: dict = field(default_factory=dict)
    rounds: list = field(default_factory=list)  # Lists of (delivery, file, rows).
    decisions: dict = field(default_factory=dict)  # (first delivery, key, text, right or None).

    def collect(self):
        delivered = [rows for found in self.rounds for _, _, rows in found]
        new = []
        for file, rows in sorted(self.inbox.items()):
            is_copy = file not in self.seen and rows in delivered
            if self.seen.get(file) != rows and not is_copy:
                delivered.append(rows)
                new.append((len(delivered), file, rows))
            self.seen[file] = rows
        self.rounds.append(new)

    def read(self, delivery, key, text):
        for first, decided_key, decided_text, right in self.decisions.values():
            if delivery >= first and (decided_key, decided_text) == (key, text):
                return right
        return int(text) if text.isdigit() else "held"

    def in_force(self):
        force = {}
        for found in self.rounds:
            stated = {}
            for delivery, file, rows in found:
                years = {year for year, _ in rows}
                for key, (_, owner) in list(force.items()):
                    restated = any(key in other for _, _, other in found)
                    if owner == file and key[0] in years and not restated:
                        del force[key]
                for key, text in rows.items():
                    stated.setdefault(key, []).append((self.read(delivery, key, text), file))
            for key, values in stated.items():
                good = [each for each in values if isinstance(each[0], int)]
                waits = key in force and any(value == "held" for value, _ in values)
                if len({value for value, _ in good}) == 1 and not waits:
                    force[key] = good[0]
        return {key: value for key, (value, _) in force.items()}


def crash(country, monkeypatch, chance):
    def die(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(*chance.choice(CRASH_POINTS), die)
        country.refresh()


def assert_as_rebuilt(country):
    parameters, _ = load_parameters(country.folder.parameters, Calculation(country="NA"))
    history = History.read(country.folder)
    with reading(country.folder) as db, replayed(country.folder, history, parameters) as rebuilt:
        for query in (FACTS, "FROM store.activity ORDER BY ALL"):
            assert db.execute(query).fetchall() == rebuilt.execute(query).fetchall()
        summed, counted = (
            db.execute(f"""
                SELECT year, series, delivery, state, cause, derived, notation, {sums}
                FROM store.{table} WHERE year IS NOT NULL GROUP BY ALL ORDER BY ALL
            """).fetchall()
            for table, sums in (
                ("sums", "sum(figures), sum(amount)"),
                ("facts", "count(*), sum(value)"),
            )
        )
        assert summed == counted


@pytest.mark.parametrize("seed", SEEDS)
def test_the_warehouse_equals_a_simple_model_and_a_rebuild(country, monkeypatch, seed):
    chance, model = random.Random(seed), Model()
    keys = [(year, species) for year in (2021, 2022) for species in ("goats", "sheep")]
    for _ in range(MOVES):
        for file in chance.sample(["a.csv", "b.csv", "c.csv"], chance.choice([1, 1, 2])):
            chosen = sorted(chance.sample(keys, chance.randint(1, 4)))
            rows = model.inbox[file] = {k: chance.choice([*COUNTS[k[0]], "1o"]) for k in chosen}
            lines = "".join(f"{year},{species},{text}\n" for (year, species), text in rows.items())
            country.deliver(f"livestock/{file}", "period,species,head\n" + lines)
        model.collect()
        if chance.random() < 0.3:
            crash(country, monkeypatch, chance)
            continue
        country.refresh()
        bad = [failure for failure in country.failures() if failure["value"] == "1o"]
        if bad and chance.random() < 0.6:
            failure, right = chance.choice(bad), chance.choice([None, 13])
            [(year, species)] = country.rows(f"""
                SELECT DISTINCT year(period_start), labels FROM held_rows
                WHERE failure = '{failure["failure"]}'""")
            outcome = country.decide("correct" if right else "reject", failure, value=str(right))
            model.decisions[outcome.decisions[0]] = (
                failure["delivery"],
                (year, species),
                "1o",
                right,
            )
        elif model.decisions and chance.random() < 0.4:
            undone = chance.choice(sorted(model.decisions))
            country.decide("undo", undone)
            del model.decisions[undone]
        found = country.rows("SELECT year, species, head FROM livestock")
        assert sorted(((y, s), head) for y, s, head in found) == sorted(model.in_force().items())
    country.refresh()
    assert_as_rebuilt(country)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rebuild_agrees_whatever_the_totals_sources_and_settings(country, seed):
    chance = random.Random(seed)
    choices = [
        ["2022", "2022", "2022-Q1", "2022-Q2", "2023", "2022/23", "soon"],
        ["diesel", "Gas oil", "Regular petrol", "Premium petrol", "Zorb", "Total"],
        ["North", "North", "South", "Total", ""],
        ["10", "10", "20", "30", "C", "-5", "1o"],
    ]
    options = [
        'rows = "transactions"',
        'revisions = "replace"',
        'totals = "partial"',
        "priority = 1",
        'year_starts = "07-01"',
        'labels.product.Zorb = "diesel"',
        "",
    ]
    for move in range(MOVES):
        if move % 4 == 0:
            country.settings(
                "".join(
                    f'[sources.{name}]\nfeed = "fuel_sales"\n{chance.choice(options)}\n'
                    for name in "xy"
                )
            )
        for _ in range(chance.choice([1, 1, 2])):
            lines = [",".join(map(chance.choice, choices)) + ",t,mining\n" for _ in range(6)]
            name = f"{chance.choice('xxy')}/{chance.choice('ab')}.csv"
            country.deliver(name, "period,product,region,quantity,unit,channel\n" + "".join(lines))
        country.refresh()
        failure = chance.choice(country.failures())
        right = {"period": "2023", "product": "diesel"}.get(failure["field"], "15")
        action = chance.choice(["accept", "reject", "correct", "map", "withdraw", "undo"])
        subject = chance.randint(1, move + 1) if action in ("withdraw", "undo") else failure
        with suppress(StocktakeError):  # Not every decision fits every failure.
            country.decide(action, subject, value=right)
    assert_as_rebuilt(country)
    unexplained = """
        SELECT count(*) FROM figures_history ANTI JOIN held_rows USING (source, file, "row")
        WHERE counts_as = 'held'
    """
    assert country.one(unexplained) == 0
