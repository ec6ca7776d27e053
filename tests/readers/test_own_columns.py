"""A file in a feed's own columns, as its contract prints them, needs no setting."""

import pytest
from layouts import read

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names


@pytest.mark.parametrize("feed", FEEDS.values(), ids=FEEDS)
def test_every_feed_reads_its_own_columns(feed, tmp_path):
    labels = {
        label.name: (label.only or names(label.vocabulary))[0] if label.vocabulary else "North"
        for label in feed.labels
        if label.required
    }
    row = {"period": "2020", **labels, **dict.fromkeys(feed.fields, "40")}
    if {"quantity", "value"} & {*feed.fields} or len(feed.fields) < len(feed.measures):
        row["unit"] = "t"

    found = read(tmp_path, f"{','.join(row)}\n{','.join(row.values())}\n", feed.name)

    assert {cell["field"] for cell in found.cells} == set(feed.fields)
