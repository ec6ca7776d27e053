"""Totals by category, comparison, implied factors, key categories and GWP*, as views."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import asdict
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from stocktake.analysis.wording import joined
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.listing import national_emissions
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
    done = tables.applied(db).get("summaries")
    if done is None:
        _create(db)
    today = ""
    if history.of("snapshot"):
        snapshot, scope = manifests.find(folder, history), _scope(db)
        _list_potentials(db, folder, history)
        # A decision that only closes an item makes a new snapshot with the same figures.
        today = digest([asdict(snapshot.calculated), scope])
        if today != done:
            _fill(db, folder, snapshot, scope, evaluated)
    if today != done:
        tables.note_applied(db, summaries=today)


def _fill(
    db: Connection,
    folder: Folder,
    snapshot: manifests.Snapshot,
    scope: Scope | None,
    evaluated: "list[Evaluation]",
) -> None:
    from stocktake.analysis.implied_factors import implied_factors
    from stocktake.analysis.recall import batches_of, inputs_of
    from stocktake.warehouse.snapshots.settings import settings_of

    assessed = f"year IN {tables.numbers(scope[:2] if scope else ())}"
    by_category, by_item = (
        records(db, f"FROM store.{name} WHERE {assessed}")
        for name in ("uncertainty", "item_uncertainty")
    )
    rows = national_emissions(db, snapshot.calculated.emissions)
    emissions = [row for row in rows if not row["memo"]]
    settings, batches = settings_of(folder, snapshot), batches_of(folder, snapshot)
    if len(batches) == 1:
        evaluated = evaluated or inputs_of(folder, snapshot, pooled=True).evaluate()

    def of_years(years: Collection[int]) -> "list[Evaluation]":
        return evaluated or inputs_of(folder, snapshot, years, pooled=True).evaluate()

    compared = scope[:2] if scope else ()
    found = key_categories(emissions, of_years(compared), by_category, by_item, settings, scope)
    found["gwp_star_analysis"] = gwp_star(db, snapshot.snapshot, emissions, settings)
    found["implied_factors"] = [
        row
        for years in reversed(batches)
        for row in implied_factors([r for r in emissions if r["year"] in years], of_years(years))
    ]
    for name, rows in found.items():
        tables.replace(db, f"store.{name}", rows)


def _scope(db: Connection) -> Scope | None:
    found = db.execute("""
        SELECT base_year, year, trend_note, not_estimated, is_partial
        FROM store.years WHERE is_default
    """).fetchall()
    return Scope(*found[0]) if found else None


def key_categories(
    emissions: list[Row],
    evaluations: "list[Evaluation]",
    by_category: list[Row],
    by_item: list[Row],
    settings: "PinnedSettings",
    scope: Scope | None,
) -> dict[str, list[Row]]:
    """Return the rows of both views of key categories, given emissions and their ranges."""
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
    }


def gwp_star(
    db: Connection, snapshot: str, emissions: list[Row], settings: "PinnedSettings"
) -> list[Row]:
    """Return the rows of the view `gwp_star_analysis`, given emissions summed over regions."""
    import pandas as pd

    from stocktake.methods.gwp_star.equations import LAG_YEARS
    from stocktake.methods.gwp_star.series import gwp_star_series
    from stocktake.warehouse.snapshots.calculation import rows_of

    methane = [row for row in emissions if row["gas"] == "CH4"]
    lacking = _lacking_regions(db, snapshot, methane)
    methane = [
        row
        | {"backcast": "extrapolated" in row["filled"], "region": str(at)}
        | ({"region": lacking.get(_part(row), ""), "method": str(at)} if _is_gap(row) else {})
        for at, row in enumerate(methane)
    ]
    marks = defaultdict(set)
    for row in methane:
        marks[row["year"]].add(row["filled"])
    series = gwp_star_series(pd.DataFrame(methane), settings.potentials["CH4"])
    return [
        row | {"filled": joined(marks[row["year"]] | marks[row["year"] - LAG_YEARS])}
        for row in rows_of(series)
    ]


def _part(row: Row) -> tuple[int, str, str]:
    return row["year"], row["category"], row["item"]


def _is_gap(row: Row) -> bool:
    return row["tonnes"] is None and not set(row["notation"].split(",")) <= {"NO", "NA"}


def _lacking_regions(
    db: Connection, snapshot: str, methane: list[Row]
) -> dict[tuple[int, str, str], str]:
    """Return a hash of the regions that each figure lacks. GWP* needs the same in both years."""
    rows = Counter(map(_part, methane))
    if not any(_is_gap(row) and rows[_part(row)] > 1 for row in methane):
        return {}
    query = """
        SELECT year, category, coalesce(item, ''), sum(hash(region))::VARCHAR FROM store.results
        WHERE snapshot = ? AND gas = 'CH4' AND tonnes IS NULL
          AND notation NOT IN ('NO', 'NA', 'NA,NO') GROUP BY ALL
    """
    return {row[:3]: row[3] for row in db.execute(query, [snapshot]).fetchall()}


def _list_potentials(db: Connection, folder: Folder, history: History) -> None:
    """Add the GWPs of each snapshot that is not yet in `store.snapshot_potentials`."""
    new = db.execute("""
        SELECT snapshot FROM store.snapshots ANTI JOIN store.snapshot_potentials USING (snapshot)
    """).fetchall()
    if not new:
        return
    from stocktake.warehouse.snapshots.settings import gwp_sets_of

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
    from stocktake.contracts.parsing import labels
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
    gases = [
        {"gas": gas, "gases": group, "level": level}
        for gas in labels.names("gas")
        for level, group in enumerate(labels.lineage("gas", gas))
    ]
    tables.insert(db, "store.gases", gases)
    tables.insert(db, "store.potentials", _potentials(gwp_sets()))
