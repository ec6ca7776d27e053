"""What a steward can say about the row, the column or the cell that they point at."""

from collections.abc import Iterator
from dataclasses import dataclass

from stocktake.adding.survey import Found
from stocktake.adding.wording import role_name
from stocktake.contracts.config.layout import RANGE
from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import letter
from stocktake.desk.editor.controls import Control, Controls, button, exactly, pick
from stocktake.desk.editor.sheet import Point
from stocktake.readers.layouts.detect.columns.plan import Figures
from stocktake.readers.layouts.detect.columns.sections import headings
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.tables.sample import TEXT, shape_of
from stocktake.readers.layouts.detect.words.editions import as_entry
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES
from stocktake.readers.layouts.labels import ALL
from stocktake.readers.layouts.resolved import SECTION

LEFT, TOP, RIGHT, BOTTOM = range(4)
MOST_WHOLES = 60  # The labels before one that are offered as the whole that it is a part of.
CUT_OFF = "Whatever a later edition adds beyond it will not be read."


@dataclass(frozen=True)
class Pointer:
    """`texts` are the cells of the pointed row."""

    controls: Controls
    point: Point
    texts: dict[int, str]

    def groups(self) -> dict[str, list[Control]]:
        """Return the controls under their headings, the likeliest first."""
        row, at = self.point
        groups = {}
        if row and at is not None:
            groups[f"Cell {self.point.address}"] = list(self._of_cell(row, at))
        if at is not None:
            groups[f"Column {letter(at)}"] = list(self._of_column(at))
        if row:
            own = {f"Row {row}": list(self._of_row(row))}
            table = self.controls.table
            is_label = table and at is not None and table.role(table.column(at))
            groups = own | groups if is_label else groups | own
        return {title: own for title, own in groups.items() if own}

    def _of_cell(self, row: int, at: int) -> Iterator[Control]:
        c, text = self.controls, " ".join(self.texts.get(at, "").split())
        table = c.table
        column = table.column(at) if table else None
        is_body = table and table.has_row(row) and row not in table.header
        if (is_body and table and table.role(column) and len(self.texts) > 1) or not text:
            return
        if shape_of(text) != TEXT:
            return
        yield from map(c.unit, c.fields[:2])
        if not table or row < table.plan.table.first_row:
            roles = ("period", *c.feed.label_names)
            yield pick(
                "This title gives",
                (
                    (f"The {role_name(c.feed, r)}", [c.scope.put("constants", r, value="{title}")])
                    for r in roles
                ),
            )
        yield button(
            "This text changes no figure", c.scope.add("disregard", texts=[as_entry(text)])
        )

    def _of_column(self, at: int) -> Iterator[Control]:
        c, table = self.controls, self.controls.table
        if table and (column := table.column(at)):
            yield c.role(table, column)
            if figures := table.figures(column):
                yield from self._of_figures(table, figures)
            elif column.numeric and not table.role(column):
                yield c.across()
                yield from map(c.unit, c.fields[:1])
            if not figures:
                yield from self._of_texts(table, column)
        yield self._edge(f"The table starts at column {letter(at)}", LEFT, letter(at))
        yield self._edge(f"The table ends at column {letter(at)}", RIGHT, letter(at), CUT_OFF)

    def _of_figures(self, table: Found, figures: Figures) -> Iterator[Control]:
        c = self.controls
        fields = [figures.field] if figures.field else c.fields
        yield from map(c.unit, fields)
        if not table.plan.across:
            return
        said = {"period": " ".join(figures.period)} | figures.labels
        for role, path in said.items():
            if text := path.rpartition(NESTING)[2]:
                skip = c.scope.add("skip", role, texts=[exactly(path)])
                yield button(f"Leave out the columns of “{text}”", skip)
                if role != "period":
                    others = (f.labels.get(role, "") for f in table.plan.figures)
                    yield from self._totals(text, [o.rpartition(NESTING)[2] for o in others])
        yield c.across()
        yield c.figure_columns(table, fields[0])

    def _of_texts(self, table: Found, column: Column) -> Iterator[Control]:
        c = self.controls
        yield c.rows_by(table, column, "keep")
        yield c.rows_by(table, column, "skip")
        if table.role(column) and not column.cells.where(str.strip).all():
            filled = c.scope.add("fill_down", texts=[table.name(column)])
            yield button("A blank in this column repeats the cell above it", filled)
        if table.role(column) in TIME_ROLES:
            yield from map(c.choice, ("dates", "date_order", "year_starts"))

    def _of_row(self, row: int) -> Iterator[Control]:
        c, table = self.controls, self.controls.table
        if table and table.has_row(row) and row not in table.header:
            section = table.column(SECTION)
            if section and row in dict(headings(table.plan.table.body)):
                yield c.role(table, section)
                yield c.rows_by(table, section, "keep")
            else:
                yield from self._of_labels(table)

        def header(title: str, first: int, last: int) -> Control:
            return button(title, c.scope.put("header_rows", value=sorted({first, last})))

        now = table.header if table else []
        if now != [row]:
            yield header("This row is the header", row, row)
        if now and now[0] != row < now[-1]:
            yield header(f"The header is rows {row} to {now[-1]}", row, now[-1])
        if now and now[0] < row != now[-1]:
            yield header(f"The header is rows {now[0]} to {row}", now[0], row)
        yield self._edge(f"The table starts at row {row}", TOP, str(row))
        yield self._edge(f"The table ends at row {row}", BOTTOM, str(row), CUT_OFF)

    def _of_labels(self, table: Found) -> Iterator[Control]:
        """Yield what can be said of a row by its label: the pointed one, or else its last."""
        c = self.controls
        filled = [each for each in c.columns if each.position in self.texts]
        labels = [each for each in filled if table.role(each) in c.feed.label_names]
        others = [each for each in filled if table.role(each) or not each.numeric]
        pointed = [each for each in others if each.position == self.point.position]
        for column in pointed or labels[-1:] or others[:1]:
            text = " ".join(self.texts[column.position].split())
            if table.role(column) not in TIME_ROLES:
                yield from self._totals(text, list(column.counts))
            skip = c.scope.add("skip", table.name(column), texts=[exactly(text)])
            yield button(f"Leave out the rows of “{text}”", skip)

    def _totals(self, text: str, labels: list[str]) -> Iterator[Control]:
        scope, name = self.controls.scope, exactly(text)
        labels = list(dict.fromkeys(exactly(label) for label in labels if label))
        others = [label for label in labels if label != name]
        yield button(
            f"“{text}” is the total of all the others", scope.put("nesting", name, value=ALL)
        )
        yield button(f"“{text}” is not a total", scope.put("nesting", name, value=[]))
        if not others:
            return
        yield self.controls.ticks(
            f"“{text}” is the total of some others", ("nesting", name), others
        )
        before = labels[: labels.index(name)] if name in labels else others
        wholes = [
            (whole, [scope.add("nesting", whole, texts=[f"of which {name}"])])
            for whole in before[::-1][:MOST_WHOLES]
        ]
        if wholes:
            yield pick(f"“{text}” is already counted in", wholes)

    def _edge(self, title: str, edge: int, value: str, hint: str = "") -> Control:
        found = RANGE.fullmatch(self.controls.scope.get("range") or "")
        edges = list(found.groups()) if found else [""] * 4
        edges[edge] = value
        cells = "{}{}:{}{}".format(*edges)
        return button(title, self.controls.scope.put("range", value=cells), hint=hint)
