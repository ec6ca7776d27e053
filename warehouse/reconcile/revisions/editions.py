"""What a source's deliveries have in common, which shows whether one is an edition of another.

Each answer is fetched only when a rule needs it, and ordinary nights need few. It depends on what
the earlier deliveries said and not on what is in force, so a rebuild gets the same answer.
"""

from collections import defaultdict
from collections.abc import Container
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.revisions.versions import DELIVERED

FEWEST_ALIKE = 3  # Fewer days with as many sales in two files may be chance.
FIGURES = "store.facts JOIN store.series USING (series)"
AS_SENT = "derived IS NULL AND period_start IS NOT NULL"
AS_DECIDED = (
    f"{DELIVERED} AND coalesce(state, '') "
    f"NOT IN {sql_list(State.CORRECTED, State.REJECTED, State.SKIPPED)}"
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

    def share_keys(self, one: Delivery, other: Delivery) -> bool:
        keys = self._keys_by_delivery
        return not keys.get(one.delivery, set()).isdisjoint(keys.get(other.delivery, ()))

    def echo(self, later: Delivery, earlier: Delivery) -> Echo:
        return self._echo(later.delivery, earlier.delivery)

    def reappear(self, old: int, lost: list[Period], new: int) -> tuple[bool, bool]:
        """Tell whether `new` has all the amounts that `old` has in the `lost` periods.

        Also tell whether `old` has them in no other period, so that this is unlikely to be chance.
        """
        rows = [{"period_start": start, "period_end": end, "is_lost": True} for start, end in lost]
        types = {"period_start": "DATE", "period_end": "DATE", "is_lost": "BOOLEAN"}
        with tables.lent(self.db, "lost_periods", rows, **types):
            [(are_sent, are_distinctive)] = self.db.execute(f"""
                SELECT bool_and(sent >= was), bool_and(lost = was) FROM (
                    SELECT count(*) FILTER (delivery = {new}) AS sent,
                           count(*) FILTER (delivery = {old}) AS was,
                           count(*) FILTER (delivery = {old} AND is_lost) AS lost
                    FROM {FIGURES} LEFT JOIN lost_periods USING (period_start, period_end)
                    WHERE delivery IN ({old}, {new}) AND {AS_SENT} AND value <> 0
                    GROUP BY key, value
                ) WHERE lost > 0
            """).fetchall()
        return bool(are_sent), bool(are_distinctive)

    def have_met(self, label: str, one: str | None, other: str | None, before: int) -> bool:
        """Tell whether two values of a label had figures for one period, before some round."""
        first, second = (self._first_rounds(label).get(name, {}) for name in (one, other))
        return any(max(first[p], second[p]) < before for p in first.keys() & second.keys())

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
            WHERE delivery = {delivery} AND (({AS_DECIDED}) OR state = '{State.REJECTED}')
            GROUP BY ALL
        """).fetchall():
            amounts[Period(start, end)][key] = amount
        return amounts

    def _fetch_tables(self, period: Period) -> list[tuple[list[int], set[int]]]:
        """Return each set of keys that was given together for a period, with its deliveries."""
        rows = self.db.execute(f"""
            SELECT list(delivery ORDER BY delivery), keys FROM (
                SELECT delivery, list_sort(list(DISTINCT key)) AS keys FROM {FIGURES}
                WHERE {self._counted} AND {AS_DECIDED}
                  AND period_start = DATE '{period.start}' AND period_end = DATE '{period.end}'
                GROUP BY delivery
            ) GROUP BY keys
        """).fetchall()
        return [(deliveries, set(keys)) for deliveries, keys in rows]

    def _fetch_first_rounds(self, label: str) -> dict[str | None, dict[Period, int]]:
        rounds: dict[str | None, dict[Period, int]] = defaultdict(dict)
        for name, start, end, delivery in self.db.execute(f"""
            SELECT "{label}", period_start, period_end, min(delivery) FROM {FIGURES}
            WHERE {self._counted} AND {AS_SENT} GROUP BY ALL
        """).fetchall():
            rounds[name][Period(start, end)] = self.deliveries[delivery].round
        return rounds
