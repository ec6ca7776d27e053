"""A decision as the log shows it to an auditor."""

from collections.abc import Sequence
from dataclasses import dataclass

from stocktake.desk import words
from stocktake.pipeline.deciding import Change
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.review.restated import correction
from stocktake.warehouse.review.stored_texts import without_settings
from stocktake.warehouse.review.verbs import verb


@dataclass(frozen=True)
class Logged:
    title: str
    about: str
    heading: str  # If `about` is its item's whole statement, a short name for that item.
    remarks: list[str]
    link: str  # To its first cell, in the original.
    changes: list[Change] | None  # None if its effect was not recorded.
    together: list[int]  # The decisions that had that effect between them.


def logged(history: History, number: int) -> Logged:
    bodies = {event.body["decision"]: event.body for event in history.of("decision")}
    body = bodies[number]
    effect = next((e.body for e in history.of("effect") if number in e.body["decisions"]), {})
    title, about = _title(body), _about(body)
    if undone := bodies.get(body.get("undoes")):
        title, about = f"Undo decision {body['undoes']}", f"{_title(undone)}. {_about(undone)}"
    answer = f"The provider answered: “{body['answer']}”" if body.get("answer") else ""
    cell = dict(body.get("cell", {}))
    return Logged(
        title,
        about,
        words.heading(body["rule"]) if "about" in body and not cell else "",
        [text for text in (body.get("overrides"), answer) if text],
        words.link(f"/deliveries/{cell.pop('delivery')}/cells", **cell) if cell else "",
        [Change(*each) for each in effect["changes"]] if effect else None,
        effect.get("decisions", []),
    )


def largest(changes: Sequence[Change], most: int) -> list[Change]:
    """Return the years that change most, in their order. Of equal ones, the latest."""
    ranked = sorted(changes, key=lambda each: (abs(each.difference), each.year))
    return sorted(ranked[-most:], key=lambda each: each.year)


def _title(body: Body) -> str:
    name, value = verb(body["action"]).capitalize(), body.get("value")
    if body["action"] == "change":
        return f"{name}: {body['summary'].rstrip('.')}"
    if body["action"] == "map":
        return f"Map “{body['label']}” to “{value}”"
    if body["action"] == "defer":
        return f"Defer until {value}"
    if body.get("effect") == "correct":
        return f"Correct the {words.spoken(body['field'])} to {value}"
    if value and "restates" in body:
        value = correction(body["change"])
    elif value and "readings" in body:
        value = "Use the new reading"
    return f"{name}: {value}" if value else name


def _about(body: Body) -> str:
    if "about" in body:
        return str(body["about"])
    if targets := body.get("targets"):  # An earlier version's summary may be of another row.
        labels = ", ".join(filter(None, targets[0]["written"].values()))
        start, _, period, number, text, _ = targets[0]["figures"][0]
        more = sum(len(target["figures"]) for target in targets) - 1
        figure = f'The {targets[0]["field"]} of "{labels}" from {start or period}: {text or number}'
        return figure + (f", and {more:,} more." if more else ".")
    return "" if body["action"] == "change" else without_settings(body["summary"])
