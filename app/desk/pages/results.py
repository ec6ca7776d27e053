"""The results: where a figure came from, why it changed, and how certain it is."""

from dataclasses import asdict, replace
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from markupsafe import Markup

from stocktake.analysis.compare.diff import EVERY_DELIVERY, diff
from stocktake.analysis.explain.tracing import Detail, Figure, explain
from stocktake.analysis.uncertainty.assessment import WIDE_PCT, assess
from stocktake.analysis.uncertainty.monte_carlo import DRAWS
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED
from stocktake.analysis.wording import sides, titled
from stocktake.charts import Mark, line_chart, stacked_bars
from stocktake.desk import totals, words
from stocktake.desk.pages.overview import snapshot_before_last_run
from stocktake.desk.versions import version_names
from stocktake.desk.visit import Missing, Row, Visit, Visitor, download
from stocktake.export.confidential.marks import Marks
from stocktake.export.confidential.withheld import Withheld
from stocktake.export.contents import Contents
from stocktake.export.workbook import workbook
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.report.page import page
from stocktake.warehouse.snapshots.calculation import rows_of

router = APIRouter(prefix="/results")

YEARS_SHOWN = 8
CHANGES_SHOWN = 25
CAUSES = {
    "data": "New data",
    "decisions": "Decisions",
    "parameters": "Factors",
    "method": "Methods",
    "gwp": "Warming potentials",
}
DETAIL = Detail(traced=12, listed=20, cells=24)
Skip = Annotated[int, Query(ge=0)]


@router.get("")
def results(visit: Visit, category: str = "", years: str = "") -> Response:
    found = totals.breakdown(visit, _known(category))
    query = "SELECT DISTINCT category FROM store.national_results WHERE is_latest AND memo"
    memos = {row["category"] for row in visit.rows(query)}
    return visit.page(
        "results",
        category=category,
        trail=lineage(category)[::-1],
        breakdown=found,
        keys=words.NOTATION_KEYS,
        years=found.years if years == "all" else found.years[-YEARS_SHOWN:],
        memos=[] if category else sorted({lineage(code)[-2:][0] for code in memos}),
        is_memo=category and CATEGORIES[category].memo,
    )


@router.get("/figure")
def figure_page(visit: Visit, figure: Annotated[Figure, Depends()], skip: Skip = 0) -> Response:
    return visit.page(
        "figure",
        figure=figure,
        year=figure.year,
        category=figure.category,
        trail=lineage(_known(figure.category))[::-1],
        has_regions=bool(visit.row("SELECT 1 FROM store.series WHERE region IS NOT NULL")),
        tree=_figure_link(figure, skip, "/tree"),
    )


@router.get("/figure/tree")
def tree(visit: Visit, figure: Annotated[Figure, Depends()], skip: Skip = 0) -> Response:
    found = explain(visit.folder, figure, detail=replace(DETAIL, skip=skip))
    return visit.part("tree", explanation=found, figure_link=_figure_link, skip=skip)


@router.get("/changes")
def changes_page(
    visit: Visit, before: str = "", after: str = "", delivery: int | None = None
) -> Response:
    listed = visit.rows("FROM snapshots ORDER BY is_latest DESC, created_at DESC")
    names = [row["snapshot"] for row in listed]
    if delivery is not None:
        before, after = _around(visit, delivery)
    else:
        after = after or next(iter(names), "")
        usual = (snapshot_before_last_run(visit), *names)
        before = before or next((name for name in usual if name and name != after), "")
    return visit.page(
        "changes",
        snapshots=listed,
        names=version_names(visit.history),
        before=before,
        after=after,
        delivery=visit.history.deliveries.get(delivery or 0),
    )


def _around(visit: Visitor, delivery: int) -> tuple[str, str]:
    """Return the snapshots before and after the update that read a delivery; "" for none.

    They are the same if it changed nothing.
    """
    history = visit.history
    if "layout" not in history.readings.get(delivery, {}):
        raise Missing(f"Delivery {delivery} has not been read, so it has had no effect.")
    read = (e for e in history.of("reading") if e.body["delivery"] == delivery)
    start = next((e for e in read if "layout" in e.body), history.arrivals[delivery]).position
    done = (e for e in history.of("run") if e.body["status"] == "completed")
    end = next((e.position for e in done if e.position > start), history.position)
    snapshots = history.of("snapshot")
    earlier = [e.body["snapshot"] for e in snapshots if e.position < start]
    before = earlier[-1] if earlier else ""
    return before, next(
        (e.body["snapshot"] for e in snapshots if start < e.position <= end), before
    )


@router.get("/changes/causes")
def causes(visit: Visit, before: str, after: str, delivery: int | None = None) -> Response:
    found = diff(visit.folder, before, after, measured=[delivery] if delivery else EVERY_DELIVERY)
    rows = found.changes
    by_year = rows.pivot_table("co2e_change", "year", "cause", "sum")
    by_year = by_year[[cause for cause in CAUSES if cause in by_year]]
    years = list(range(min(by_year.index), max(by_year.index) + 1)) if len(rows) else []
    stacks = {CAUSES[str(cause)]: by_year[cause].reindex(years).tolist() for cause in by_year}
    largest = rows.sort_values("co2e_change", key=abs, ascending=False).head(CHANGES_SHOWN)
    return visit.part(
        "causes",
        difference=found,
        names=CAUSES,
        # A steward's change is named by its own summary, and not by the settings in it.
        reasons=[each for each in found.reasons if not (each.setting and each.decision)],
        deliveries=visit.history.deliveries,
        decisions={event.body["decision"]: event.body for event in visit.history.of("decision")},
        chosen=next(
            (each for each in found.reasons if delivery and each.delivery == delivery), None
        ),
        titled=titled,
        chart=stacked_bars(years, stacks, title="Change by year and cause", unit="t CO₂e"),
        totals=rows_of(found.totals),
        causes=list(by_year),
        largest=rows_of(largest),
    )


@router.get("/certainty")
def certainty_page(visit: Visit, year: int | None = None) -> Response:
    query = "SELECT year FROM totals WHERE co2e_tonnes IS NOT NULL ORDER BY year"
    years = [row["year"] for row in visit.rows(query)]
    usual = visit.row("SELECT year FROM store.years WHERE is_default").get("year")
    return visit.page("certainty", years=years, year=year or usual)


@router.get("/certainty/keys")
def key_categories(visit: Visit, year: int) -> Response:
    rows = visit.rows("FROM key_categories WHERE year = ? ORDER BY abs(co2e_tonnes) DESC", year)
    if not rows:  # The desk's own pages withhold nothing.
        contents = Contents(visit.folder, year=year, withheld=Withheld(Marks()))
        rows = contents.summaries["key_categories"]
    return visit.part("keys", key_categories=[row for row in rows if row["is_key"]], titled=titled)


@router.get("/certainty/ranges")
def ranges(visit: Visit, year: int, simulated: bool = False, everything: bool = False) -> Response:
    found = assess(visit.folder, year=year, draws=DRAWS if simulated else None)
    years = {row["year"]: row for row in rows_of(found.totals)}
    simulation = rows_of(found.simulation.totals) if found.simulation else []
    return visit.part(
        "ranges",
        assessment=found,
        everything=everything,
        total=years[year],
        sides=sides,
        titled=titled,
        is_wide=(found.categories["uncertainty_pct"] > WIDE_PCT).any(),
        has_range=years[year]["uncertainty_pct"] is not None and found.unranged <= MOST_UNRANGED,
        lacks=visit.row("SELECT note FROM totals WHERE year = ? AND NOT is_complete", year),
        simulated=next((row for row in simulation if row["year"] == year), None),
        categories=rows_of(found.categories),
        chart=_range_chart(years, visit.rows("SELECT year FROM totals WHERE NOT is_complete")),
    )


@router.get("/report")
def report(visit: Visit) -> Response:
    contents = Contents(visit.folder)
    return download(page(contents).encode(), f"inventory-{contents.id}.html")


@router.get("/workbook")
def results_workbook(visit: Visit) -> Response:
    contents = Contents(visit.folder)
    return download(workbook(contents), f"inventory-{contents.id}.xlsx")


def _range_chart(years: dict[int, Row], incomplete: list[Row]) -> Markup:
    line = [(y, years.get(y, {}).get("co2e_tonnes")) for y in range(min(years), max(years) + 1)]
    band = [
        (
            year,
            tonnes - abs(tonnes) * row["below_pct"] / 100,
            tonnes + abs(tonnes) * row["above_pct"] / 100,
        )
        for year, row in years.items()
        if row["uncertainty_pct"] is not None
        for tonnes in [row["co2e_tonnes"]]
    ]
    short = [years[row["year"]] for row in incomplete if row["year"] in years]
    marks = [Mark(row["year"], row["co2e_tonnes"], "Data missing") for row in short]
    if len(years) < 2:
        return Markup()
    return line_chart(
        {"Total": line}, band=band, marks=marks, title="The total and its range", unit="t CO₂e"
    )


def _figure_link(figure: Figure, skip: int, part: str = "") -> str:
    return words.link(f"/results/figure{part}", **asdict(figure), skip=skip or None)


def _known(category: str) -> str:
    if category and category not in CATEGORIES:
        raise Missing(f'There is no category "{category}".')
    return category
