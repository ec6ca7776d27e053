"""The cells and decisions behind rows of activity, in a bounded number of nodes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from stocktake.analysis.explain.tree import Node, Place, sentences
from stocktake.analysis.wording import letters
from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.text import key
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.reconcile.overlaps.applying import MISSING
from stocktake.warehouse.snapshots.parts import Row

# A group is the figures of one input that share a file, a sheet and a state.
GROUP = "input, role, delivery, sheet, state, decision, derived"
FACTS = f"""(
    SELECT w.input, CASE WHEN w.is_sample THEN 'basis' WHEN state IS NULL THEN 'figure'
                    ELSE 'left_out' END AS role, f.*
    FROM store.facts f JOIN wanted w USING (series, year)
    WHERE state IS NULL OR (NOT w.is_sample AND ({MISSING} OR state = 'rejected'))
)"""
WRITTEN = "coalesce(nullif(o.text, ''), coalesce(o.reported, o.value::DOUBLE)::VARCHAR, o.notation)"
MEANINGS = {state.value: state.meaning for state in State}
DERIVED = {
    "correction": "corrected by a steward",
    "remainder": "a total less its listed parts",
    "load": "a volume times the concentration of its samples",
    "signed": "with its sign turned, since its balance writes this flow the other way",
    "split": "this year's share, by days, of a fiscal year",
}


@dataclass(frozen=True)
class Origin:
    """Where one row of activity came from."""

    nodes: tuple[Node, ...]
    figures: int  # How many figures it counts.
    total: float  # Their sum.


def origins(
    db: Connection, history: History, inputs: Mapping[int, Row], most: int
) -> dict[int, Origin]:
    """Return each input's cells; or, where there are more than `most`, its largest files."""
    series = _series(db, inputs.values())
    wanted = list(_wanted(inputs, series))
    with tables.lent(db, "wanted", wanted, input="INT", series="INT", year="INT", is_sample="BOOL"):
        groups = _groups(db)
        cells = _cells(db, most)
    writer = _Writer(history, series)
    found = {}
    for at, row in inputs.items():
        counted = [group for group in groups[at] if group["role"] == "figure"]
        nodes = [
            node
            for role in ("figure", "basis", "left_out")
            for node in writer.nodes([g for g in groups[at] if g["role"] == role], cells, most)
        ]
        nodes = [replace(n, unit=row["unit"]) if n.kind == "rest" else n for n in nodes]
        nodes += writer.mappings({each for group in groups[at] for each in group["series"]})
        total = float(sum(group["value"] or 0 for group in counted))
        found[at] = Origin(tuple(nodes), sum(group["figures"] for group in counted), total)
    return found


def _series(db: Connection, inputs: Collection[Row]) -> dict[int, Row]:
    """Return the series that may be behind some inputs: those of their regions, and all samples."""
    feeds = {row["feed"] for row in inputs}
    samples = {measure.name for feed in feeds for measure in FEEDS[feed].measures if measure.load}
    regions = {row["region"] for row in inputs}
    query = """
        SELECT * EXCLUDE (meaning) FROM store.series
        WHERE list_contains(?::VARCHAR[], feed) AND key IN (
            SELECT key FROM store.series
            WHERE coalesce(region, '') IN (SELECT unnest(?::VARCHAR[]))
               OR list_contains(?::VARCHAR[], measure))
    """
    rows = records(db, query, [sorted(feeds), sorted(regions), sorted(samples)])
    return {row["series"]: row for row in rows}


def _wanted(inputs: Mapping[int, Row], series: dict[int, Row]) -> Iterator[Row]:
    """Yield the series of each input, and for a load those of its plant's samples."""

    def labels(row: Row, keyed: bool) -> tuple[str, ...]:
        own = FEEDS[row["feed"]].labels
        return row["feed"], *(row[label.name] or "" for label in own if label.keyed == keyed)

    def required(row: Row) -> tuple[str, ...]:
        own = FEEDS[row["feed"]].labels
        return row["feed"], *((row[label.name] or "").lower() for label in own if label.required)

    keys, by_key, samples = defaultdict(set), defaultdict(list), defaultdict(list)
    for each in series.values():
        keys[labels(each, True), each["field"]].add(each["key"])
        by_key[each["key"]].append(each)
        if each["measure"] and (load := FEEDS[each["feed"]].measure(each["measure"]).load):
            samples[required(each), load].append(each)
    for at, row in inputs.items():
        about = {"input": at, "year": row["year"]}
        field = FEEDS[row["feed"]].measure(row["name"]).field
        for each in (s for own in keys[labels(row, True), field] for s in by_key[own]):
            same = each["measure"] == row["name"] and labels(each, False) == labels(row, False)
            if same or each["measure"] is None:
                yield about | {"series": each["series"], "is_sample": False}
        for each in samples[required(row), row["name"]]:
            pairs = zip(labels(each, True), labels(row, True), strict=True)
            if all(a.lower() == b.lower() or not (a and b) for a, b in pairs):
                yield about | {"series": each["series"], "is_sample": True}


def _name(group: Row) -> tuple[Any, ...]:
    return tuple(group[name] for name in GROUP.split(", "))


def _groups(db: Connection) -> dict[int, list[Row]]:
    """Return each input's groups: those with a decision first, and then the largest."""
    found = records(
        db,
        f"""
        SELECT {GROUP}, count(*) AS figures, sum(value) AS value, list(DISTINCT series) AS series,
               min("row") AS first_row, max("row") AS last_row,
               min(period_start) AS period_start, max(period_end) AS period_end
        FROM {FACTS} GROUP BY {GROUP}
        ORDER BY decision IS NULL, abs(sum(value)) DESC, {GROUP}
        """,
    )
    with_loads = {group["input"] for group in found if group["derived"] == "load"}
    groups = defaultdict(list)
    for group in found:
        if group["role"] != "basis" or group["input"] in with_loads:
            groups[group["input"]].append(group)
    return groups


def _cells(db: Connection, most: int) -> dict[tuple[Any, ...], list[Row]]:
    """Return the single figures of the small groups, each with the text of its cell."""
    cells = defaultdict(list)
    for cell in records(
        db,
        f"""
        WITH few AS (
            SELECT input, role, coalesce(decision, 0) AS decided FROM {FACTS}
            GROUP BY ALL HAVING count(*) <= {int(most)}
        ),
        shown AS (
            SELECT row_number() OVER () AS id, f.* FROM {FACTS} f JOIN few
              ON few.input = f.input AND few.role = f.role AND decided = coalesce(f.decision, 0)
        )
        SELECT f.*, {WRITTEN} AS written, o.series AS written_series,
               (SELECT unit FROM store.series s WHERE s.series = o.series) AS written_unit
        FROM shown f LEFT JOIN (FROM store.facts WHERE derived IS NULL) o
          ON o.delivery = f.delivery AND o."row" = f."row" AND o."column" = f."column"
         AND o.sheet IS NOT DISTINCT FROM f.sheet
        QUALIFY row_number() OVER (PARTITION BY id ORDER BY o.series <> f.series, o.series) = 1
        ORDER BY f.period_start, f."row", f."column"
        """,
    ):
        cells[_name(cell)].append(cell)
    return cells


def address(row: int | None, column: int | None) -> str:
    """Return a cell as a spreadsheet names it."""
    return f"{letters(column) or 'row '}{row}" if row else ""


class _Writer:
    def __init__(self, history: History, series: dict[int, Row]) -> None:
        self.history, self.series = history, series
        self.decisions = {event.body["decision"]: event for event in history.of("decision")}
        self.withdrawals = history.withdrawals
        self.new_readings = history.new_readings
        self.maps = history.decisions("map")

    def nodes(
        self, groups: list[Row], cells: dict[tuple[Any, ...], list[Row]], most: int
    ) -> Iterator[Node]:
        for group in sorted(groups[:most], key=lambda group: group["period_start"]):
            if listed := cells.get(_name(group)):
                yield from map(self._cell, listed)
            else:
                yield self._file(group)
        if rest := groups[most:]:
            files = len({group["delivery"] for group in rest})
            name = f"{sum(group['figures'] for group in rest):,} more figures in {files:,} files"
            if rest[0]["role"] == "figure":
                yield Node("rest", name, float(sum(group["value"] or 0 for group in rest)))
            else:
                yield Node(rest[0]["role"], name)

    def mappings(self, numbers: set[int]) -> Iterator[Node]:
        """Yield the decisions that said what a label or unit of some series means."""
        for event in self.maps:
            source, field, label = (event.body[name] for name in ("source", "field", "label"))
            column = "unit" if field == "unit" else f"{field}_written"
            own = (self.series[each] for each in numbers)
            if any(s["source"] == source and key(s[column] or "") == key(label) for s in own):
                yield _decision(event, f'"{label}" to {event.body["to"]}')

    def _cell(self, cell: Row) -> Node:
        own, has_original = self.series[cell["series"]], cell["written_series"] is not None
        node = self._placed(cell, own)
        written = ""
        if has_original and (cell["derived"] or cell["state"] or cell["reported"] or cell["text"]):
            text = (cell["written"] or "nothing").removesuffix(".0")
            unit = f', in "{cell["written_unit"]}"' if cell["written_unit"] else ""
            written = f"the cell has {text}{unit}"
        return replace(
            node,
            name=f"{node.name}, {own['title']}",
            cell=address(cell["row"], cell["column"]),
            note=sentences(cell["notation"], node.note, written),
        )

    def _file(self, group: Row) -> Node:
        node = self._placed(group, self.series[min(group["series"])])
        if group["role"] != "figure":  # Samples, and figures in a refused unit, have no sum.
            node = replace(node, value=None, unit="")
        first, last = group["first_row"], group["last_row"]
        return replace(
            node,
            name=f"{node.name}, {group['figures']:,} figure{'s' * (group['figures'] > 1)}",
            cell=address(first, None) if first == last else f"in rows {first} to {last}",
        )

    def _placed(self, row: Row, series: Row) -> Node:
        delivery = self.history.deliveries.get(row["delivery"])
        events = (
            self.new_readings.get(row["delivery"]),
            self.decisions.get(row["decision"]),
            self.withdrawals.get(row["delivery"]),
        )
        measure = series["measure"]
        at = (row["row"], row["column"]) if "row" in row else (row["first_row"], None)
        return Node(
            row["role"],
            describe(Period(row["period_start"], row["period_end"])),
            None if row["value"] is None else float(row["value"]),
            FEEDS[series["feed"]].measure(measure).unit if measure else series["unit"],
            source=f"{delivery.source}, delivery {delivery.delivery}" if delivery else STEWARD,
            file=delivery.file if delivery else "",
            sheet=row["sheet"] or "",
            note=sentences(
                row["state"] and f"not counted: it {MEANINGS[row['state']]}",
                "a sample" if row["role"] == "basis" else DERIVED.get(row["derived"]),
            ),
            children=tuple(_decision(event) for event in events if event),
            link=Place(row["delivery"], row["sheet"] or "", *at) if delivery else None,
        )


def _decision(event: Event, what: str = "") -> Node:
    body = event.body
    if "readings" in body:
        what = "to the new reading of the file"
    what = what or (f"to {body['value']}" if body["action"] == "correct" else "")
    return Node(
        "decision",
        f"decision {body['decision']}: {body['action']} {what}".strip(),
        source=f"{body['who']}, {event.at[:10]}",
        note=body["reason"],
    )
