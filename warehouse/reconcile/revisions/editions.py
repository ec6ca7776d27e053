"""What a source's deliveries have in common, which shows whether one is an edition of another.

Each answer is fetched only when a rule needs it, and ordinary nights need few. It depends on what
the earlier deliveries said and not on what is in force, so a rebuild gets the same answer.
"""

from collections import defaultdict
from collections.abc import Container
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.spellings import name_labels
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection, literal, one
from stocktake.warehouse.reconcile.revisions import likeness
from stocktake.warehouse.reconcile.revisions.likeness import FEWEST_ALIKE, Likeness
from stocktake.warehouse.reconcile.revisions.versions import DELIVERED
from stocktake.warehouse.spans import ALWAYS, meets_sql

FIGURES = "store.facts JOIN store.series USING (series)"
AS_SENT = "derived IS NULL AND period_start IS NOT NULL"
# With a steward's corrections in place of what they correct. Rejected figures were still sent.
AS_DECIDED = (
    f"{DELIVERED} AND coalesce(state, '') NOT IN {sql_list(State.CORRECTED, State.SKIPPED)}"
)


class Key(NamedTuple):
    field: str
    item: str | None
    labels: dict[str, str | None]  # The keyed ones, mapped.


class Echo(NamedTuple):
    """How many of an earlier delivery's sales a later one repeats."""

    sales: int  # The earlier one's, from the later one's first day to its last.
    restated: int  # Those of them whose day and key the later one has too.
    repeated: int  # Those that it has with the same day, key and amount.
    relabelled: int  # Those that it has with the same day, item and amount.
    alike: int  # The later one's days and keys for which both have as many sales.
    unlike: int  # Its other days and keys.

    @property
    def is_resend(self) -> bool:
        return self.repeated * 2 > self.sales

    @property
    def is_relabelled_resend(self) -> bool:
        """Tell the same whatever the labels. One equal amount may be chance."""
        return self.relabelled * 2 > self.sales and self.relabelled > 1

    @property
    def has_whole_days(self) -> bool:
        """Tell whether it gives a day's earlier sales along with any that are new."""
        one_for_one = self.alike >= FEWEST_ALIKE and not self.unlike and self.restated == self.sales
        return one_for_one or self.repeated * 2 > self.restated


class Editions:
    """One source's deliveries that were read and not withdrawn, oldest first."""

    def __init__(
        self, db: Connection, source: str, feed: Feed, deliveries: dict[int, Delivery]
    ) -> None:
        self.db, self.feed, self.deliveries = db, feed, deliveries
        self._own = f"source = {literal(source)} AND feed = {literal(feed.name)}"
        self._counted = f"delivery IN {tables.numbers(deliveries)}"
        self._lineages: dict[str, list[Delivery]] = defaultdict(list)
        for delivery in deliveries.values():
            self._lineages[delivery.lineage].append(delivery)
        self._echo = cache(self._compare)
        self._first_rounds = cache(self._fetch_first_rounds)
        self._likeness = cache(self._fetch_likeness)
        self._have_met = cache(self._compare_names)
        self.turn_to(ALWAYS)

    def turn_to(self, span: Period) -> None:
        """Have `amounts` and `tables` answer for the periods within a span, and forget others."""
        self._within = meets_sql(span)
        self.amounts = cache(self._fetch_amounts)
        self.tables = cache(self._fetch_tables)

    def previous(self, delivery: Delivery, among: Container[int]) -> Delivery | None:
        """Return the edition before a delivery."""
        earlier = (d for d in reversed(self._lineages[delivery.lineage]) if d.delivery in among)
        return next((each for each in earlier if each.round < delivery.round), None)

    @cached_property
    def keys(self) -> dict[int, Key]:
        names = [label.name for label in self.feed.labels if label.keyed]
        columns = ", ".join(f'min("{name}")' for name in names)
        rows = self.db.execute(f"""
            SELECT key, min(field), min(item), {columns} FROM store.series
            WHERE {self._own} GROUP BY key
        """).fetchall()
        return {
            key: Key(field, item, dict(zip(names, labels, strict=True)))
            for key, field, item, *labels in rows
        }

    def periods(self, delivery: int) -> list[Period]:
        rows = self.db.execute(f"""
            SELECT DISTINCT period_start, period_end FROM store.facts
            WHERE delivery = {delivery} AND {AS_SENT} ORDER BY ALL
        """).fetchall()
        return [Period(*row) for row in rows]

    def keys_of(self, delivery: int) -> set[int]:
        return self._keys_by_delivery.get(delivery, set())

    def share_keys(self, later: Delivery, earlier: Delivery) -> bool:
        return not self.keys_of(later.delivery).isdisjoint(self.keys_of(earlier.delivery))

    def may_repeat(self, later: Delivery, earlier: Delivery) -> bool:
        """Tell whether two files share a key, or one fills in a label that the other lacks."""
        if self.share_keys(later, earlier):
            return True
        now, was = (
            {
                name
                for key in self.keys_of(each.delivery)
                for name, text in self.keys[key].labels.items()
                if text
            }
            for each in (later, earlier)
        )
        return now != was

    def echo(self, later: Delivery, earlier: Delivery) -> Echo:
        return self._echo(later.delivery, earlier.delivery)

    def likeness(self, delivery: Delivery) -> dict[int, Likeness]:
        return self._likeness(delivery.delivery)

    def twins(self, delivery: Delivery) -> list[Delivery]:
        """Return the earlier deliveries with just the same amounts, whatever they are of."""
        same = self._twins.get(delivery.delivery, ())
        return [self.deliveries[number] for number in same if number < delivery.delivery]

    def arrival(self, delivery: Delivery) -> date:
        query = (
            f"SELECT arrived_at::DATE FROM store.deliveries WHERE delivery = {delivery.delivery}"
        )
        day: date = one(self.db, query)
        return day

    def is_next_file(self, later: Delivery, earlier: Delivery) -> bool:
        """Tell whether a file of sales follows another, and does not revise it.

        "latest.csv" may have each month's own sales, with a late booking for the month before.
        """
        now, was = self.hulls[later.delivery], self.hulls.get(earlier.delivery)
        if not was or not later.is_guarded or later.origin == "database":
            return False
        if now.end <= was.end or now.start == was.start:
            return False
        echo = self.echo(later, earlier)
        return not (echo.is_resend or echo.has_whole_days)

    def overlaps_its_predecessor(self, file: Delivery, before: Delivery) -> bool | None:
        """Tell whether a file repeats the last sales of the one before. None if it is the first."""
        own = self.hulls[file.delivery]
        earlier = [
            (hull.end, number)
            for number, hull in self.hulls.items()
            if number < before.delivery and hull.start < own.start and hull.end < own.end
        ]
        return self._echo(file.delivery, max(earlier)[1]).is_resend if earlier else None

    def have_met(self, new: int, old: int, before: int) -> bool:
        """Tell whether the labels in which two keys differ went on side by side before a round."""
        now, was = self.keys[new].labels, self.keys[old].labels
        return all(self._have_met(n, now[n], was[n], before) for n in now if now[n] != was[n])

    @cached_property
    def hulls(self) -> dict[int, Period]:
        """Return each delivery's first and last day."""
        query = f"""
            SELECT delivery, min(first_day), max(last_day) FROM store.spans
            WHERE {self._counted} GROUP BY ALL
        """
        return {number: Period(*days) for number, *days in self.db.execute(query).fetchall()}

    @cached_property
    def of_daily_flows(self) -> set[int]:
        """Return the deliveries of amounts by the day, which can be redated as sales can."""
        if any(measure.kind is not Kind.FLOW for measure in self.feed.measures):
            return set()
        rows = self.db.execute(f"""
            SELECT delivery FROM store.facts WHERE {self._counted} AND {AS_SENT}
            GROUP BY ALL HAVING bool_and(period_start = period_end)
        """).fetchall()
        return {number for (number,) in rows}

    @cached_property
    def with_new_places(self) -> set[int]:
        """Return the deliveries with a key that first has a figure later than the source has."""
        rows = self.db.execute(f"""
            WITH firsts AS (
                SELECT key, min(delivery) AS delivery, arg_min(first, delivery) AS first FROM (
                    SELECT delivery, series, min(period_start) AS first FROM store.facts
                    WHERE {self._counted} AND {AS_SENT} AND period_end - period_start < 364
                    GROUP BY ALL
                ) JOIN store.series USING (series) GROUP BY key
            )
            SELECT DISTINCT delivery FROM firsts WHERE first > (SELECT min(first) FROM firsts)
        """).fetchall()
        return {number for (number,) in rows}

    @cached_property
    def _twins(self) -> dict[int, list[int]]:
        groups = self.db.execute(f"""
            SELECT list(delivery ORDER BY delivery) FROM (
                SELECT delivery, count(*) AS figures, sum(hash(value::DOUBLE)) AS amounts
                FROM store.facts WHERE {self._counted} AND {AS_SENT} AND value <> 0
                GROUP BY delivery HAVING min(value) < max(value)
            ) GROUP BY figures, amounts HAVING count(*) > 1
        """).fetchall()
        return {number: group for (group,) in groups for number in group}

    def _compare_names(self, label: str, new: str | None, old: str | None, before: int) -> bool:
        """A name that was replaced gets no new period once its successor has come."""
        now, was = (self._first_rounds(label).get(name, {}) for name in (new, old))
        if not any(max(now[p], was[p]) < before for p in now.keys() & was.keys()):
            return False
        return max(first for first in was.values() if first <= before) >= min(now.values())

    def _fetch_likeness(self, number: int) -> dict[int, Likeness]:
        new = self.deliveries[number]
        earlier = [n for n, each in self.deliveries.items() if each.round < new.round]
        earlier += [twin.delivery for twin in self.twins(new)]
        return likeness.compare(self.db, new, earlier, name_labels(self.feed))

    @cached_property
    def _keys_by_delivery(self) -> dict[int, set[int]]:
        rows = self.db.execute(f"""
            SELECT delivery, list(DISTINCT key)
            FROM (SELECT DISTINCT delivery, series FROM store.facts
                  WHERE {self._counted} AND {AS_SENT})
            JOIN store.series USING (series) GROUP BY ALL
        """).fetchall()
        return {delivery: set(keys) for delivery, keys in rows}

    def _compare(self, later: int, earlier: int) -> Echo:
        [row] = self.db.execute(f"""
            WITH by_amount AS (
                SELECT period_start, item, key, value,
                       count(*) FILTER (delivery = {earlier}) AS was,
                       count(*) FILTER (delivery = {later}) AS sent
                FROM {FIGURES}, (SELECT min(first_day) AS first, max(last_day) AS last
                                 FROM store.spans WHERE delivery = {later})
                WHERE delivery IN ({earlier}, {later}) AND {AS_SENT}
                  AND period_start BETWEEN first AND last
                GROUP BY ALL
            ),
            by_key AS (
                SELECT sum(was) AS was, sum(sent) AS sent, sum(least(was, sent)) AS repeated
                FROM by_amount GROUP BY period_start, key
            )
            SELECT sum(was), sum(was) FILTER (sent > 0), sum(repeated),
                   (SELECT sum(n) FROM (SELECT least(sum(was), sum(sent)) AS n FROM by_amount
                                        GROUP BY period_start, item, value)),
                   count(*) FILTER (sent = was), count(*) FILTER (sent NOT IN (0, was))
            FROM by_key
        """).fetchall()
        return Echo(*(count or 0 for count in row))

    def _fetch_amounts(self, delivery: int) -> dict[Period, dict[int, Decimal | None]]:
        """Return what a delivery gives, by period and key, even if that was rejected."""
        amounts: dict[Period, dict[int, Decimal | None]] = defaultdict(dict)
        for start, end, key, amount in self.db.execute(f"""
            SELECT period_start, period_end, key, sum(value) FROM {FIGURES}
            WHERE delivery = {delivery} AND {self._within} AND {AS_DECIDED}
            GROUP BY ALL
        """).fetchall():
            amounts[Period(start, end)][key] = amount
        return amounts

    def _fetch_tables(self) -> dict[Period, list[tuple[list[int], set[int]]]]:
        """Return each set of keys that was given together for a period, with its deliveries."""
        found = defaultdict(list)
        for start, end, deliveries, keys in self.db.execute(f"""
            SELECT period_start, period_end, list(delivery ORDER BY delivery), keys FROM (
                SELECT period_start, period_end, delivery, list_sort(list(DISTINCT key)) AS keys
                FROM {FIGURES} WHERE {self._counted} AND {AS_DECIDED} AND {self._within}
                GROUP BY ALL
            ) GROUP BY period_start, period_end, keys
        """).fetchall():
            found[Period(start, end)].append((deliveries, set(keys)))
        return found

    def _fetch_first_rounds(self, label: str) -> dict[str | None, dict[Period, int]]:
        rounds: dict[str | None, dict[Period, int]] = defaultdict(dict)
        for name, start, end, delivery in self.db.execute(f"""
            SELECT "{label}", period_start, period_end, min(delivery) FROM {FIGURES}
            WHERE {self._counted} AND {AS_SENT} GROUP BY ALL
        """).fetchall():
            rounds[name][Period(start, end)] = self.deliveries[delivery].round
        return rounds
