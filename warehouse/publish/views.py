"""The views, with a comment on each and on every column."""

import csv
import io
from pathlib import Path

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference import vocabulary
from stocktake.contracts.sectors import sector_files
from stocktake.contracts.text import read_table
from stocktake.warehouse import tables
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import Connection, literal

Comments = dict[tuple[str, str], str]  # By view and column. No view means any; no column, the view.

PLAIN = """(
    SELECT *, NULL::VARCHAR AS sheet, NULL::VARCHAR AS notation, NULL::VARCHAR AS derived,
           NULL::VARCHAR AS state
    FROM store.plain
)"""


def create_views(db: Connection) -> None:
    """Create the views, and fill `store.states`, from which they describe each state."""
    states = [{"state": s, "counts_as": s.counts_as, "meaning": s.meaning} for s in State]
    tables.replace(db, "store.states", states)
    _list_categories(db)
    db.execute(tables.script(__file__, "views.sql"))
    for feed in FEEDS.values():
        db.execute(_feed_view(feed))
    for path in sector_files("views.sql"):
        db.execute(path.read_text("utf-8"))
    comment(db)


def _list_categories(db: Connection) -> None:
    depths = {"sector": 1, "category_2": 2, "category_3": 3}
    columns = ", ".join(f"{name} VARCHAR" for name in ("category", "title", *depths))
    db.execute(f"CREATE TABLE store.category_levels ({columns})")
    rows = [
        {"category": row["name"], "title": row["title"]}
        | {name: ".".join(row["name"].split(".")[:depth]) for name, depth in depths.items()}
        for row in read_table("category")
    ]
    tables.insert(db, "store.category_levels", rows)


def comment(db: Connection, dictionary: str = "") -> None:
    """Add comments to the views and columns that have none.

    `dictionary` is CSV text with further comments, in the format of dictionary.csv.
    """
    rows = read_table("dictionary", Path(__file__).parent)
    rows += csv.DictReader(io.StringIO(dictionary))
    comments = _of_feeds() | {(row["view"], row["column"]): row["comment"] for row in rows}
    bare = db.execute("""
        SELECT view_name, '' FROM duckdb_views()
        WHERE schema_name = 'main' AND NOT internal AND NOT temporary AND comment IS NULL
        UNION ALL
        SELECT table_name, column_name FROM duckdb_columns()
        WHERE schema_name = 'main' AND database_name = current_database() AND NOT internal
          AND comment IS NULL
    """).fetchall()
    statements = []
    for view, column in bare:
        text = comments.get((view, column)) or comments["", column]
        what = f'COLUMN "{view}"."{column}"' if column else f'VIEW "{view}"'
        statements.append(f"COMMENT ON {what} IS {literal(text)};")
    db.execute(f"BEGIN; {''.join(statements)} COMMIT")


def _of_feeds() -> Comments:
    comments = {}
    for feed in FEEDS.values():
        comments[feed.name, ""] = f"{feed.description} One row per accepted row in force."
        for label in feed.labels:
            comments.setdefault(("", label.name), label.description)
            comments[feed.name, label.name] = label.description
            comments[feed.name, f"{label.name}_as_written"] = f"The {label.name} in the file"
        for measure in feed.measures:
            note = "; average it, never sum it" if measure.kind is Kind.SAMPLE else ""
            comments[feed.name, measure.name] = f"{measure.description}, in {measure.unit}{note}"
    return comments


def _feed_view(feed: Feed) -> str:
    """Return the SQL for a feed's view, which puts the figures of one file row back in one row."""
    labels = [f's."{label.name}"' for label in feed.labels]
    labels += [
        f's."{label.name}_written" AS "{label.name}_as_written"'
        for label in feed.labels
        if label.vocabulary
    ]
    values = {
        m.name: f"CASE WHEN measure = {literal(m.name)} THEN value END" for m in feed.measures
    }
    values |= {"notation": "notation", "derived": "nullif(derived, 'load')"}
    facts, grouping = [PLAIN, "store.marked"], ""  # Joining each separately is a third faster.
    if len(feed.fields) > 1:
        values = {name: f"max({value})" for name, value in values.items()}
        for measure in feed.measures:
            if measure.kind is not Kind.SAMPLE:
                values[measure.name] = "sum" + values[measure.name].removeprefix("max")
        values["notation"] = "string_agg(DISTINCT notation, ',' ORDER BY notation)"
        facts, grouping = ["store.facts"], "GROUP BY ALL"
    queries = (
        f"""
        SELECT year::INTEGER AS year, period_start, period_end, {", ".join(labels)},
               {", ".join(f'{value} AS "{name}"' for name, value in values.items())},
               source, nullif(greatest(delivery, 0), 0) AS delivery, sheet,
               nullif("row", 0) AS "row" {_species_group(feed)}
        FROM {table} JOIN store.series s USING (series)
        WHERE state IS NULL AND feed = {literal(feed.name)} {grouping}
        """
        for table in facts
    )
    return f'CREATE VIEW "{feed.name}" AS {"UNION ALL".join(queries)}'


def _species_group(feed: Feed) -> str:
    """Return the column of the widest kind that a species is of, below any that the feed is for."""
    label = next((each for each in feed.labels if each.vocabulary == "species"), None)
    if not label or label.name != "species":
        return ""
    known = vocabulary.load("species")
    groups = {}
    for name in known.names:
        path = known.lineage(name)
        groups[name] = path[1] if label.only and len(path) > 1 else path[0]
    cases = (f"WHEN {literal(n)} THEN {literal(g)}" for n, g in groups.items() if n != g)
    return f", CASE s.species {' '.join(cases)} ELSE s.species END AS species_group"
