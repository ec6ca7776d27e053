"""docs/views.md is written from the warehouse's own comments. Run this file to write it again."""

import tempfile
from itertools import groupby
from pathlib import Path

from support import Country

PAGE = Path(__file__).parents[1] / "docs" / "views.md"
HEAD = """# Views

The data dictionary of `warehouse.duckdb`. It is generated from the comments that the views carry:
`python tests/test_views_page.py` writes it. [Queries](queries.md) shows the views in use.
"""
COLUMNS = """
SELECT view_name, v.comment, column_name, data_type, c.comment
FROM duckdb_views() v JOIN duckdb_columns() c
  ON (c.database_name, c.schema_name, table_name) = (v.database_name, v.schema_name, view_name)
WHERE v.schema_name = 'main' AND NOT v.internal ORDER BY view_name, column_index
"""


def page(country):
    country.refresh()
    views = {view: list(own) for view, own in groupby(country.rows(COLUMNS), lambda row: row[:2])}
    lines = [HEAD, ", ".join(f"[{name}](#{name})" for name, _ in views)]
    for (name, about), columns in views.items():
        lines += [f"\n## {name}", f"{about.rstrip('.')}.\n"]
        lines += ["| Column | Type | Holds |", "|---|---|---|"]
        for *_, column, kind, comment in columns:
            assert comment, f"{name}.{column} has no comment"
            lines.append(f"| `{column}` | {kind.partition('(')[0].lower()} | {comment} |")
    return "\n".join(lines) + "\n"


def test_the_data_dictionary_is_current(country):
    assert PAGE.read_text(encoding="utf-8") == page(country), __doc__


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        PAGE.write_text(page(Country(folder)), encoding="utf-8")
