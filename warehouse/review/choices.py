"""What can be decided about an item, with the likely fix first and filled in.

The desk shows these as the options of a form, and `review show` as commands.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import SKIP
from stocktake.contracts.fixes import ParameterFix, SettingFix
from stocktake.contracts.reference import vocabulary
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review import restated
from stocktake.warehouse.review.held import as_written
from stocktake.warehouse.review.numbers import clearly
from stocktake.warehouse.review.own_fixes import applies_to, own_fixes
from stocktake.warehouse.review.readings import NEW, READING_CHANGED, change_of
from stocktake.warehouse.review.restated import Offer
from stocktake.warehouse.review.selection import Row, Selection, address, period_of
from stocktake.warehouse.review.uncounted import NOT_COUNTED
from stocktake.warehouse.review.verbs import usual_deferral, verb

LOOKALIKES = str.maketrans("OoIl", "0011")
MAPPED = (
    "unknown_label", "unknown_unit", "ambiguous_unit", "looks_like_total", "maybe_total",
    "total_without_parts", "ambiguous_sign",
)  # fmt: skip
# The rules for which accepting or rejecting does more than let figures in or leave them out.
ACCEPTING = {
    "repeated_key": ("Add the rows together", "They are separate amounts, and all count."),
    "other_part": ("Count it as a new part", "It is added to the parts that are there."),
    "overlap": ("Use these figures", "They take the place of those that they overlap."),
    "total_disagrees": ("Trust the total", "What it has beyond its parts counts as unallocated."),
}
REJECTING = {
    "overlap": ("Keep the other figures", "These are left out."),
    "total_disagrees": ("Trust the parts", "The total is left out."),
    "files_disagree": ("Use neither file", "The figures on which they disagree are left out."),
}


@dataclass(frozen=True)
class Choice:
    """One decision that can be made."""

    action: str
    title: str
    effect: str
    value: str | None = None  # What its input starts with; None if it has no input.
    options: Sequence[str] = ()  # To pick the value from.
    fields: dict[str, str] = field(default_factory=dict)  # What may be corrected, and to what.
    is_likely: bool = False
    picks: dict[str, Any] = field(
        default_factory=dict
    )  # The fields of its `Request` that are fixed.
    fix: SettingFix | ParameterFix | None = None  # What a change does.

    @property
    def label(self) -> str:
        """Return its title, led by the verb that messages and the log have for it."""
        word = verb(self.action).capitalize()
        return (
            self.title
            if self.title.startswith((word, "Withdraw the file"))
            else f"{word}: {self.title}"
        )


def choices(db: Connection, history: History, failure: Row, scope: Selection) -> list[Choice]:
    """Return what can be decided about the selected figures of an open item."""
    change = change_of(history, failure["failure"])
    is_restated = failure["rule"] == restated.RESTATED
    offers = restated.offers(db, history, failure) if is_restated else []
    is_unreadable = "failure" in history.readings.get(failure["delivery"] or 0, {})
    if change:
        offered = list(_between_readings(change))
    elif offers:
        offered = list(_meanings(failure, scope, offers))
    else:
        offered = [*_dropping_a_repeat(failure, scope), *_accepting(failure, scope, is_unreadable)]
    if offers:
        if failure["severity"] == "error":
            correcting = _correcting({**failure, "nearest": []}, FEEDS[failure["feed"]], scope)
            offered.append(correcting)
    elif scope.figures and failure["source"] != STEWARD:  # An entry is changed by undoing it.
        feed = FEEDS[failure["feed"]]
        offered += [*_mapping(failure, feed, scope), _correcting(failure, feed, scope)]
        offered.append(_rejecting(failure, scope))
    elif is_unreadable:
        effect = "It stays in the archive, and counts for nothing."
        offered.append(Choice("reject", "Withdraw the file", effect))  # It is logged as that.
    if not scope.is_part:
        changes = [_changing(f) for f in own_fixes(db, history, failure) if f["kind"] != "page"]
        is_main = not scope.figures or failure["rule"] == "no_sector"
        offered = [*changes, *offered] if is_main else [*offered, *changes]
        effect = "It stays open, but leaves the queue till then."
        until = usual_deferral().isoformat()
        offered.append(Choice("defer", "Defer it, and wait for an answer", effect, until))
    return sorted(offered, key=lambda choice: not choice.is_likely)


def _changing(fix: SettingFix | ParameterFix) -> Choice:
    if fix["kind"] == "setting":
        return Choice("change", fix["title"], fix["effect"], fix=fix)
    from stocktake.methods.engine.registry import all_parameters

    declared = all_parameters()[fix["name"]]
    title = "Give the shares" if declared.over else "Give the value"
    effect = f"{declared.description}{applies_to(fix)}. It holds for all years."
    if declared.over == "category":
        title = "Give it a sector, or split it"
        effect = f"Say who burned this fuel{applies_to(fix)}. It holds for all years."
    return Choice("change", title, effect, fix=fix)


def _between_readings(change: Row) -> Iterator[Choice]:
    yield Choice("accept", "Keep the earlier reading", "The warning closes, and no figure changes.")
    if change["readings"]:
        effect = "Its figures replace those of the earlier reading."
        yield Choice("correct", "Use the new reading", effect, picks={"value": NEW})


def _meanings(failure: Row, scope: Selection, offers: Sequence[Offer]) -> Iterator[Choice]:
    for action, value, title, effect in offers:
        is_whole = action == "map" or (action == "accept" and failure["severity"] == "warning")
        if is_whole and scope.is_part:
            continue
        if action == "map":
            names = failure["nearest"]
            yield Choice(action, title, effect, value, names, is_likely=len(names) == 1)
        else:
            yield Choice(action, title, effect, picks={"value": value} if value else {})


def _dropping_a_repeat(failure: Row, scope: Selection) -> Iterator[Choice]:
    if failure["rule"] == "repeated_key" and scope.figures == 2 and len(scope.files) == 1:
        for fact, other in zip(scope.facts, reversed(scope.facts), strict=True):
            cell = {name: fact[name] for name in ("sheet", "row", "column")}
            yield Choice(
                "reject",
                f"Reject cell {address(fact)}",
                f"Cell {address(other)}, which has {as_written(other) or 'nothing'}, counts.",
                picks={name: value for name, value in cell.items() if value},
            )


def _accepting(failure: Row, scope: Selection, is_unreadable: bool) -> Iterator[Choice]:
    rule = failure["rule"]
    if rule == "unconfirmed_reading":
        effect = "Later editions that are laid out alike will need no one."
        yield Choice("accept", "Confirm the reading", effect)
    elif rule == NOT_COUNTED:
        yield Choice("accept", "They are only for comparison", "They stay out of the totals.")
    elif failure["severity"] == "warning":
        if not scope.is_part:
            yield Choice("accept", "Accept as it is", "The warning closes, and no figure changes.")
    elif rule == "files_disagree":
        for file in scope.files if not scope.is_part else ():
            effect = "The other figures are left out."
            yield Choice("accept", f"{file} is right", effect, picks={"file": file})
    elif failure["rule"] == READING_CHANGED:
        yield Choice("accept", "Accept the new figures", "They count already. The error closes.")
    elif failure["acceptable"] and is_unreadable:
        effect = "The quoted text is disregarded, in later editions too."
        yield Choice("accept", "Read the file as it is", effect)
    elif failure["acceptable"]:
        usual = ("Accept as it is", "It counts as the file has it.")
        yield Choice("accept", *ACCEPTING.get(rule, usual))


def _mapping(failure: Row, feed: Feed, scope: Selection) -> Iterator[Choice]:
    name, value = failure["field"], failure["value"]
    is_label = name in (*feed.label_names, "unit")
    if failure["rule"] in MAPPED and is_label and value and not scope.is_part:
        likely = _likely(failure)
        special = [] if name == "unit" else ["total", SKIP]
        effect = f"For good, in every file from {failure['source']}."
        if special:
            effect += " Write “total” for a sum of other rows, or “skip” to leave such rows out."
        yield Choice(
            "map",
            f"Map “{value}” to what it means",
            effect,
            likely,
            list(dict.fromkeys([*(failure["nearest"] or ()), *_known(feed, name), *special])),
            is_likely=bool(likely),
        )


def _correcting(failure: Row, feed: Feed, scope: Selection) -> Choice:
    fact = scope.fact
    fields = {fact["field"]: _as_typed(fact)} if scope.figures == 1 else {}
    fields |= {other["field"]: _as_typed(other) for other in scope.beside}
    fields["unit"] = fact["unit"]
    fields["period"] = period_of(fact)
    fields |= {label: fact[f"{label}_written"] or "" for label in feed.label_names}
    at_fault = failure["field"] if failure["field"] in fields else next(iter(fields))
    likely = ""
    if at_fault == failure["field"]:
        likely = _likely(failure)
        if at_fault == fact["field"] and fact["text"]:
            likely = _as_number(fact["text"])
    return Choice(
        "correct",
        f"Correct {scope.them}{' alike' * (scope.figures > 1)}",
        "What is filled in is a guess: make sure of it first."
        if likely
        else "The original file stays as it is, and the correction is checked like any figure.",
        likely or fields[at_fault] or "",
        _known(feed, at_fault),
        {at_fault: ""} | fields | ({at_fault: likely} if likely else {}),
        is_likely=bool(likely) and (failure["rule"] not in MAPPED or scope.is_part),
    )


def _rejecting(failure: Row, scope: Selection) -> Choice:
    title = f"Leave {scope.them} out"
    usual = (title, "Nothing is counted instead, unless an earlier file gave a figure.")
    return Choice("reject", *(usual if scope.is_part else REJECTING.get(failure["rule"], usual)))


def _as_typed(fact: Row) -> str:
    return str(fact["text"] or clearly(as_written(fact)))


def _likely(failure: Row) -> str:
    """Return the check's suggestion, or the nearest label. An ambiguity has no likely reading."""
    if failure["rule"].startswith("ambiguous"):
        return ""
    return str(failure["suggestion"] or next(iter(failure["nearest"] or ()), ""))


def _as_number(text: str) -> str:
    """Return the number that a text is, but for letters typed in place of digits."""
    digits = text.strip().translate(LOOKALIKES)
    is_typo = digits != text.strip() and text.strip()[:1].isdigit() and text.strip()[-1] not in "lI"
    return digits if is_typo and re.fullmatch(r"\d+(\.\d{1,2})?", digits) else ""


def _known(feed: Feed, name: str) -> Sequence[str]:
    if name == "unit":
        return list(dict.fromkeys(measure.unit for measure in feed.measures))
    table = next((label.vocabulary for label in feed.labels if label.name == name), None)
    return vocabulary.load(table).names if table else ()
