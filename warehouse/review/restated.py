"""The `restated` items: what a delivery changed in an earlier period other than key for key.

There is one for each delivery and kind of change. reconcile/revisions/restating.py finds them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.facts.spellings import folded, name_labels
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import Connection, literal, one, records
from stocktake.warehouse.reconcile.revisions.rulings import MISDATED, Meant
from stocktake.warehouse.reconcile.revisions.versions import CURRENT, DELIVERED, Change
from stocktake.warehouse.review.failure import Failure, identify, place
from stocktake.warehouse.review.precedence import Declined
from stocktake.warehouse.review.selection import held_by

Row = dict[str, Any]

RESTATED = "restated"
SUMS_SHOWN = 3
MOST_NAMES = 10

# Each restatement with its facts. A hold lasts until its figure is revised or decided, and a doubt
# about a lacking figure while that is in force, unless the item of its redating has it.
# Other warnings last until a steward decides.
OPEN = f"""(
    WITH restated AS MATERIALIZED (
        SELECT r.* EXCLUDE (delivery, period_start, period_end), r.delivery AS sender,
               f.* EXCLUDE (fact), title, item, field, meaning
        FROM store.restated r JOIN store.series s USING (spelling)
        JOIN store.facts f ON f.delivery = r.owner AND f.series = s.series
         AND f.period_start = r.period_start AND f.period_end = r.period_end
        WHERE {DELIVERED}
    )
    SELECT r.* FROM restated r ANTI JOIN (
        FROM restated m WHERE change = '{Change.REDATED}'
         AND state IS DISTINCT FROM '{State.CLOSED}'
         AND NOT (state IS NOT DISTINCT FROM '{State.REJECTED}' AND EXISTS (
            FROM restated n WHERE (n.other_owner, n.other_spelling, n.other_start)
                                = (m.owner, m.spelling, m.period_start)))
    ) m ON (r.change, r.owner, r.spelling, r.period_start, r.period_end)
         = ('{Change.LACKING}', m.other_owner, m.other_spelling, m.other_start, m.other_end)
    WHERE coalesce(state, '') NOT IN ('{State.CORRECTED}', '{State.REJECTED}', '{State.SKIPPED}')
      AND CASE WHEN is_held THEN state = '{State.RESTATED}'
               WHEN change = '{Change.LACKING}' THEN {CURRENT} ELSE true END
)"""
ITEMS = """
    SELECT sender, change, is_held, count(*) AS figures,
           unnest(arg_min(
               struct_pack(owner, sheet, r."row", r."column", period_start, period_end, title,
                           field, meaning, label, other_owner, other_spelling, other_start,
                           other_end),
               (period_start, owner, sheet, r."row", r."column")))
    FROM open_restated r GROUP BY sender, change, is_held ORDER BY sender, change, is_held
"""
SUMS = """
    SELECT sender, change, is_held, year, item, measure, min(period_start) AS first_day,
           max(period_end) AS last_day, count(*) AS periods,
           sum(was) AS was, sum(now) AS now, sum(would) AS would
    FROM (SELECT sender, change, is_held, year, item, measure, period_start, period_end,
                 max(was) AS was, max(now) AS now, max(would) AS would
          FROM open_restated GROUP BY ALL)
    GROUP BY ALL ORDER BY year, item, measure
"""


class Offer(NamedTuple):
    """A decision that says what a restatement means."""

    action: str
    value: str
    title: str
    effect: str


def with_restated(db: Connection, history: History, failures: list[Failure]) -> list[Failure]:
    """Add the `restated` items to the failures of rows, and their figures to `store.held`.

    A `withdrawn_rows` warning gains the sums, or is left out if those items explain all its rows.
    """
    items: list[Row] = []
    if one(db, "SELECT count(*) FROM store.restated"):
        db.execute(f"CREATE OR REPLACE TEMP TABLE open_restated AS {OPEN}")
        items, sums = records(db, ITEMS), records(db, SUMS)
        for item in items:
            item["sums"] = [each for each in sums if _group(each) == _group(item)]
    dropped = {item["sender"]: item for item in items if item["change"] == Change.DROPPED}
    kept = [each for each in failures if _amend_withdrawn(db, history, each, dropped)]
    found = [(item, _failure(db, history, item)) for item in items if item not in dropped.values()]
    if items:
        names = [item | {"failure": failure.failure} for item, failure in found]
        types = {"sender": "INT", "change": "VARCHAR", "is_held": "BOOLEAN", "failure": "VARCHAR"}
        columns = ", ".join(
            f'"{name}"' for name, *_ in db.execute("DESCRIBE store.held").fetchall()
        )
        with tables.lent(db, "names", names, **types):
            db.execute(f"""
                INSERT INTO store.held
                SELECT {columns} FROM open_restated JOIN names USING (sender, change, is_held);
                DROP TABLE open_restated
            """)
    return kept + [failure for _, failure in found]


def _group(row: Row) -> tuple[int, str, bool]:
    return row["sender"], row["change"], row["is_held"]


def _amend_withdrawn(
    db: Connection, history: History, failure: Failure, dropped: dict[int, Row]
) -> bool:
    """Give a warning on withdrawn rows its sums. Return whether a failure is still needed."""
    if failure.rule != "withdrawn_rows":
        return True
    own = f"FROM store.held WHERE failure = {literal(failure.failure)}"
    cause = history.deliveries[one(db, f"SELECT max(cause) {own}")]
    if item := dropped.get(cause.delivery):
        failure.message += f" {_sums(cause.feed, item)}"
    elif cause.is_guarded:
        db.execute(f"DELETE {own}")
        return False
    return True


def _failure(db: Connection, history: History, item: Row) -> Failure:
    by, owner = history.deliveries[item["sender"]], history.deliveries[item["owner"]]
    change, period = Change(item["change"]), Period(item["period_start"], item["period_end"])
    # An error keeps its id from one edition to the next. Each edition's warning is another.
    which = by.lineage if item["is_held"] else by.delivery
    failure = Failure(
        identify(by.source, RESTATED, change, which, item["title"], describe(period)),
        RESTATED,
        "error" if item["is_held"] else "warning",
        "",
        by.source,
        by.feed,
        owner.delivery,
        owner.file,
        **{name: item[name] for name in ("sheet", "row", "column", "field")},
        figures=item["figures"],
        acceptable=True,
    )
    other = records(
        db,
        "FROM store.series WHERE source = ? AND spelling = ? ORDER BY title",
        [by.source, item["other_spelling"]],
    )
    if item["label"] in name_labels(FEEDS[by.feed]):
        failure.field, failure.value = item["label"], _name(item)
        failure.nearest = _vanished_names(db, item, other[0][item["label"]])
    number = by.returns_to if change is Change.RETURNED else item["other_owner"]
    earlier = history.deliveries.get(number or 0, by)
    what = _what(item, f'"{item["title"]}" for {describe(period)}', by.file, earlier.file, other)
    if item["figures"] > 1:
        what += f" There are {item['figures']:,} such figures."
    if item["is_held"]:
        what += f" {'They are' if item['figures'] > 1 else 'It is'} held."
    commands = (
        f"{offer.title}: `stocktake review {offer.action} {failure.failure}{_option(offer)}`."
        for offer in _offers(history, vars(failure), change)
    )
    failure.statement = " ".join(filter(None, (what, _sums(by.feed, item))))
    sentences = failure.statement, *commands
    where = place(owner.file, item["sheet"], item["row"])
    failure.message = f"{where}: {' '.join(filter(None, sentences))}"
    return failure


def _name(item: Row) -> str:
    """Return the text to map. If it is another spelling of a name, that name takes it along."""
    series, label = decode(item["meaning"]), item["label"]
    mapped, written = series.labels[label], series.written.get(label, "")
    return mapped if folded(mapped) == folded(written) or not written else written


def _vanished_names(db: Connection, item: Row, likeliest: str) -> list[str]:
    names = db.execute(f"""
        SELECT DISTINCT s."{item["label"]}" FROM open_restated r
        JOIN store.series s ON s.spelling = r.other_spelling
        JOIN store.deliveries d ON d.delivery = r.sender AND d.source = s.source
        WHERE r.sender = {item["sender"]} AND label = {literal(item["label"])}
        ORDER BY 1 LIMIT {MOST_NAMES}
    """).fetchall()
    return list(dict.fromkeys([likeliest, *(name for (name,) in names if name)]))


def _what(item: Row, figure: str, file: str, earlier: str, other: list[Row]) -> str:
    sibling = f'"{other[0]["title"]}"' if other else ""
    when = describe(Period(item["other_start"], item["other_end"])) if item["other_start"] else ""
    if earlier == file:
        earlier = f"the earlier {file}"
    return {
        Change.RELABELLED: f"{figure} is new, and this file has no number for {sibling}, which "
        f"{earlier} gave. They may be one figure under two labels.",
        Change.RECOUNTED: f"{figure} is new, and {sibling}, which {earlier} gave for {when}, is no "
        "longer counted. If they are one place under two names, its year would count twice.",
        Change.MERGED: f"{figure} has grown by about the amount of {sibling}, which {earlier} "
        "gave and this file lacks. It may now include that.",
        Change.REDATED: f"{figure} may be the figure that {earlier} gave for {when}, and that "
        "this file lacks. If only its date or a label was corrected, it would count twice.",
        Change.BLANK: f"{figure} has no amount, but had one in {earlier}.",
        Change.OTHER_SALES: f"{figure} is also in {earlier}. This file's sales may be further "
        "ones, or may take the place of those.",
        Change.BESIDE_ADDED: f"{figure} has changed since sales in {earlier} were added to that "
        "day, and may now include them.",
        Change.RETURNED: f"{figure} is not the figure in force. This file has the same bytes as "
        f"{earlier}, which was revised since. It may be a return to that version, or an old copy.",
        Change.LACKING: f"{figure} is no longer in {file}, which was sent since. It still counts, "
        "but may have been deleted, or moved to another period.",
        Change.MOVED: f"{figure} is no longer in the revised {file}, and was withdrawn. If that is "
        "a mistake, send it again.",
        Change.CARRIED: f"{figure} revises a row whose label a steward corrected, so it has the "
        "same correction. If its own label is right, undo that decision.",
    }[item["change"]]


def _sums(feed: str, item: Row) -> str:
    """Return the sentence that gives the source's sums before and after."""
    samples = {each.name for each in FEEDS[feed].measures if each.kind is Kind.SAMPLE}
    sums = [e for e in item["sums"] if e["was"] is not None and e["measure"] not in samples]
    parts = []
    for row in sums[:SUMS_SHOWN]:
        days = Period(row["first_day"], row["last_day"])
        when = f"{'on' if days.start == days.end else 'in'} {describe(days)}"
        if row["periods"] > 1:
            when = f"in these {row['periods']:,} periods of {row['year']}"
        unit = FEEDS[feed].measure(row["measure"]).unit if row["measure"] else ""
        was, now, would = (
            f"{float(row[name]):,.12g} {unit}".strip() for name in ("was", "now", "would")
        )
        text = f"for {row['item'] or feed} {when} was {was} and is {'still ' * (was == now)}{now}"
        parts.append(text + (f", but as sent would be {would}" if item["is_held"] else ""))
    if len(sums) > SUMS_SHOWN:
        parts.append(f"{len(sums) - SUMS_SHOWN:,} more sums are affected")
    return f"The sum {'; '.join(parts)}." if parts else ""


def _option(offer: Offer) -> str:
    if offer.action == "map":  # A name that a shell would alter is left to the steward to type.
        return ' --to "..."' if set(offer.value) & set('"`$\\!%') else f' --to "{offer.value}"'
    return f" --value {offer.value}" if offer.value else ""


def correction(change: Change) -> str:
    """Return what it means to correct a kind of change, as its button and the log say it."""
    return {
        Change.OTHER_SALES: "Add these to that day",
        Change.REDATED: "The same figures, corrected",
        Change.LACKING: "Withdraw what the later file lacks",
    }.get(change, "They replace the earlier figures")


def _offers(history: History, failure: Row, change: Change) -> Iterator[Offer]:
    is_held = failure["severity"] == "error"
    replaces = history.rules(failure["source"], failure["feed"]).revisions == "replace"
    if failure["nearest"]:
        title = f"The same {failure['field']}, renamed"
        effect = f"“{failure['value']}” counts under the earlier name, in all years and files."
        yield Offer("map", failure["nearest"][0], title, effect)
    if change is Change.OTHER_SALES and not replaces:
        effect = "The other file's sales count too."
        yield Offer("correct", Meant.ADD, correction(change), effect)
    if change is Change.REDATED:
        effect = "They count here, and the earlier figures are withdrawn."
        yield Offer("correct", Meant.REPLACE, correction(change), effect)
    if change in (Change.RELABELLED, Change.MERGED, Change.BESIDE_ADDED) and is_held:
        effect = "The earlier figures that this file lacks are withdrawn."
        yield Offer("correct", Meant.REPLACE, correction(change), effect)
    if change is Change.LACKING:
        effect = "They no longer count."
        yield Offer("correct", Meant.REPLACE, correction(change), effect)
    if not is_held:
        yield Offer(
            "accept", "", "It is right as it is", "The warning closes, and no figure changes."
        )
        return
    yield Offer("accept", "", *{
        Change.BLANK: ("There is no number", "The earlier number no longer counts."),
        Change.OTHER_SALES: ("They replace that day's sales", "The earlier sales no longer count."),
        Change.RETURNED: ("Return to this version", "Its figures replace those in force."),
    }.get(change, ("Count both", "They are separate amounts, and are added.")))  # fmt: skip
    yield Offer("reject", "", "Keep the earlier figures", "These are left out.")


def _restatements(held: str) -> str:
    """Return a query for the restatements of some of a failure's facts."""
    return f"""
        FROM store.restated r JOIN (
            SELECT delivery AS owner, spelling, period_start, period_end, sum(value) AS amount
            FROM ({held}) JOIN store.series USING (series) GROUP BY ALL
        ) USING (owner, spelling, period_start, period_end)
    """


def _kind(db: Connection, history: History, failure: Row) -> tuple[int, Change]:
    """Return the delivery and the change that an open item is about."""
    rows = db.execute(f"""
        SELECT DISTINCT sender, change, is_held, title, period_start, period_end FROM {OPEN}
        WHERE owner = {failure["delivery"]} AND "row" = {failure["row"]}
    """).fetchall()
    for by, change, is_held, title, *days in rows:
        which = history.deliveries[by].lineage if is_held else by
        name = identify(failure["source"], RESTATED, change, which, title, describe(Period(*days)))
        if name == failure["failure"]:
            return by, Change(change)
    raise Declined("This item is no longer open.", f"{failure['failure']} is no longer open.")


def offers(db: Connection, history: History, failure: Row) -> list[Offer]:
    """Return the decisions that say what an open item means, the likeliest first."""
    return list(_offers(history, failure, _kind(db, history, failure)[1]))


def ruling(
    db: Connection, history: History, failure: Row, action: str, value: str, chosen: str
) -> Body | None:
    """Return the decision on an item's `chosen` facts, or None if it is one on rows or labels."""
    by, change = _kind(db, history, failure)
    word = value.strip().lower()
    if action == "reject" and change is Change.LACKING:  # Or an edition before would count again.
        action, word = "correct", Meant.REPLACE
    if action == "accept" and failure["severity"] == "error":
        meant = Meant.AS_SENT
    elif action == "correct" and word in (Meant.ADD, Meant.REPLACE):
        meant, offered = Meant(word), _offers(history, failure, change)
        if not any((each.action, each.value) == (action, meant) for each in offered):
            said = f'Nothing was changed: "{word}" does not fit.'
            raise Declined(f"{said} {failure['statement']}", f"{said} {failure['message']}")
    else:
        return None
    every = held_by(failure, withdrawn_too=True)
    if one(db, f"SELECT bool_and(state IS NOT DISTINCT FROM '{State.WITHDRAWN}') {every}"):
        chosen = every  # They were withdrawn since, but what they replaced may still come back.
    figures = db.execute(f"""
        SELECT DISTINCT delivery, spelling, period_start::VARCHAR, period_end::VARCHAR,
               amount::VARCHAR
        {_restatements(chosen)} WHERE delivery = {by} AND change = '{change}' ORDER BY ALL
    """).fetchall()
    if not figures:
        message = f"{failure['failure']} has no such row. {failure['message']}"
        raise Declined("This item has no such row.", message)
    given: Body = {"value": meant} if action == "correct" else {}
    if (change, meant) == (Change.REDATED, Meant.REPLACE):
        given["by"] = by
        figures += db.execute(f"""
            SELECT DISTINCT other_owner, other_spelling, other_start::VARCHAR, other_end::VARCHAR,
                   '{MISDATED}'
            {_restatements(chosen)} WHERE delivery = {by} AND change = '{change}' ORDER BY ALL
        """).fetchall()
    return {"change": change, "meant": meant, "restates": figures, **given}


def earlier_name(db: Connection, failure: Row, typed: str) -> str:
    """Return the name that a steward says the item's new one stands for, as the source has it."""
    names = db.execute(
        f'SELECT DISTINCT "{failure["field"]}" FROM store.series WHERE source = ? ORDER BY 1',
        [failure["source"]],
    ).fetchall()
    known = [*failure["nearest"], *(name for (name,) in names if name)]
    same = [name for name in known if folded(name) == folded(typed) != folded(failure["value"])]
    if not same:
        said = (
            f'Nothing was changed. Give the earlier name of "{failure["value"]}", such as '
            f'"{failure["nearest"][0]}".'
        )
        how = "To show the new name instead, map the earlier one to it in the source's `labels`."
        raise Declined(said, f"{said} {how}")
    return str(typed if typed in same else same[0])
