"""Totals by category, comparison, completeness, key categories and GWP*, as views."""

from collections import defaultdict
from importlib.resources import files
from typing import TYPE_CHECKING

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.parts import Row

if TYPE_CHECKING:
    from stocktake.methods.engine.pinning import PinnedSettings


def add_summaries(db: Connection, folder: Folder, history: History) -> None:
    """Make the views, and fill their tables for a new snapshot. Uncertainty comes first."""
    done = tables.applied(db).get("summaries")
    if done is None:
        _create(db)
    latest = history.last("snapshot").get("snapshot", "")
    if latest and latest != done:
        from stocktake.warehouse.snapshots.settings import settings_of

        snapshot = manifests.find(folder, history)
        ranges = [records(db, f"FROM store.{name}") for name in ("uncertainty", "item_uncertainty")]
        emissions = [row for row in snapshot.rows(folder, "emissions") if not row["memo"]]
        settings = settings_of(folder, snapshot)
        _list_potentials(db, folder, history)
        for name, rows in summarise(emissions, ranges[0], ranges[1], settings).items():
            tables.replace(db, f"store.{name}", rows)
    if latest != done:
        tables.note_applied(db, summaries=latest)


def summarise(
    emissions: list[Row],
    by_category: list[Row],
    by_item: list[Row],
    settings: "PinnedSettings",
    years: tuple[int, int] | None = None,
) -> dict[str, list[Row]]:
    """Return the rows of each stored view, given a snapshot's emissions and their ranges."""
    from stocktake.analysis.completeness import completeness, missing, whole_years
    from stocktake.analysis.key_categories import KeyCategories, assess

    covered = completeness(emissions)
    key, lacking = KeyCategories([], []), []
    if years := years or whole_years(emissions):
        key = assess(emissions, by_category, by_item, years, settings.editions.key_categories)
        lacking = missing(covered, years[1])
    scope = {"is_partial": bool(lacking), "missing_categories": ", ".join(lacking) or None}
    return {
        "completeness": covered,
        "key_categories": [row | scope for row in key.categories],
        "key_category_ranks": [row | {"is_partial": bool(lacking)} for row in key.ranks],
        "gwp_star_analysis": _gwp_star(emissions, settings.potentials["CH4"]),
    }


def _gwp_star(emissions: list[Row], methane_gwp: float) -> list[Row]:
    import pandas as pd

    from stocktake.analysis.completeness import joined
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
