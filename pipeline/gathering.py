"""Gathering the open failures from every step that can find one."""

from dataclasses import asdict

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.problem import InputProblem
from stocktake.quality.items import check_failures
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.confirming import unconfirmed
from stocktake.warehouse.review.entering import misspelt_entries
from stocktake.warehouse.review.failure import Failure
from stocktake.warehouse.review.failures import (
    lapsed,
    lapsed_by_readings,
    of_files,
    of_notices,
    of_problem,
)
from stocktake.warehouse.review.held import row_failures
from stocktake.warehouse.review.plug_ins import of_missing
from stocktake.warehouse.review.readings import of_upgrades
from stocktake.warehouse.review.restated import with_restated
from stocktake.warehouse.review.uncounted import uncounted


def open_failures(
    db: Connection,
    history: History,
    problems: list[InputProblem],
    settings: Calculation | None = None,
) -> list[Failure]:
    """Return every open failure: of rows, files, sources, decisions and the calculation.

    The trial of one file has no `settings`.
    """
    found = [
        *with_restated(db, history, row_failures(db)),
        *check_failures(db, history),
        *of_upgrades(db, history),
        *unconfirmed(db, history),
        *misspelt_entries(db, history),
        *of_files(history),
        *lapsed(db, history),
        *lapsed_by_readings(db, history),
        *of_notices(history),
        *of_missing(history),
        *(uncounted(db, settings.use_reported) if settings else ()),
        *(of_problem(None, **asdict(problem)) for problem in problems),
    ]
    accepted = {event.body["failure"] for event in history.decisions("accept")}
    unique = {failure.failure: failure for failure in found}
    return [f for f in unique.values() if f.severity == "error" or f.failure not in accepted]
