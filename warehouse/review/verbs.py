"""The one verb for each kind of decision, which buttons, messages and the log all use."""

from datetime import date, timedelta

ACTIONS = ("accept", "correct", "reject", "map", "defer", "withdraw", "set", "change", "undo")


def verb(action: str) -> str:
    return "enter" if action == "set" else action


def usual_deferral() -> date:
    return date.today() + timedelta(weeks=1)
