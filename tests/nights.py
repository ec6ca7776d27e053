"""Cheap refreshes and decisions: one update stays open, and stops at what is in force."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from stocktake.pipeline import steps
from stocktake.pipeline.gathering import open_failures
from stocktake.warehouse import in_force, tables
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import records
from stocktake.warehouse.replay import replayed
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.failures import list_failures
from stocktake.warehouse.review.preparing import prepare

STATES = """
    SELECT delivery, "row", period_start, title, region, value, state, cause
    FROM store.facts JOIN store.series USING (series) ORDER BY ALL
"""
SUMS = """
    SELECT source, year, sum(value) FROM store.facts JOIN store.series USING (series)
    WHERE state IS NULL AND value <> 0 GROUP BY ALL
"""


class Nights:
    def __init__(self, country, update):
        self.country, self.update = country, update
        self.db, self.history = update.db, update.history

    def send(self, **files):
        """Deliver `source__name="text"` as inbox/source/name.csv, refresh, and return the items."""
        for name, text in files.items():
            self.country.deliver(name.replace("__", "/") + ".csv", text)
        inboxes, remotes = steps.sources_to_collect(self.update)
        collected = [steps.collect_inbox(self.update, name) for name in inboxes]
        collected += [steps.collect_remote(self.update, name) for name in remotes]
        steps.register(self.update, collected)
        self._take_in()
        return self.items()

    def decide(self, action, subject, value="", **details):
        number = len(self.history.of("decision")) + 1
        name = subject["failure"] if isinstance(subject, dict) else str(subject)
        body = prepare(self.db, self.history, Request(action, name, value, **details))
        self.history.add(self.update.folder, "decision", body | {"decision": number, "who": "A"})
        self._take_in()
        return number

    def items(self):
        query = "FROM store.failures WHERE status = 'open' AND rule <> 'unconfirmed_reading'"
        return records(self.db, f"{query} ORDER BY source, failure")

    def rows(self, query, *parameters):
        return self.db.execute(query, parameters).fetchall()

    def sums(self):
        return {(source, year): amount for source, year, amount in self.rows(SUMS)}

    def assert_as_rebuilt(self):
        with replayed(self.update.folder, self.history, parameters=None) as rebuilt:
            for query in (STATES, "FROM store.restated ORDER BY ALL"):
                assert self.rows(query) == rebuilt.execute(query).fetchall()

    def _take_in(self):
        steps.take_in(self.update)
        list_failures(self.db, self.history, open_failures(self.db, self.history, []))


def in_memory(path, connect=tables.connect):
    db = connect()
    db.execute("SET threads = 1")
    return db


@contextmanager
def nights(country, revisions_only=False):
    """`revisions_only` is for valid rows with no totals, and makes no views."""
    with ExitStack() as stack:
        patches = [
            patch.object(steps, "check_let_in"),
            patch.object(in_force, "build_activity"),
            patch.dict(in_force.FEED_STEPS, clear=True),
            patch.object(tables, "connect", in_memory),
        ]
        if revisions_only:
            patches += [
                patch("stocktake.contracts.validate._Batch._breaches", lambda batch, rows: ()),
                patch.object(in_force, "_reconcile_feed", lambda *given: {2023}),
                patch("stocktake.pipeline.gathering.check_failures", lambda db, history: []),
                patch.object(views, "create_views"),
            ]
        for each in patches:
            stack.enter_context(each)
        update, _ = stack.enter_context(steps.refreshing(country.folder))
        yield Nights(country, update)
