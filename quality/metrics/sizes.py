"""How new figures compare with the size of their country, and of the world's largest plants."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import NESTING
from stocktake.contracts.reference import sizes
from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.constants import DAYS_PER_YEAR
from stocktake.quality.evidence import Evidence, FailedCases, amounts_at
from stocktake.quality.metrics.causes import by_cause
from stocktake.warehouse import tables
from stocktake.warehouse.query import literal, records

Row = dict[str, Any]

YEARLY_DRIFT = 1.05  # The limit widens by this much for each year away from the table's.
MOST_DRIFT = 10
FAR_BELOW = 10  # A sum may be this many times further below the country's size than above it.
BEYOND_KNOWN = 3  # A sum may be this many times one of its source's that is not in doubt.
LEAST_SHARE = 0.1  # New figures that are less of a national sum are not what makes it too large.
LEAST_COVERAGE = 0.25  # A shorter part of a year is not scaled up further: it may be one cargo.
PLANT_MARGIN = 2
FEW_PLACES = 5  # A file that names fewer regions or providers is of a part of the country.
NO_PLANT = ("septic_tank", "latrine", "stagnant_sewer", "flowing_sewer", "discharge")
ABOVE, BELOW, PLANT = "above", "below", "plant"

# Each point with what it adds to a yearly sum. A stock counted several times a year is averaged.
OWN = """
SELECT p.source, {item} AS item, p.measure, year("end") AS year, point, delivery, is_new,
       is_doubted, p.is_total, amount / coalesce(counts, 1) AS amount,
       hash(p.source, {item}, p.measure, year("end")) AS yearly_sum
FROM points p JOIN store.series s USING (series) LEFT JOIN (
    SELECT time_series, year("end") AS of_year, count(*) AS counts FROM points
    WHERE {own} AND amount > 0 AND grain < 365 AND list_contains({stocks}::VARCHAR[], measure)
    GROUP BY ALL
) several ON (several.time_series, of_year) = (p.time_series, year("end"))
WHERE p.{own} AND amount > 0
"""
# One row per source, item, measure and year that has new figures. `amount` is the national one.
SUMS = f"""
WITH yearly AS (
    SELECT source, item, measure, year, yearly_sum,
           arg_max(delivery, amount) FILTER (is_new) AS delivery,
           arg_max(point, amount) FILTER (is_new) AS largest_point,
           sum(amount) FILTER (is_new) AS new, max(amount) FILTER (is_new) AS largest,
           sum(amount) FILTER (NOT (is_new OR is_doubted OR is_total)) AS earlier
    FROM ({OWN}) GROUP BY ALL
),
national AS (
    SELECT {{item}} AS item, name AS measure, year, sum(value) AS amount, max(coverage) AS coverage
    FROM store.activity s WHERE {{own}} AND is_known AND value IS NOT NULL GROUP BY ALL
)
FROM (SELECT *, coalesce(max(earlier) OVER (PARTITION BY source, item, measure), 0) AS known
      FROM yearly)
JOIN national USING (item, measure, year)
WHERE new > 0 AND amount > 0 AND coverage > 0 ORDER BY source, year, item, measure
"""
PLANTS = """
SELECT p.source, {series} AS series, period, point, delivery, p.subject, p.measure, p.field,
       amount / CASE WHEN list_contains({stocks}::VARCHAR[], p.measure) THEN 1
                     ELSE "end" - start + 1 END AS amount
FROM points p JOIN store.series s USING (series) JOIN periods USING (start, "end")
WHERE p.{own} AND is_new AND NOT p.is_total AND NOT s.is_total
  AND list_contains({measures}, p.measure)
  AND NOT list_contains({no_plant}, coalesce(treatment, '')) ORDER BY start, point
"""


def ratios_to_size(evidence: Evidence, limit: float) -> pd.DataFrame:
    """Return the national sums that have new figures, and the new figures of plants."""
    rows = records(evidence.db, _query(evidence, SUMS))
    sums = [case for row in rows if (case := _above(evidence, row, limit))]
    if any(_is_far(case) for case in sums):
        international = {s for s in {c["source"] for c in sums} if _is_international(evidence, s)}
        sums = [case for case in sums if case["source"] not in international]
    frames = [pd.DataFrame([*sums, *_below(evidence, rows, limit)])]
    if evidence.feed.name == "wastewater":
        frames.append(_plants(evidence))
    frames = [frame for frame in frames if not frame.empty]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    """Yield one group for each plant, and one for each delivery's sums of a measure."""
    is_plant = rows["side"] == PLANT
    if (failed & is_plant).any():
        by = [["delivery", "field"], ["delivery", "field", "subject"]]
        plants = rows[is_plant & (failed | ~rows["subject"].isin(rows.loc[failed, "subject"]))]
        for indices in by_cause(plants, failed[plants.index], by, 0.5):
            group = plants.loc[indices]
            yield _cases(evidence, group, group["point"].tolist())
    for _, group in rows[failed & ~is_plant].groupby(["delivery", "measure", "side"]):
        sums = [each for own in group["sums"] for each in own]
        query = f"""
            SELECT point FROM ({_query(evidence, OWN)})
            WHERE is_new AND list_contains(?::UBIGINT[], yearly_sum)
        """
        points = [point for (point,) in evidence.db.execute(query, [sums]).fetchall()]
        yield _cases(evidence, group, points + [each for own in group["points"] for each in own])


def _cases(evidence: Evidence, group: pd.DataFrame, points: list[int]) -> FailedCases:
    worst = group.sort_values("ratio_to_size").iloc[-1]
    about = {name: str(worst[name]) for name in ("side", "series", "period", "unit")}
    numbers = {name: float(worst[name]) for name in ("amount", "size")}
    expected: dict[int, float | None] = dict.fromkeys(points)
    if worst["side"] == BELOW:  # What is at stake is what is lacking.
        amounts = amounts_at(evidence.db, points).items()
        expected = {point: amount * worst["ratio_to_size"] for point, amount in amounts}
    return FailedCases(worst["source"], expected, about=about | numbers)


def _query(evidence: Evidence, query: str, **more: str) -> str:
    stocks = [each.name for each in evidence.feed.measures if each.kind is Kind.STOCK]
    item = "''" if evidence.feed.name == "wastewater" else "coalesce(s.item, '')"
    return query.format(own=evidence.own, stocks=literal(stocks), item=item, **more)


def _is_far(case: Row) -> bool:
    return bool(case["ratio_to_size"] > case["allowed_ratio"])


def _case(evidence: Evidence, row: Row, side: str, amount: float, size: float, limit: float) -> Row:
    measure = evidence.feed.measure(row["measure"])
    return {
        **{name: row[name] for name in ("source", "delivery", "measure")},
        "sums": [row["yearly_sum"]],  # Those whose new figures are suspect,
        "points": [],  # and any other suspect ones.
        "series": row["item"] or measure.description.lower(),
        "period": str(row["year"]),
        "side": side,
        "amount": amount,
        "size": size,
        "unit": measure.unit + " a year" * (measure.kind is Kind.FLOW),
        "ratio_to_size": amount / size if side == ABOVE else size / amount,
        "allowed_ratio": limit * min(YEARLY_DRIFT ** abs(row["year"] - sizes.YEAR), MOST_DRIFT),
    }


def _above(evidence: Evidence, row: Row, limit: float) -> Row | None:
    """Compare a national sum with the most that the country could have."""
    feed = evidence.feed
    size = sizes.ceiling(evidence.history.country, feed.name, row["item"], row["measure"])
    if not size or row["new"] < LEAST_SHARE * row["amount"]:
        return None
    is_flow = feed.measure(row["measure"]).kind is Kind.FLOW
    size *= DAYS_PER_YEAR if is_flow and feed.name == "wastewater" else 1
    scale = 1 / max(row["coverage"], LEAST_COVERAGE) if is_flow else 1
    case = _case(evidence, row, ABOVE, row["amount"] * scale, size, limit)
    case["allowed_ratio"] = max(case["allowed_ratio"], BEYOND_KNOWN * row["known"] * scale / size)
    if row["largest"] > row["amount"] / 2 and (
        (row["amount"] - row["largest"]) * scale <= case["allowed_ratio"] * size
    ):
        case |= {"sums": [], "points": [row["largest_point"]]}  # One figure explains it.
    return case


def _below(evidence: Evidence, rows: list[Row], limit: float) -> Iterator[Row]:
    """Compare the sums of a file that states no unit with what the country typically has.

    A scale that was missed makes all of them small, so the least small one speaks for the file.
    """
    by_file: dict[tuple[int, str], list[Row]] = {}
    for row in rows:
        asked = (evidence.history.country, evidence.feed.name, row["item"], row["measure"])
        size = sizes.typical(*asked)
        if size and not row["known"] and _is_unit_assumed(evidence, row["delivery"]):
            is_flow = evidence.feed.measure(row["measure"]).kind is Kind.FLOW
            amount = row["amount"] / (row["coverage"] if is_flow else 1)
            case = _case(evidence, row, BELOW, amount, size, limit * FAR_BELOW)
            by_file.setdefault((row["delivery"], row["measure"]), []).append(case)
    for (delivery, measure), cases in by_file.items():
        nearest = min(cases, key=lambda case: case["ratio_to_size"] / case["allowed_ratio"])
        if not _is_of_a_part(evidence, delivery):
            own = (row for row in rows if (row["delivery"], row["measure"]) == (delivery, measure))
            yield nearest | {"sums": [row["yearly_sum"] for row in own]}


def _plants(evidence: Evidence) -> pd.DataFrame:
    treatments = load("treatment")
    no_plant = [name for name in treatments.names if treatments.lineage(name)[0] in NO_PLANT]
    query = _query(
        evidence,
        PLANTS,
        series=evidence.series_sql,
        measures=literal(list(sizes.LARGEST_PLANT)),
        no_plant=literal(no_plant),
    )
    rows = evidence.frame(query)
    units = {m.name: m.unit + " a day" * (m.kind is Kind.FLOW) for m in evidence.feed.measures}
    size = rows["measure"].map(sizes.LARGEST_PLANT).astype(float)
    return rows.astype({"point": object, "subject": object}).assign(
        side=PLANT,
        size=size,
        unit=rows["measure"].map(units),
        ratio_to_size=rows["amount"] / size,
        allowed_ratio=float(PLANT_MARGIN),
    )


def _noted(evidence: Evidence, delivery: int) -> list[list[str]]:
    """Return what a delivery's reading rests on: see `contracts/evidence.py`."""
    return list(evidence.history.readings.get(delivery, {}).get("evidence", ()))


def _is_unit_assumed(evidence: Evidence, delivery: int) -> bool:
    noted = {(aspect, basis) for _, aspect, _, basis, *_ in _noted(evidence, delivery)}
    is_scaled = any(aspect == "scale" and basis != "assumption" for aspect, basis in noted)
    return ("unit", "assumption") in noted and not is_scaled


def _is_of_a_part(evidence: Evidence, delivery: int) -> bool:
    """Tell whether a file's labels, titles or notes say that it is not of the whole country."""
    from stocktake.readers.layouts.detect.words.headings import mentions

    for label in {"region", "supplier", "processor"}.intersection(evidence.labels):
        if 0 < len(_values(evidence, label, f"delivery = {int(delivery)}")) < FEW_PLACES:
            return True
    texts = (
        re.sub(r"(?i)\b(?:by|per|por|par)\b.*", "", value)  # "Cattle by district" is of them all.
        for _, _, value, basis, *_ in _noted(evidence, delivery)
        if basis == "unexplained"
    )
    return any(mentions("region", text) and not mentions("country", text) for text in texts)


def _is_international(evidence: Evidence, source: str) -> bool:
    """Tell whether a source's regions are several countries. Only `keep` lets such a file in."""
    from stocktake.readers.layouts.detect.words.country_names import country_code

    history = evidence.history
    own = {number for number, each in history.deliveries.items() if each.source == source}
    # Without that setting, two letters are more likely a state than a country.
    has_codes = any(history.readings.get(n, {}).get("layout", {}).get("keep") for n in own)
    codes = [
        next(filter(None, (country_code(level, has_codes) for level in region.split(NESTING))), "")
        for region in _values(evidence, "region", f"delivery IN {tables.numbers(own)}")
    ]
    return len(set(codes) - {""}) > 1 and codes.count("") < len(codes) / 2


def _values(evidence: Evidence, label: str, deliveries: str) -> list[str]:
    query = f"""
        SELECT DISTINCT "{label}" FROM store.series WHERE "{label}" IS NOT NULL
         AND series IN (SELECT series FROM store.sums WHERE {deliveries})
    """
    return [value for (value,) in evidence.db.execute(query).fetchall()]
