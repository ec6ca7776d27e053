"""The desk between an upgrade and the first refresh."""

import duckdb


def test_a_page_that_needs_a_newer_table_says_to_refresh(desk):
    with duckdb.connect(desk.country.folder.current) as db:
        db.execute("DROP TABLE store.years CASCADE")
        db.execute("""UPDATE store.applied SET value = '"older"' WHERE name = 'code'""")

    assert "Another version of Stocktake made this warehouse" in desk.get("/").text
    assert desk.get("/refresh").status == 200
