"""How many planted faults the checks catch in real series, and how many false alarms they raise.

Run `python -m benchmarks.checks`. It needs the publishers' files that the tests use.

Each file is added and refreshed as a user would; any finding in it counts as a false alarm. For
the faults, a copy of the warehouse is cut off at a random period, which becomes that night's
delivery. Faults are planted in its stored figures, and the refresh's own checks are run on it.
Their rows are judged by each rule's `is_met`, which is quicker than Great Expectations.
"""

import argparse
import contextlib
import random
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from test_real_files import FILES, Real

from stocktake.cli import main as stocktake
from stocktake.contracts.config.checks import Checks
from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.feeds import FEEDS
from stocktake.methods.parameters.loading import load_parameters
from stocktake.quality.evidence import News
from stocktake.quality.suites import run_at_once
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import EVENT, CheckFinding
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event, now
from stocktake.warehouse.facts.sums import sum_up
from stocktake.warehouse.query import Connection, one, records
from support import Country, reference

# Earlier vintages of other files, and files with too few periods to have a history.
LEFT_OUT = ("2012-2023", "2022-02", "legacy", "uk-fsa", "eu-eea", "england-ea")
SHARE_SPOILED = 0.1  # Of a night's figures, so that faults don't give one another away.
MOST_SPOILED = 12
GALLON = 3.785411784
FACTORS = {
    "Jump, ×3 or ÷3": 3,
    "×10 or ÷10": 10,
    "×1000 or ÷1000": 1000,
    "Gallons for litres": GALLON,
}
PROVIDERS = ("supplier", "processor", "plant", "region")
IN_FORCE = "coalesce(state, 'split') = 'split' AND derived IS NULL"
TONIGHT = 2

Fact = dict[str, Any]
Planted = tuple[str, list[Fact]]  # A kind of fault, and the figures of which one must be named.


@dataclass
class Night:
    """A warehouse whose newest period has just been delivered."""

    db: Connection
    facts: list[Fact]  # Tonight's figures that are above 0.
    before: date  # The start of the period before.
    random: random.Random

    def scale(self, facts: list[Fact], factor: float) -> None:
        self.db.execute(f"""
            UPDATE store.marked SET value = value::DOUBLE * {factor}, reported = reported * {factor}
            WHERE {self._these(facts)}
        """)

    def remove(self, facts: list[Fact]) -> None:
        self.db.execute(f"DELETE FROM store.marked WHERE {self._these(facts)}")

    def spare(self, facts: list[Fact]) -> None:
        self.facts = [fact for fact in self.facts if fact not in facts]

    def _these(self, facts: list[Fact]) -> str:
        return f"delivery = {TONIGHT} AND series IN {tables.numbers(f['series'] for f in facts)}"


def single_figures(night: Night) -> Iterator[Planted]:
    count = min(MOST_SPOILED, max(1, round(SHARE_SPOILED * len(night.facts))))
    for fact in night.random.sample(night.facts, count):
        kinds = [k for k, v in FACTORS.items() if v != GALLON or fact["measure"] == "litres"]
        kind = night.random.choice(kinds)
        factor = FACTORS[kind]
        night.scale(
            [fact], 1 / factor if factor == GALLON else factor ** night.random.choice((1, -1))
        )
        yield kind, [fact]


def whole_file(night: Night) -> Iterator[Planted]:
    factors = [10, 0.1, 1000, 0.001] + [1 / GALLON] * (night.facts[0]["measure"] == "litres")
    night.scale(night.facts, night.random.choice(factors))
    yield "A whole delivery in the wrong unit", night.facts


def sent_again(night: Night) -> Iterator[Planted]:
    night.db.execute(f"""
        UPDATE store.marked f SET value = old.value, reported = old.reported
        FROM (FROM store.facts WHERE period_start = DATE '{night.before}' AND derived IS NULL) old
        WHERE f.delivery = {TONIGHT} AND f.series = old.series
         AND abs((f.period_end - f.period_start) - (old.period_end - old.period_start)) < 10
    """)
    yield "Last period's figures sent again", night.facts


def missing_period(night: Night) -> Iterator[Planted]:
    """Remove the period before; of daily figures, the month before."""
    start, end = night.facts[0]["period_start"], night.facts[0]["period_end"]
    is_daily = (start - night.before).days < 28
    first = (
        f"date_trunc('month', DATE '{start}') - INTERVAL 1 MONTH"
        if is_daily
        else f"DATE '{night.before}'"
    )
    last = f"date_trunc('month', DATE '{start}')" if is_daily else f"DATE '{start}'"
    gone = f"store.marked WHERE period_start >= {first} AND period_start < {last}"
    gone += f" AND period_end - period_start < {(end - start).days + 10}"
    facts = records(
        night.db,
        f"SELECT spelling, period_start FROM (FROM {gone}) JOIN store.series USING (series)",
    )
    night.db.execute(f"DELETE FROM {gone}")
    if facts:
        yield "A missing period", facts


def gone_missing(night: Night) -> Iterator[Planted]:
    for label in PROVIDERS:
        values = sorted({fact[label] for fact in night.facts if fact[label]})
        if len(values) > 1:
            value = night.random.choice(values)
            night.remove(
                records(night.db, f"SELECT series FROM store.series WHERE {label} = ?", [value])
            )
            yield "A plant or region gone missing", [f for f in night.facts if f[label] == value]
            return


def impossible_pairs(night: Night) -> Iterator[Planted]:
    """Swap BOD and COD, or give a weight in tonnes."""
    by_name = {(fact["subject"], fact["measure"]): fact for fact in night.facts}
    for kind, first, second in (
        ("BOD and COD swapped", "bod_mg_l", "cod_mg_l"),
        ("An impossible weight per bird", "weight_kg", "birds"),
    ):
        pairs = [
            (f, by_name[s, second])
            for (s, m), f in by_name.items()
            if m == first and (s, second) in by_name
        ]
        if pairs:
            a, b = night.random.choice(pairs)
            ratio = float(b["value"] / a["value"])
            night.scale([a], ratio if first == "bod_mg_l" else 0.001)
            night.scale([b], 1 / ratio if first == "bod_mg_l" else 1)
            yield kind, [a, b]


# Each night is checked once for each tuple, whose faults don't affect one another.
PLANTERS: list[tuple[Callable[[Night], Iterator[Planted]], ...]] = [
    (gone_missing, impossible_pairs, single_figures),
    (whole_file, missing_period),
    (sent_again,),
]


def refreshed(real: Real, root: Path) -> Country:
    feed = real.file.partition("/")[0]
    table = f'[sources.real]\nfeed = "{feed}"\n{real.unsaid}\n{real.by_hand}\n'
    if (root / "warehouse.duckdb").exists():
        return Country(root)
    country = Country(root, f'country = "{real.country}"\n{table}')
    path = reference(f"real/{real.file}")
    with contextlib.redirect_stdout(sys.stderr):
        stocktake(["add", str(path), "--feed", feed, "--source", "real", "-w", str(root)])
    country.refresh()
    return country


class Trials:
    """Checks a copy of a warehouse as if nothing in it had been checked."""

    def __init__(self, country: Country, db: Connection) -> None:
        settings = load_settings(country.folder.settings).calculation
        self.db, self.parameters = db, load_parameters(country.folder.parameters, settings)[0]
        # Figures can be changed in place in one of the two tables only.
        db.execute("INSERT INTO store.marked BY NAME FROM store.plain; DELETE FROM store.plain")
        history = History.read(country.folder)
        arrival = asdict(replace(history.deliveries[1], delivery=TONIGHT, round=TONIGHT))
        events = [event for event in history.events if event.kind != EVENT]
        self.history = History(
            [*events, Event(history.position + 1, "arrival", now(), arrival, "")]
        )

    def check(self, delivery: int) -> list[CheckFinding]:
        years = self.db.execute("SELECT DISTINCT year FROM store.sums").fetchall()
        feed = FEEDS[self.history.deliveries[1].feed]
        sum_up(self.db, self.history, feed, {year for (year,) in years})
        news = News({delivery})
        return run_at_once(self.db, self.history, news, Checks(), lambda: self.parameters, True)

    def false_alarms(self) -> tuple[int, int, int]:
        """Return the figures checked, the items raised, and the figures that those name or miss."""
        found = self.check(1)
        figures = one(self.db, f"SELECT count(value) FROM store.facts WHERE {IN_FORCE}")
        return figures, len(found), sum(len(finding.doubts) for finding in found)

    def faults(self, chance: random.Random, nights: int) -> Iterator[tuple[str, bool]]:
        """Yield each planted fault's kind, and whether it was caught."""
        periods = self.db.execute(f"""
            SELECT period_start, period_end, lag(period_start) OVER by_time
            FROM (SELECT DISTINCT period_start, period_end FROM store.facts
                  WHERE {IN_FORCE} AND value > 0)
            WINDOW by_time AS (ORDER BY period_start, period_end)
            QUALIFY row_number() OVER by_time > 3 ORDER BY ALL
        """).fetchall()
        for start, end, before in sorted(chance.sample(periods, min(nights, len(periods)))):
            for planters in PLANTERS:
                self.db.execute("BEGIN")
                night = Night(self.db, _cut_off(self.db, start, end), before, chance)
                planted = []
                for planter in planters:
                    planted += planter(night) if night.facts else []
                    if planter in (gone_missing, impossible_pairs):
                        night.spare([fact for _, facts in planted for fact in facts])
                found = self.check(TONIGHT)
                yield from ((kind, _is_named(facts, found)) for kind, facts in planted)
                self.db.execute("ROLLBACK")


def _cut_off(db: Connection, start: date, end: date) -> list[Fact]:
    db.execute(f"""
        DELETE FROM store.marked WHERE period_end > DATE '{end}';
        UPDATE store.marked SET delivery = {TONIGHT}
        WHERE (period_start, period_end) = (DATE '{start}', DATE '{end}');
        INSERT INTO store.deliveries SELECT * REPLACE ({TONIGHT} AS delivery) FROM store.deliveries;
        INSERT INTO store.spans VALUES ({TONIGHT}, '{start}', '{end}')
    """)
    return records(
        db,
        f"""SELECT * EXCLUDE (meaning) FROM store.facts JOIN store.series USING (series)
        WHERE delivery = {TONIGHT} AND {IN_FORCE} AND value > 0 ORDER BY series""",
    )


def _is_named(facts: list[Fact], found: list[CheckFinding]) -> bool:
    wanted = {(fact["spelling"], str(fact["period_start"])) for fact in facts}
    for finding in found:
        width = 7 if finding.is_absence else 10  # Absences are matched by month.
        named = {
            (suspect.figure.spelling, suspect.figure.start[:width]) for suspect in finding.doubts
        }
        if named & {(spelling, start[:width]) for spelling, start in wanted}:
            return True
    return False


def _row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells) + " |",
        flush=True,
    )


def _per_file(name: str, figures: int, items: int, named: int, planted: int, caught: int) -> None:
    rates = (f"{100 * count / max(figures, 1):.2f}" for count in (items, named))
    _row(name, figures, items, *rates, planted, f"{caught / max(planted, 1):.0%}")


def measure(folder: Path, seed: str, nights: int) -> None:
    planted: Counter[str] = Counter()
    caught: Counter[str] = Counter()
    sums = []
    _row(
        "File", "Figures", "Alarms", "Alarms per 100", "Figures named per 100", "Planted", "Caught"
    )
    _row(*["---"] * 7)
    for real in (each for each in FILES if not any(part in each.file for part in LEFT_OUT)):
        name = Path(real.file).stem
        country = refreshed(real, folder / name)
        with tables.connect(shutil.copy(country.folder.current, folder / "copy.duckdb")) as db:
            trials = Trials(country, db)
            results = list(trials.faults(random.Random(seed + name), nights))
            sums.append((*trials.false_alarms(), len(results), sum(ok for _, ok in results)))
        planted.update(kind for kind, _ in results)
        caught.update(kind for kind, is_caught in results if is_caught)
        _per_file(name, *sums[-1])
    _per_file("All", *map(sum, zip(*sums, strict=True)))
    print()
    _row("Fault", "Planted", "Caught", "Share")
    _row(*["---"] * 4)
    for kind in sorted(planted):
        _row(kind, planted[kind], caught[kind], f"{caught[kind] / planted[kind]:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", default="1")
    parser.add_argument("--nights", type=int, default=3, help="periods to try in each file")
    parser.add_argument("--keep", type=Path, help="a folder for the workspaces, to use again")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.keep or Path(scratch), arguments.seed, arguments.nights)


if __name__ == "__main__":
    main()
