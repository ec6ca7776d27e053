"""The home page, and the queue of open failures."""

from fastapi import APIRouter, Response

from stocktake.analysis.wording import titled
from stocktake.desk import totals
from stocktake.desk.options import countries
from stocktake.desk.versions import versions
from stocktake.desk.visit import Row, Visit, Visitor
from stocktake.review_queue import LARGEST_EFFECT_FIRST, deferred, due
from stocktake.warehouse.maintenance.status import status
from stocktake.warehouse.review.verbs import usual_deferral

router = APIRouter()

FIRST_ITEMS = 5
FIRST_CHANGES = 5


@router.get("/")
def overview(visit: Visit) -> Response:
    lines = status(visit.folder).lines
    before = snapshot_before_last_run(visit)
    years = visit.rows("""
        SELECT totals.*, is_default, is_like_last FROM totals JOIN store.years USING (year)
        WHERE co2e_tonnes IS NOT NULL ORDER BY year DESC
    """)
    total = next((row for row in years if row["is_default"]), None)
    return visit.page(
        "overview",
        watched={line.item: line for line in lines if not line.source},
        sources=[line for line in lines if line.source],
        arrived=visit.row("SELECT deliveries FROM runs ORDER BY run DESC").get("deliveries"),
        queue=visit.rows(
            f"FROM store.failures WHERE {due()} ORDER BY {LARGEST_EFFECT_FIRST} LIMIT {FIRST_ITEMS}"
        ),
        is_clean=visit.row("FROM snapshots WHERE is_latest").get("status") == "clean",
        version=next(reversed(list(versions(visit.history))), None),
        titled=titled,
        country=countries()[visit.settings.country],
        total=total,
        year_before=next(
            (row for row in years if total and row["year"] == total["year"] - 1), None
        ),
        newest=years[0] if years else None,
        breakdown=totals.breakdown(visit),
        before=before,
        changes=_changes_since(visit, before),
    )


@router.get("/review")
def review(
    visit: Visit, show: str = "waiting", source: str = "", rule: str = "", text: str = ""
) -> Response:
    lists = {"waiting": due(), "deferred": deferred(), "resolved": "status = 'resolved'"}
    show = show if show in lists else "waiting"
    listed = f"FROM store.failures WHERE {lists[show]}"
    return visit.page(
        "review",
        show=show,
        page=visit.paged(
            f"{listed} AND ? IN ('', source) AND ? IN ('', rule) AND contains(lower(message), ?)",
            "resolved_at DESC, failure" if show == "resolved" else LARGEST_EFFECT_FIRST,
            *(source, rule, text.lower()),
        ),
        chosen={"source": source, "rule": rule, "text": text},
        offered=visit.row(f"""
            SELECT list(DISTINCT source ORDER BY source) FILTER (source IS NOT NULL) AS sources,
                   list(DISTINCT rule ORDER BY rule) AS rules {listed}
        """),
        next_week=usual_deferral(),
    )


def snapshot_before_last_run(visit: Visitor) -> str | None:
    """Return the snapshot that was the latest before the last refresh, or else the first one."""
    snapshots, runs = visit.history.of("snapshot"), visit.history.of("run")
    began = min((e.position for e in runs if e.body["run"] == runs[-1].body["run"]), default=0)
    earlier = [event for event in snapshots if event.position < began] or snapshots[:1]
    return str(earlier[-1].body["snapshot"]) if earlier else None


def _changes_since(visit: Visitor, snapshot: str | None) -> list[Row]:
    return visit.rows(
        f"""
        SELECT *, coalesce(after, 0) - coalesce(before, 0) AS change, count(*) OVER () AS changed
        FROM (
            SELECT year, category,
                   sum(co2e_tonnes) FILTER (snapshot = $1) AS before,
                   sum(co2e_tonnes) FILTER (is_latest) AS after
            FROM store.national_results WHERE NOT memo AND (is_latest OR snapshot = $1) GROUP BY ALL
        ) WHERE before IS DISTINCT FROM after
        ORDER BY abs(change) DESC, year, category LIMIT {FIRST_CHANGES}
        """,
        snapshot,
    )
