"""The deliveries, and what each one revised."""

import json
from importlib.resources import files
from pathlib import PurePosixPath

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from stocktake.contracts.feeds import FEEDS
from stocktake.desk.reading import reading_card
from stocktake.desk.visit import Missing, Page, Row, Visit, Visitor
from stocktake.review_queue import LARGEST_EFFECT_FIRST
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.raw import archive
from stocktake.warehouse.review.stakes import weigh_failures

router = APIRouter()

FAILURES_SHOWN = 10
COPIES_SHOWN = 20


@router.get("/deliveries")
def deliveries(visit: Visit, source: str = "") -> Response:
    sources = visit.rows("SELECT DISTINCT source FROM store.deliveries ORDER BY source")
    return visit.page(
        "deliveries",
        page=visit.paged("FROM deliveries WHERE ? IN ('', source)", "delivery DESC", source),
        withdrawn=visit.history.withdrawn,
        copies=_copies(visit, "? IN ('', source)", source),
        sources=[row["source"] for row in sources],
        source=source,
    )


@router.get("/deliveries/{number}")
def delivery(visit: Visit, number: int) -> Response:
    found = _find(visit, number)
    withdrawals = (e.body for e in visit.history.decisions("withdraw"))
    return visit.page(
        "delivery",
        delivery=found,
        withdrawal=next((body for body in withdrawals if body["delivery"] == number), None),
        outcomes=visit.rows(
            """SELECT counts_as, outcome, count(*) AS figures FROM figures_history
            WHERE delivery = ? AND outcome <> ?
            GROUP BY ALL ORDER BY counts_as, figures DESC""",
            number,
            State.CORRECTED.meaning,
        ),
        left_out=json.loads(found["left_out"] or "{}"),
        failures=visit.rows(
            f"""SELECT *, count(*) OVER () AS among FROM store.failures
            WHERE status = 'open' AND (delivery = $1 OR failure IN (
                SELECT failure FROM store.held
                WHERE delivery = $1 OR (cause = $1 AND state = '{State.WITHDRAWN}')))
            ORDER BY {LARGEST_EFFECT_FIRST} LIMIT {FAILURES_SHOWN}""",
            number,
        ),
        is_only_compared=found["feed"] == "reported" and not visit.settings.use_reported,
        reading=reading_card(visit, number),
        page=_revised(visit, number),
        copies=_copies(visit, "delivery = ?", number),
        units={measure.name: measure.unit for measure in FEEDS[found["feed"]].measures},
    )


@router.get("/deliveries/{number}/cells")
def cells(
    visit: Visit, number: int, sheet: str = "", row: int | None = None, column: int | None = None
) -> Response:
    return visit.page("cells", delivery=_find(visit, number), sheet=sheet, row=row, column=column)


@router.get("/deliveries/{number}/file")
def original_file(visit: Visit, number: int) -> Response:
    found = _find(visit, number)
    path = archive.original(visit.folder, found["sha256"])
    if not path.exists():
        raise Missing(f"The original of {found['file']} is lost. Restore it from a backup.")
    name = PurePosixPath(found["file"]).name
    return FileResponse(path, media_type="application/octet-stream", filename=name)


def _find(visit: Visitor, number: int) -> Row:
    if found := visit.row("FROM deliveries WHERE delivery = ?", number):
        return found
    raise Missing(f"There is no delivery {number}.")


def _copies(visit: Visitor, which: str, value: object) -> list[Row]:
    return visit.rows(
        f"""SELECT *, count(*) OVER () AS among FROM copies WHERE {which}
        ORDER BY found_at DESC, file LIMIT {COPIES_SHOWN}""",
        value,
    )


def _revised(visit: Visitor, number: int) -> Page:
    """Return the figures that a delivery changed, largest effect first."""
    db = visit.db
    db.execute("CREATE SCHEMA memory.store")
    for table in ("facts", "sums", "series", "activity", "result_kinds"):
        db.execute(f"CREATE VIEW memory.store.{table} AS FROM warehouse.store.{table}")
    script = files("stocktake.desk.pages").joinpath("revised.sql").read_text(encoding="utf-8")
    db.execute(script.format(delivery=number))
    db.execute("USE memory")
    weigh_failures(db)
    db.execute("USE warehouse")
    return visit.paged(
        """SELECT r.*, co2e_at_stake * sign(coalesce(new_value, 0) - coalesce(r.value, 0)) AS co2e
        FROM memory.main.revised r LEFT JOIN memory.store.failures USING (failure)""",
        "abs(co2e) DESC NULLS LAST, r.period_start, title",
    )
