"""What a trial found: its problems with their fixes, its yearly sums, and its labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stocktake.adding.draft import Table
from stocktake.adding.table_edits import as_field
from stocktake.adding.wording import asked_for, role_name
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import SKIP
from stocktake.contracts.parsing.meaning import normal
from stocktake.contracts.reference import vocabulary
from stocktake.contracts.text import plain
from stocktake.desk import words
from stocktake.desk.editor.controls import USUAL_UNITS, Control, Controls, Option, button
from stocktake.desk.editor.sheet import Point
from stocktake.desk.visit import Row
from stocktake.pipeline.trial import Trial
from stocktake.readers.layouts.detect.columns.plan import CHANGED
from stocktake.warehouse.activity.overview import USUAL_UNITS as LARGER_UNITS
from stocktake.warehouse.activity.overview import YearlySum
from stocktake.warehouse.query import Connection, records

OF_LABELS = ("unknown_label", "unknown_unit", "ambiguous_unit")
MOST_ALIKE = 3  # Messages shown of one kind of problem.
MOST_READ = 30  # Failures of one kind, among which different messages are looked for.
MOST_SUMS = 40
_SHOWN_ANYWAY = re.compile(
    r'^.*?, and none of it was loaded\. | Its columns are (?:"[^"]*"|[^".])*\.', re.DOTALL
)
# The fixes of problems whose messages name no setting.
FIXES = {
    "total_disagrees": [("totals", "")],
    "repeated_key": [("rows", "")],
    "ambiguous_number": [("decimal", "")],
    "fiscal_year": [("year_starts", "")],
    "unknown_unit": [("units", "")],
    "wrong_unit": [("units", "")],
    "ambiguous_unit": [("units", "")],
}


@dataclass(frozen=True)
class Problem:
    """All the failures of one rule."""

    rule: str
    severity: str
    messages: list[tuple[str, str, str]]  # Each with its sheet and its cell.
    more: int
    controls: list[Control]

    @property
    def is_of_labels(self) -> bool:
        return self.rule in OF_LABELS


def problems(trial: Trial, controls: Controls, has_files: bool) -> Iterator[Problem]:
    fault = trial.reading.get("failure", {})
    by_rule: dict[tuple[str, str], list[Row]] = {}
    for each in records(trial.db, 'FROM store.failures ORDER BY severity, sheet, "row", message'):
        by_rule.setdefault((each["rule"], each["severity"]), []).append(each)
    for (rule, severity), own in by_rule.items():
        different = {_message(each): each for each in own[:MOST_READ][::-1]}
        first = [each for each in own[:MOST_READ] if each in different.values()][:MOST_ALIKE]
        asked = [*FIXES.get(rule, ()), *(a for each in first for a in asked_for(each["message"]))]
        fixes = [control for setting in asked for control in controls.asked_for(*setting)]
        if texts := fault.get("texts"):
            # A column is accepted by its header, without the texts that are listed after that.
            texts = [
                *texts,
                *(text.partition(": ")[0] for text in texts if rule != "doubtful_reading"),
            ]
            accept = controls.scope.add("disregard", texts=texts)
            hint = "Only if the figures are right just as they stand. It holds for later files too."
            fixes.append(button("Read the file as it is", accept, hint=hint))
        if rule == CHANGED and has_files:
            fixes.append(controls.new_edition())
        messages = [(_message(each), each["sheet"] or "", _address(each)) for each in first]
        unique = {
            control.title + control.inputs[0].label if control.inputs else control.title: control
            for control in fixes[::-1]
        }
        yield Problem(rule, severity, messages, len(own) - len(first), list(unique.values())[::-1])


def _message(failure: Row) -> str:
    """Return a failure's statement without what the page shows anyway."""
    text = _SHOWN_ANYWAY.sub("", words.statement(failure))
    return text[:1].upper() + text[1:]


def _address(failure: Row) -> str:
    return Point(failure["row"], failure["column"] - 1 if failure["column"] else None).address


@dataclass(frozen=True)
class Sums:
    """Each row has its name, its unit, and for each year its sum and any different earlier sum."""

    years: list[int]
    rows: list[tuple[str, str, list[tuple[str, str]]]]
    more: int
    is_changed: bool


def compared(feed: Feed, now: Sequence[YearlySum], before: Sequence[YearlySum] | None) -> Sums:
    """Return the yearly sums, latest and largest first, beside those before the last change."""
    new, old = ({(s.name, s.unit, s.year): s.amount for s in side} for side in (now, before or now))
    years = sorted({year for *_, year in (*new, *old)})
    every = sorted([*now, *(before or ())], key=lambda each: -each.year)
    names = list(dict.fromkeys((each.name, each.unit) for each in every))
    items = {name.partition(", ")[0] for name, _ in names}

    def cells(name: str, unit: str) -> Iterator[tuple[str, str]]:
        size = LARGER_UNITS.get(unit, (unit, 1))[1]
        for key in ((name, unit, year) for year in years):
            own, was = (words.number(s[key] / size if key in s else None) for s in (new, old))
            yield own, was * (was != own)

    rows = [
        (_titled(feed, name, items), LARGER_UNITS.get(unit, (unit,))[0], list(cells(name, unit)))
        for name, unit in names
    ]
    is_changed = not before or any(was for *_, own in rows for _, was in own)
    return Sums(years, rows[:MOST_SUMS], max(0, len(rows) - MOST_SUMS), is_changed)


def _titled(feed: Feed, name: str, items: set[str]) -> str:
    """Return a sum's name in words. Cattle beside dairy cattle must not pass for their total."""
    parts = name.split(", ")
    if table := next(label.vocabulary for label in feed.labels if label.name == feed.item):
        lineages = (vocabulary.load(table).lineage(item.replace(" ", "_")) for item in items)
        if any(parts[0].replace(" ", "_") in lineage[:-1] for lineage in lineages):
            parts[0] += " of no stated kind"
    measures = {words.plain(each.name): role_name(feed, each.field) for each in feed.measures}
    return ", ".join([*parts[:-1], measures.get(parts[-1], parts[-1])])


@dataclass(frozen=True)
class Written:
    """One text of the file, and what it is taken to mean."""

    label: str
    text: str
    figures: int
    meaning: str  # "" if it is unknown.
    nearest: str
    said: dict[str, str]  # What the source's table says of it, by label.
    decision: int | None  # The decision that mapped it, which the table cannot overrule.

    def name(self, part: str) -> str:
        return as_field(("labels", self.label, self.text, part))


def labels(
    db: Connection, feed: Feed, table: Table, decisions: Sequence[Row], search: str
) -> list[Written]:
    """Return the unknown texts first. Free texts such as regions are listed only by a search."""
    unknown = records(
        db,
        """SELECT f.field AS label, f.value AS text, count(*) AS figures, '' AS meaning,
            array_to_string(any_value(nearest), ' or ') AS nearest
        FROM store.marked JOIN store.faults f USING (fault)
        WHERE (list_contains(?, rule) OR f.field = 'period') AND f.value <> ''
        GROUP BY ALL ORDER BY figures DESC, text""",
        [list(OF_LABELS)],
    )
    listed = [label.name for label in feed.labels if label.vocabulary or search]
    texts = {name: f'"{name}_written"' for name in listed} | ({"unit": "unit"} if search else {})
    known = [
        row
        for name, column in texts.items()
        for row in records(
            db,
            f"""SELECT ? AS label, trim({column}) AS text, sum(figures)::BIGINT AS figures,
                CASE WHEN bool_and(skip IS NOT NULL) THEN 'left out'
                     ELSE coalesce(nullif(max("{name}"), ''),
                                   CASE WHEN bool_and(is_total) THEN 'a total' END, '')
                END AS meaning, '' AS nearest
            FROM store.series JOIN (SELECT series, count(*) AS figures FROM store.facts
                                    WHERE derived IS NULL GROUP BY series) USING (series)
            WHERE trim({column}) <> '' GROUP BY ALL ORDER BY text""",
            [name],
        )
    ]
    said = table.get("labels", {})
    unseen = [
        {"label": label, "text": text, "figures": 0, "meaning": "as you said", "nearest": ""}
        for label, entries in said.items()
        for text in entries
    ]
    written = {(label, normal(text)): text for label, own in said.items() for text in own}
    decided = {(each["field"], normal(each["label"])): each["decision"] for each in decisions}
    found: dict[tuple[str, str], Written] = {}
    for row in (*unknown, *known, *unseen):
        label, key = row["label"], (row["label"], normal(row["text"]))
        text = written.get(key, row["text"])
        meaning = said.get(label, {}).get(text, {})
        parts = meaning if isinstance(meaning, dict) else {label: meaning}
        if label in ("period", "unit", *feed.label_names):
            own = Written(**row | {"text": text}, said=parts, decision=decided.get(key))
            found.setdefault(key, own)
    wanted = plain(search)
    matching = (w for w in found.values() if wanted in plain(f"{w.text} {words.plain(w.meaning)}"))
    return sorted(matching, key=lambda each: bool(each.meaning))


def meanings(feed: Feed) -> dict[str, tuple[str, list[Option]]]:
    """Return, for each label, its name in words and the meanings to search among."""
    special = [(SKIP, "Leave these figures out"), ("total", "A total of other rows")]
    found = {}
    for label in feed.labels:
        names = vocabulary.load(label.vocabulary).names if label.vocabulary else ()
        options = [(words.plain(n), words.category(n).removeprefix(n)) for n in names]
        found[label.name] = role_name(feed, label.name), [*special, *options]
    units = dict.fromkeys(u for m in feed.measures for u in USUAL_UNITS.get(m.unit, (m.unit,)))
    scaled = [(scale + unit, "") for unit in units for scale in ("", "thousand ", "million ")]
    return found | {"unit": ("unit", [*scaled, special[0]]), "period": ("period", special[:1])}
