"""Totals by category, comparison, implied factors, key categories and GWP*, as views."""

from collections import defaultdict
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from stocktake.analysis.wording import joined
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.parts import Row

if TYPE_CHECKING:
    from stocktake.methods.engine.evaluation import Evaluation
    from stocktake.methods.engine.pinning import PinnedSettings


class Scope(NamedTuple):
    """The years that are assessed, and what their completeness allows to be said."""

    base_year: int
    year: int
    trend_note: str | None  # Why the two can't be compared.
    not_estimated: str | None
    is_partial: bool


def add_summaries(
    db: Connection, folder: Folder, history: History, evaluated: "list[Evaluation]"
) -> None:
    """Make the views, and fill their tables for a new snapshot. Uncertainty comes first.

    `evaluated` is the calculation of the latest snapshot, if it is still in memory.
    """
    applied = tables.applied(db)
    done, today = applied.get("summaries"), applied.get("completeness", "")
    if done is None:
        _create(db)
    if history.of("snapshot") and today != done:
        from stocktake.analysis.implied_factors import implied_factors
        from stocktake.analysis.recall import inputs_of
        from stocktake.warehouse.snapshots.settings import settings_of

        snapshot = manifests.find(folder, history)
        scope = _scope(db)
        assessed = f"year IN {tables.numbers(scope[:2] if scope else ())}"
        ranges = [
            records(db, f"FROM store.{name} WHERE {assessed}")
            for name in ("uncertainty", "item_uncertainty")
        ]
        emissions = [row for row in snapshot.rows(folder, "emissions") if not row["memo"]]
        evaluated = evaluated or inputs_of(folder, snapshot).evaluate()
        settings = settings_of(folder, snapshot)
        _list_potentials(db, folder, history)
        found = summarise(emissions, evaluated, ranges[0], ranges[1], settings, scope)
        found["implied_factors"] = implied_factors(emissions, evaluated)
        for name, rows in found.items():
            tables.replace(db, f"store.{name}", rows)
    if today != done:
        tables.note_applied(db, summaries=today)


def _scope(db: Connection) -> Scope | None:
    found = db.execute("""
        SELECT base_year, year, trend_note, not_estimated, is_partial
        FROM store.years WHERE is_default
    """).fetchall()
    return Scope(*found[0]) if found else None


def summarise(
    emissions: list[Row],
    evaluations: "list[Evaluation]",
    by_category: list[Row],
    by_item: list[Row],
    settings: "PinnedSettings",
    scope: Scope | None,
) -> dict[str, list[Row]]:
    """Return the rows of key categories and GWP*, given a snapshot's emissions and their ranges."""
    from stocktake.analysis.key_categories import assess
    from stocktake.analysis.tiers import national_shares

    categories, ranks = [], []
    if scope:
        years, edition = (scope.base_year, scope.year), settings.editions.key_categories
        national, has_trend = national_shares(evaluations), not scope.trend_note
        key = assess(emissions, by_category, by_item, years, edition, national, has_trend)
        partial = {"is_partial": scope.is_partial}
        limits = {"missing_categories": scope.not_estimated, "trend_note": scope.trend_note}
        categories = [row | partial | limits for row in key.categories]
        ranks = [row | partial for row in key.ranks]
    return {
        "key_categories": categories,
        "key_category_ranks": ranks,
        "gwp_star_analysis": _gwp_star(emissions, settings.potentials["CH4"]),
    }


def _gwp_star(emissions: list[Row], methane_gwp: float) -> list[Row]:
    import pandas as pd

    from stocktake.methods.gwp_star.equations import LAG_YEARS
    from stocktake.methods.gwp_star.series import gwp_star_series
    from stocktake.warehouse.snapshots.calculation import rows_of

    methane: list[Row] = [
        row | {"backcast": "extrapolated" in row["filled"]}
        for row in emissions
        if row["gas"] == "CH4"
    ]
    marks = defaultdict(set)
    for row in methane:
        marks[row["year"]].add(row["filled"])
    series = gwp_star_series(pd.DataFrame(methane), methane_gwp)
    return [
        row | {"filled": joined(marks[row["year"]] | marks[row["year"] - LAG_YEARS])}
        for row in rows_of(series)
    ]


def _list_potentials(db: Connection, folder: Folder, history: History) -> None:
    """Add the GWPs of each snapshot that is not yet in `store.snapshot_potentials`."""
    from stocktake.warehouse.snapshots.settings import gwp_sets_of

    new = db.execute("""
        SELECT snapshot FROM store.snapshots ANTI JOIN store.snapshot_potentials USING (snapshot)
    """).fetchall()
    rows = [
        row | {"snapshot": name}
        for (name,) in new
        for row in _potentials(gwp_sets_of(folder, manifests.find(folder, history, name)))
    ]
    tables.insert(db, "store.snapshot_potentials", rows)


def _potentials(gwp_sets: dict[str, dict[str, float]]) -> list[Row]:
    """Return a row for each set and single gas. A mixture of gases has no GWP of its own."""
    from stocktake.methods.gases import AS_CO2E

    return [
        {"gwp": gwp, "gas": gas, "potential": potential}
        for gwp, potentials in gwp_sets.items()
        for gas, potential in potentials.items()
        if not gas.endswith(AS_CO2E)
    ]


def _create(db: Connection) -> None:
    from stocktake.methods.categories import CATEGORIES, lineage
    from stocktake.methods.gases import gwp_sets

    own = files("stocktake.analysis")
    db.execute(own.joinpath("summaries.sql").read_text(encoding="utf-8"))
    views.comment(db, own.joinpath("summaries.csv").read_text(encoding="utf-8"))
    categories = [
        {"category": code, "title": each.title, "parent": each.parent or None, "memo": each.memo}
        | {"level": len(lineage(code)), "position": position, "lineage": lineage(code)}
        for position, (code, each) in enumerate(CATEGORIES.items())
    ]
    tables.insert(db, "store.categories", categories)
    tables.insert(db, "store.potentials", _potentials(gwp_sets()))
