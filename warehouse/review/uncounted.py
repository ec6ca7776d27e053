"""The warning that a source's reported estimates are in no total."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from stocktake.contracts.fixes import Fix, setting
from stocktake.contracts.text import listed
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import Failure, identify

NOT_COUNTED = "reported_not_counted"
MOST_NAMED = 6


def uncounted(db: Connection, counted: Collection[str]) -> Iterator[Failure]:
    """Yield one for each source. Once accepted, it returns only if the categories change."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    with_keys: dict[str, set[str]] = defaultdict(set)
    for source, code, delivery in db.execute("""
        SELECT source, item, max(delivery) FILTER (WHERE numbers > 0)
        FROM store.sums JOIN store.series USING (series)
        WHERE feed = 'reported' AND state IS NULL AND is_known GROUP BY ALL ORDER BY ALL
    """).fetchall():
        if code in CATEGORIES and not set(lineage(code)) & set(counted):
            with_keys[source].add(code)
            if delivery is not None:
                found[source][code] = delivery
    for source, deliveries in found.items():
        codes = _few(deliveries)
        statement = (
            f"This source's estimates for {listed(_titled(codes), MOST_NAMED)} are in no total. "
            "A reported estimate is only compared with the inventory, until you say that "
            "it counts. If they are only for comparison, accept this."
        )
        yield Failure(
            identify(source, NOT_COUNTED, codes),
            NOT_COUNTED,
            "warning",
            f"{source}: {statement} To count them, add them to use_reported in inventory.toml.",
            source,
            "reported",
            latest if (latest := max(deliveries.values())) > 0 else None,
            statement=statement,
            fixes=list(_fixes(codes, _few(with_keys[source]))),
        )


def _few(codes: Collection[str]) -> list[str]:
    """Return the codes; if there are many, their main categories, or even their sectors."""
    levels = (set(codes), set(map(main_category, codes)), {lineage(code)[-1] for code in codes})
    return sorted(next((each for each in levels if len(each) <= MOST_NAMED), levels[-1]))


def _titled(codes: list[str]) -> list[str]:
    return [f"{code} {CATEGORIES[code].title}" for code in codes]


def _fixes(codes: list[str], with_keys: list[str]) -> Iterator[Fix]:
    effect = "What is reported for it enters the totals, now and in later files."
    for code, title in zip(codes, _titled(codes), strict=True):
        yield setting(f"count:{code}", f"Count {title}", effect, ["use_reported"], [code], "add")
    if len(codes) > 1:
        only_keys = [code for code in with_keys if not any(code in lineage(c) for c in codes)]
        every = [*codes, *(code for code in only_keys if not set(lineage(code)) & set(codes))]
        effect = "What is reported for these categories enters the totals."
        yield setting("count", "Count them all", effect, ["use_reported"], every, "add")
