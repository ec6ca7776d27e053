"""The checks that sectors declare in `sector.toml`: a query, each of whose rows is a failure."""

from functools import cached_property

import duckdb

from stocktake.contracts.config.model import Settings
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.quality.rule import CalculationRule, Row
from stocktake.warehouse.query import Connection, one, records
from stocktake.warehouse.review.failure import identify

MOST_ITEMS = 200  # The rest share one item.
# The other views are of the last snapshot, since the checks decide the next one's status.
CURRENT_VIEWS = (*FEEDS, "parameters", "quantities")


class QueryCheck(Settings):
    name: str
    feed: str
    query: str
    message: str  # With the query's columns in braces.
    fix: str

    def rule(self) -> CalculationRule:
        return CalculationRule(
            name=self.name,
            feeds=(self.feed,),
            metric=self._cases,
            expectation=lambda case: False,
            message=lambda case: str(case["text"]),
            fix=self.fix,
            failure=self._failure,
        )

    def _cases(self, db: Connection) -> list[Row]:
        if not one(db, "SELECT count(*) FROM store.series WHERE feed = ?", [self.feed]):
            return []
        try:
            texts = sorted({self.message.format_map(row) for row in records(db, self._allowed)})
        except (duckdb.ProgrammingError, duckdb.DataError, KeyError, TypeError) as error:
            raise StocktakeError(
                f"The check {self.name} cannot run ({error}). Correct it in its sector.toml."
            ) from error
        if more := texts[MOST_ITEMS + 1 :]:
            texts[MOST_ITEMS:] = [f"{texts[MOST_ITEMS]} So do {len(more):,} more cases."]
        return [{"text": text} for text in texts]

    def _failure(self, case: Row) -> Row:
        """An item that was accepted comes back when what its message says changes."""
        return {"failure": identify(self.name, case["text"]), "feed": self.feed}

    @cached_property
    def _allowed(self) -> str:
        with duckdb.connect() as empty:
            others = sorted(empty.get_table_names(self.query) - {*CURRENT_VIEWS})
        if others:
            raise StocktakeError(
                f"The check {self.name} reads {others[0]}. A check may read only the feeds' views, "
                "parameters and quantities. Correct it in its sector.toml."
            )
        return self.query
