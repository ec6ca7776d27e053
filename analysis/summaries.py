"""Totals by category, comparison, completeness, key categories and GWP*, as views."""

from collections import defaultdict
from importlib.resources import files
from typing import get_args

from stocktake.contracts.config.calculation import Calculation
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.parts import Row


def add_summaries(db: Connection, folder: Folder, history: History) -> None:
    """Make the views, and fill their tables for a new snapshot. Uncertainty comes first."""
    done = tables.applied(db).get("summaries")
    if done is None:
        _create(db)
    latest = history.last("snapshot").get("snapshot", "")
    if latest and latest != done:
        snapshot = manifests.find(folder, history)
        ranges = [records(db, f"FROM store.{name}") for name in ("uncertainty", "item_uncertainty")]
        emissions = [row for row in snapshot.rows(folder, "emissions") if not row["memo"]]
        settings = Calculation.model_validate(snapshot.calculated.settings)
        for name, rows in summarise(emissions, ranges[0], ranges[1], settings).items():
            tables.replace(db, f"store.{name}", rows)
    if latest != done:
        tables.note_applied(db, summaries=latest)


def summarise(
    emissions: list[Row],
    by_category: list[Row],
    by_item: list[Row],
    settings: Calculation,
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
        "gwp_star_analysis": _gwp_star(emissions, settings.gwp),
    }


def _gwp_star(emissions: list[Row], gwp: str) -> list[Row]:
    import pandas as pd

    from stocktake.analysis.completeness import joined
    from stocktake.methods.gases import warming_potentials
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
    series = gwp_star_series(pd.DataFrame(methane), warming_potentials(gwp)["CH4"])
    return [
        row | {"filled": joined(marks[row["year"]] | marks[row["year"] - LAG_YEARS])}
        for row in rows_of(series)
    ]


def _create(db: Connection) -> None:
    from stocktake.contracts.parsing.gases import MIXTURES
    from stocktake.methods.categories import CATEGORIES, lineage
    from stocktake.methods.gases import as_emitted, warming_potentials

    own = files("stocktake.analysis")
    db.execute(own.joinpath("summaries.sql").read_text(encoding="utf-8"))
    views.comment(db, own.joinpath("summaries.csv").read_text(encoding="utf-8"))
    categories = [
        {"category": code, "title": each.title, "parent": each.parent or None, "memo": each.memo}
        | {"level": len(lineage(code)), "position": position, "lineage": lineage(code)}
        for position, (code, each) in enumerate(CATEGORIES.items())
    ]
    tables.insert(db, "store.categories", categories)
    potentials = [
        {"gwp": gwp, "gas": gas, "potential": potential}
        for gwp in get_args(Calculation.model_fields["gwp"].annotation)
        for gas, potential in warming_potentials(gwp).items()
        if gas not in map(as_emitted, MIXTURES)
    ]
    tables.insert(db, "store.potentials", potentials)
