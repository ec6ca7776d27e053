"""What to do about a key that one file gives more than once. It depends on the likely cause.

Adding the rows up is right only for single sales, so it is offered only where they can be that:
amounts of one day, in a stated unit.
"""

from typing import Any

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.text import BLANK, quoted
from stocktake.warehouse.facts.series import decode

MOST_COLUMNS = 3


def repeat_fix(item: dict[str, Any]) -> str:
    """Return the advice for one item of `held.ITEMS`."""
    feed, series = FEEDS[item["feed"]], decode(item["meaning"])
    unread = _varying(item["unread"] or [])
    is_flow = any(m.field == series.field and m.kind is Kind.FLOW for m in feed.measures)
    is_of_a_day = is_flow and item["period_start"] == item["period_end"]
    advice = []
    if unread:
        labels = ", ".join(name for name in feed.label_names if name != feed.item)
        advice.append(
            f"What tells the rows apart may be in a column that is not read: {', '.join(unread)}. "
            f"If it gives a label ({labels or feed.item}), name it in the setting columns. If only "
            f"some of its rows are wanted, set keep = {{ {unread[0]} = {quoted(BLANK)} }}."
        )
    if series.readings:
        advice.append(
            "These are rates, and they are averaged only if each has its own time of day. If that "
            f'is in another column, name both: columns = {{ period = ["{BLANK}", "{BLANK}"] }}.'
        )
    elif is_of_a_day and not series.unit:
        advice.append(
            "The file gives no unit, and readings of a rate are averaged, not added. Say what it "
            f'is, with any "/h" or "/s": units = {{ {series.field} = "{BLANK}" }}.'
        )
    elif is_of_a_day:
        setting = 'set rows to "transactions"' if unread else 'set rows = "transactions"'
        advice.append(f"If each row is a single sale or another amount to add up, {setting}.")
    if item["are_equal"] and not is_of_a_day:
        advice.append('If the file repeats one figure on many rows, set rows = "repeated".')
    otherwise = "Otherwise reject" if advice else "Reject"
    return " ".join([*advice, f"{otherwise} the wrong row, or accept the rows to add them up."])


def _varying(columns: list[str]) -> list[str]:
    """Return the names of unread columns. The evidence lists a column's texts if they are few."""
    listed = [column.partition(": ") for column in columns]
    return [quoted(name) for name, few, texts in listed if not few or ", " in texts][:MOST_COLUMNS]
