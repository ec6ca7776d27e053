"""The card "How it was read" speaks of the file, and not of fields and settings."""

import pytest

from stocktake.contracts.evidence import Evidence
from stocktake.desk.reading import evidence_card


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (("bod_mg_l", "BOD_5", "header", "x"), ("BOD in mg/L", "BOD_5", "x")),
        (("unit", "bod_mg_l in mg/l", "header", "x"), ("unit", "BOD in mg/l", "x")),
        (("unit", "head in head", "assumption", "x"), ("unit", "head", "x")),
        (("period", "{title}", "setting", "`x`"), ("period", "the title", "said of this source")),
        (
            ("title", "Census of [period]", "unexplained", '"Census of 2008" in cell A1'),
            ("title", "Census of 2008", "in cell A1"),
        ),
        (
            ("note", "A long note in full", "unexplained", '"A long..." in cell A9'),
            ("note", "A long note in full", "in cell A9"),
        ),
    ],
)
def test_a_row_is_put_in_a_stewards_words(stored, shown):
    card = evidence_card([Evidence("", *stored)])

    [row] = card["decided"] + card["unexplained"]
    assert (row.aspect, row.value, row.evidence) == shown
