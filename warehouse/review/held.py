"""The failures for held and withdrawn figures, and their messages to the steward."""

from collections.abc import Iterator
from typing import Any

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.fixes import Fix, parameter, setting
from stocktake.contracts.parsing.periods import describe
from stocktake.warehouse import tables
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.facts.states import HELD, State
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.failure import Failure, identify, place
from stocktake.warehouse.review.repeats import repeat_fix
from stocktake.warehouse.review.stored_texts import without_settings

# The rule of a held figure's failure, where that is not its state's, fault's or dispute's name.
RULES = {
    State.REPEAT: "repeated_key",
    State.CONFLICT: "files_disagree",
    State.WAITING: "revision_waits",
    State.WITHDRAWN: "withdrawn_rows",
}
# The errors that a steward may accept as they are.
ACCEPTABLE = {
    "repeated_key", "files_disagree", "other_part", "total_disagrees", "maybe_total",
    "unplaced_total", "overlap",
}  # fmt: skip

ITEMS = f"""
WITH items AS (
    SELECT item, count(*) AS figures, list(DISTINCT delivery) AS deliveries,
           min(t."row", 3) AS first_rows,
           count(DISTINCT (instance, value)) = count(DISTINCT instance) AS are_equal,
           unnest(arg_min(struct_pack(delivery, sheet, t."row", t."column", series, period_start,
               period_end, value, reported, text, fault, state, cause, rule, is_label, is_merged,
               dispute), (delivery, sheet, t."row", t."column", period_start, series)))
    FROM failing t GROUP BY item
)
SELECT items.*, s.source, s.feed, s.field, s.title, s.unit, s.item AS product, s.channel, d.file,
       t.field AS faulty_field, t.value AS faulty_value, t.cause AS why, t.fix, t.nearest,
       t.acceptable, causing.file AS causing_file, s.meaning,
       (SELECT list(r.value ORDER BY r.rowid) FROM store.readings r
        WHERE items.state = '{State.REPEAT}' AND r.delivery = items.delivery
          AND r.sheet = coalesce(items.sheet, '') AND aspect = 'column'
          AND r.basis = 'unexplained') AS unread,
       (SELECT list(file ORDER BY file) FROM store.deliveries
        WHERE list_contains(items.deliveries, delivery)) AS files,
       (SELECT arg_min(struct_pack(message, label, nearest), message) FROM store.disputes p
        WHERE items.state = '{State.DISPUTED}' AND p.severity = 'error'
          AND p.delivery = items.delivery AND p.series = items.series
          AND p.period_start = items.period_start
          AND p.period_end = items.period_end) AS disputed
FROM items JOIN store.series s USING (series)
LEFT JOIN store.deliveries d USING (delivery)
LEFT JOIN store.deliveries causing ON causing.delivery = items.cause
LEFT JOIN store.faults t ON items.state = '{State.INVALID}' AND t.fault = items.fault
ORDER BY items.delivery, items.sheet, items."row", items."column", items.rule
"""


def row_failures(db: Connection) -> list[Failure]:
    """Return the failures for held and withdrawn figures, and list those in `store.held`.

    The warnings from totals and overlaps are returned too.
    """
    db.execute(tables.script(__file__, "held.sql").format(held=HELD))
    items = records(db, ITEMS)
    failures: dict[str, Failure] = {}
    names = []
    for item in items:
        failure = _failure(item)
        first = failures.setdefault(failure.failure, failure)
        if first is not failure:  # The same wrong row came in two files.
            first.figures = (first.figures or 0) + item["figures"]
        names.append({"item": item["item"], "failure": failure.failure})
    with tables.lent(db, "names", names, item="UBIGINT", failure="VARCHAR"):
        db.execute("""
            DELETE FROM store.held;
            INSERT INTO store.held BY NAME
            SELECT failure, failing.* EXCLUDE (source, spelling, loose_spelling, rule, faulty_field,
                faulty_value, dispute, is_label, kind, instance, is_merged, item)
            FROM failing JOIN names USING (item);
            DROP TABLE failing
        """)
    return list(failures.values()) + _warnings(db)


def as_written(fact: dict[str, Any]) -> str:
    """Return a figure's value as its file has it."""
    number = fact["value"] if fact["reported"] is None else fact["reported"]
    return str(fact["text"] or ("" if number is None else f"{float(number):.15g}"))


def _failure(item: dict[str, Any]) -> Failure:
    rule = RULES.get(item["state"], item["rule"])
    field = item["faulty_field"] or item["field"]
    value = as_written(item) if item["faulty_value"] is None else item["faulty_value"]
    period = (
        describe(Period(item["period_start"], item["period_end"])) if item["period_start"] else ""
    )
    found, advice = _message(item, value, f'"{item["title"]}" for {period}')
    is_stored = item["state"] == State.INVALID
    plain_advice = without_settings(advice, keeps_first=False) if is_stored else ""
    file = item["file"] or f"decision {-item['delivery']}"
    identity = {
        State.CONFLICT: item["files"],
        State.NO_SECTOR: [item["product"], item["channel"]],
        State.WITHDRAWN: [item["causing_file"], item["title"], period, value, item["figures"]],
    }.get(item["state"], [item["title"], period, value, item["unit"]])
    if item["is_label"]:
        identity = [value.strip().lower()]
    elif item["is_merged"]:
        identity = [file, *identity]
    failure, nearest = identify(item["source"], rule, field, *identity), item["nearest"]
    if item["state"] == State.NO_SECTOR:
        field, value = "channel", item["channel"] or ""
    elif label := (item["disputed"] or {}).get("label"):
        field, value = label, decode(item["meaning"]).written.get(label, "").strip()
        nearest = item["disputed"]["nearest"]
    return Failure(
        failure=failure,
        rule=rule,
        severity="warning" if item["state"] == State.WITHDRAWN else "error",
        message=f"{place(file, item['sheet'], item['row'])}: {found} {advice}".rstrip(),
        statement=f"{found} {plain_advice}".rstrip(),
        fixes=list(_fixes(item)),
        source=item["source"],
        feed=item["feed"],
        delivery=item["delivery"],
        file=file,
        sheet=item["sheet"],
        row=item["row"],
        column=item["column"],
        field=field,
        value=value,
        figures=item["figures"],
        nearest=nearest or [],
        acceptable=bool(item["acceptable"]) or rule in ACCEPTABLE,
    )


def _fixes(item: dict[str, Any]) -> Iterator[Fix]:
    if item["state"] == State.NO_SECTOR:
        yield parameter("sector_share", item=item["product"], channel=item["channel"] or "")
    if item["state"] != State.REPEAT:
        return
    series, path = decode(item["meaning"]), ["sources", item["source"], "rows"]
    is_flow = any(
        m.field == series.field and m.kind is Kind.FLOW for m in FEEDS[item["feed"]].measures
    )
    if is_flow and item["period_start"] == item["period_end"]:
        if series.unit and not series.readings:
            title = "Each row of this source is a single sale, or another amount to add up"
            yield setting(
                "transactions", title, "This holds for all its files.", path, "transactions"
            )
    elif item["are_equal"]:
        title = "This source repeats one figure on many rows"
        yield setting(
            "repeated", title, "Equal rows count once, in all its files.", path, "repeated"
        )


def _message(item: dict[str, Any], value: str, description: str) -> tuple[str, str]:
    """Return what is wrong, and then any advice that needs the settings or a parameter file."""
    count = item["figures"]
    held = "This row is held." if count == 1 else f"{count:,} figures like this are held."
    match item["state"]:
        case State.INVALID:
            return f"{item['why'].replace('{value}', value)} {held}", item["fix"]
        case State.DISPUTED:
            others = f" The same goes for {count - 1:,} more." if count > 1 else ""
            return f"{item['disputed']['message']}{others}", ""
        case State.REPEAT:
            rows = "" if item["is_merged"] else f" (rows {', '.join(map(str, item['first_rows']))})"
            return f"{description} is given more than once{rows}. {held}", repeat_fix(item)
        case State.CONFLICT:
            return (
                f"{' and '.join(item['files'])} arrived in the same refresh and disagree, "
                f"starting with {description}. Neither counts as the newer one, so {count:,} "
                "figures are held. Accept the right file, or send its figures again in a new file."
            ), ""
        case State.OTHER_PART:
            return (
                f"{description} belongs to a figure that {item['causing_file']} gives in several "
                "parts, but is not labelled like any of them. It may revise one of them, or be a "
                f"further part. {held} Label it as that file does, or accept it as a new part."
            ), ""
        case State.WAITING:
            return (
                f"{description} is one of several rows that revise a figure, and another of them "
                f"has an error. {held} The figure in {item['causing_file']} stays in force until "
                "that other row is fixed or rejected."
            ), ""
        case State.NO_SECTOR:
            return (
                f"{description} may be for domestic or for international trips, and only domestic "
                f"trips count in the national total. {held}"
            ), (
                "Give it a channel such as "
                '"international aviation" or "domestic navigation", or add sector_share rows '
                f"for {item['product']} to the parameters."
            )
        case _:
            withdrawn = (
                "It was withdrawn." if count == 1 else f"{count:,} such figures were withdrawn."
            )
            return (
                f"{description} is no longer in the revised {item['causing_file']}, which still "
                f"covers that period. {withdrawn} If that is a mistake, send the file again with "
                "the missing rows."
            ), ""


def _warnings(db: Connection) -> list[Failure]:
    """Return the warnings from totals and overlaps, which hold no figure.

    Their ids depend on their messages, so those cannot be reworded.
    """
    found = records(
        db,
        """
        SELECT w.*, source, field, title, file, f.sheet, f."row" FROM (
            SELECT rule, item, feed, count(*) AS figures, unnest(arg_min(
                struct_pack(delivery, series, period_start, message), (period_start, message)))
            FROM store.disputes WHERE severity = 'warning' GROUP BY rule, item, feed
        ) w JOIN store.series USING (series) LEFT JOIN store.deliveries USING (delivery, source)
        LEFT JOIN (SELECT delivery, series, period_start, min(sheet) AS sheet, min("row") AS "row"
                   FROM store.facts SEMI JOIN store.disputes USING (delivery, series, period_start)
                   GROUP BY ALL) f USING (delivery, series, period_start)
        ORDER BY w.message
        """,
    )
    return [
        Failure(
            failure=identify(each["source"], each["rule"], each["message"]),
            severity="warning",
            message=(f"{place(each['file'], each['sheet'], each['row'])}: " if each["file"] else "")
            + each["message"],
            **{
                name: each[name]
                for name in (
                    "rule",
                    "source",
                    "feed",
                    "delivery",
                    "file",
                    "sheet",
                    "row",
                    "field",
                    "figures",
                )
            },
        )
        for each in found
    ]
