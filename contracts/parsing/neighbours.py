"""What only the other figures of a delivery can show about a figure.

Its rate may be one of several readings in a day, and its label another wording of its neighbour's.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Codes, Mask, Positions
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import RowFault
from stocktake.contracts.parsing.labels import Interpretation, Interpreter, Wording
from stocktake.contracts.parsing.meaning import normal
from stocktake.contracts.parsing.units import says_daily
from stocktake.contracts.text import BLANK, quoted

TIMED, UNTIMED = "timed", "untimed"
REWORDED = "repeated_key"
# One meter's times are all different, but for the hour that is repeated when clocks go back.
DISTINCT_TIMES_SHARE = 0.9


class Places(NamedTuple):
    """For each row, numbers that stand for its delivery, series and period."""

    delivery: NDArray[np.int32]
    series: Codes
    period: Codes
    is_day: Mask  # By period.


def can_be(feed: Feed, meaning: Interpretation) -> tuple[str, ...]:
    """Return the kinds of `Series.readings` that a series can have.

    A unit that is refused may yet be mapped to a rate. "Daily sales" are not a meter's readings.
    """
    series = meaning.series
    kinds = {measure.kind for measure in feed.measures if measure.field == series.field}
    if series.skip:
        return ()
    if Kind.SAMPLE in kinds:
        return (TIMED,)
    is_rate = meaning.per == "day" and not says_daily(series.unit)
    return (TIMED, UNTIMED) if is_rate or (Kind.FLOW in kinds and not series.measure) else ()


def readings(places: Places, wanted: Mask, times: Codes) -> Coded:
    """Mark the figures of the `wanted` series that share their day. `times` are as written."""
    rows = np.flatnonzero(wanted.take(places.series) & places.is_day.take(places.period))
    days = pd.Series(times[rows]).groupby([each[rows] for each in places[:3]], sort=False)
    count, distinct = (days.transform(name).to_numpy() for name in ("size", "nunique"))
    codes = np.zeros(len(times), np.int8)
    codes[rows] = np.where(count == 1, 0, np.where(distinct >= count * DISTINCT_TIMES_SHARE, 1, 2))
    return Coded(codes, ["", TIMED, UNTIMED])


def reworded(
    interpreter: Interpreter, places: Places, meanings: list[Interpretation]
) -> Iterator[tuple[Positions, RowFault]]:
    """Yield the figures whose label may repeat or be part of another's, which would add them.

    "Farmed cattle" may be all of "Cattle" or some of it. Two grades of petrol are added, and so are
    two labels that the source maps, and single sales.
    """
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    feed = interpreter.feed
    texts = [meaning.series.written.get(feed.item, "").strip() for meaning in meanings]
    items = [meaning.series.labels[feed.item] for meaning in meanings]
    ways = Counter(item for item, _ in set(zip(items, texts, strict=True)))
    is_stock = feed.measures[0].kind is Kind.STOCK
    has_one_name = is_stock or not feed.has_grades
    wordings = {
        number: interpreter.wording(meaning.series)
        for number, meaning in enumerate(meanings)
        if ways[items[number]] > 1
    }
    found = set(wordings.values())
    if Wording.LONGER not in found and not (has_one_name and Wording.SYNONYM in found):
        return
    for number, wording in wordings.items():
        series, faults, _ = meanings[number]
        if wording is not Wording.MAPPED and not (faults or series.skip or series.totals):
            others = [normal(text) for name, text in series.written.items() if name != feed.item]
            what = series.field, *series.labels.values(), *series.paths.values()
            alike[*what, *others].append(number)
    for group in alike.values():
        for one, other in ((a, b) for a in group for b in group):
            own, theirs = wordings[one], wordings[other]
            is_within = has_one_name and (own, theirs) == (Wording.SYNONYM, Wording.NAME)
            if normal(texts[one]) != normal(texts[other]) and (own is Wording.LONGER or is_within):
                rows = _beside(places, one, other)
                rows = rows if is_stock else rows[~places.is_day[places.period[rows]]]
                yield rows, _fault(feed, texts[one], texts[other])


def _beside(places: Places, one: int, other: int) -> Positions:
    """Return the rows of one series for whose delivery and period another has a row too."""
    own, theirs = np.flatnonzero(places.series == one), np.flatnonzero(places.series == other)
    keys = [places.delivery[r].astype(np.int64) << 32 | places.period[r] for r in (own, theirs)]
    return own[np.isin(keys[0], keys[1])]


def _fault(feed: Feed, text: str, other: str) -> RowFault:
    return RowFault(
        REWORDED,
        feed.item,
        text,
        f"{quoted(text)} is the same {feed.item} as {quoted(other)} beside it, so one may include "
        "the other.",
        "Reject it if it does, or accept it to add them up. To say so once for this source, map it "
        f'to "skip" or to its name: labels.{feed.item} = {{ {quoted(text)} = "{BLANK}" }}.',
        acceptable=True,
    )
