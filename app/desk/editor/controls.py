"""The small forms that each change one setting of a source, wherever on the page they stand."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from stocktake.adding.draft import Table
from stocktake.adding.survey import Found
from stocktake.adding.table_edits import OF_A_LAYOUT, ORIGINS, Put, Scope, as_field, with_layout
from stocktake.adding.wording import CHOICES, NUMBERS, SIDE_ROLES, role_name
from stocktake.contracts.feed import Feed
from stocktake.contracts.reference import vocabulary
from stocktake.contracts.text import letter, listed, unmarked
from stocktake.readers.layouts.detect.columns.measures import is_count
from stocktake.readers.layouts.detect.tables.header import Column, named
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import SECTION

Option = tuple[str, str]  # A value, and its words.

PUTS = "puts"  # The name of an input whose value is a ready list of changes.
MOST_TICKS = 400
MOST_UNITS = 4
LONGEST_HEADER = 70
SCALES = {
    "": "Choose…",
    " ": "ones",
    "hundred": "hundreds",
    "thousand": "thousands",
    "ten thousand": "ten thousands",
    "million": "millions",
}
RATES = {"": "for their whole period"} | {
    f"per {time}": f"per {time}" for time in ("second", "hour", "day", "month")
}
USUAL_UNITS = {
    "L": ("litres", "m3", "barrels", "US gallons", "imperial gallons"),
    "m3": ("m3", "litres", "megalitres", "US gallons", "imperial gallons"),
    "kg": ("tonnes", "kg", "pounds", "short tons"),
    "MJ": ("TJ", "GJ", "toe", "MWh"),
    "ha": ("hectares", "km2", "acres"),
}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass(frozen=True)
class Input:
    """Inputs of one name make one value: a list, or their texts joined by spaces."""

    kind: Literal["text", "select", "ticks"]
    name: str
    label: str
    options: Sequence[Option] = ()
    chosen: Sequence[str] = ()
    is_required: bool = False


@dataclass(frozen=True)
class Control:
    """One form. With no inputs, it is a single button that says its title."""

    title: str
    inputs: Sequence[Input] = ()
    puts: str = ""
    hint: str = ""
    layout: int | None = None  # The layout that further changes apply to, if it adds one.


def button(title: str, *puts: Put, hint: str = "") -> Control:
    return Control(title, puts=as_field(puts), hint=hint)


def pick(title: str, options: Iterable[tuple[str, Sequence[Put]]], hint: str = "") -> Control:
    """Return a list from which to pick one of several ready changes."""
    ready = [("", "Choose…"), *((as_field(puts), words) for words, puts in options)]
    return Control(title, [Input("select", PUTS, title, ready, is_required=True)], hint=hint)


def exactly(text: str) -> str:
    """Return the pattern for just this text, in which a footnote's star would be a wildcard."""
    return unmarked(text) if "*" in text else " ".join(text.split())


def shown(column: Column) -> str:
    if column.position < 0:
        return "the rows' headings"
    name = " ".join(column.name.split())
    end = name if len(name) <= LONGEST_HEADER else f"…{name[-LONGEST_HEADER:]}"
    return f"column {letter(column.position)}" + f" ({end})" * bool(name)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Controls:
    """Makes the controls for a source, with one sheet and one of its tables in view."""

    scope: Scope
    feed: Feed
    table: Found | None
    sheet: str
    sheets: Sequence[str]
    sheets_read: Sequence[str]

    @property
    def columns(self) -> list[Column]:
        return [c for c in self.table.plan.columns if not c.empty] if self.table else []

    @property
    def roles(self) -> list[str]:
        return [*TIME_ROLES, *self.feed.label_names, *self.feed.fields, *SIDE_ROLES]

    @property
    def fields(self) -> list[str]:
        """Return the fields that the table has, or all that it might have."""
        found = [figures.field for figures in self.table.plan.read] if self.table else []
        return list(dict.fromkeys(found if found and all(found) else self.feed.fields))

    def name(self, *path: str) -> str:
        return as_field(self.scope.place(*path))

    def asked_for(self, setting: str, key: str) -> Iterator[Control]:
        """Yield the controls for a setting that a message offers as its fix."""
        if setting in CHOICES:
            yield self.choice(setting)
        elif setting == "units" or (setting, key) == ("constants", "unit"):
            fields = [key] if key in self.feed.fields else self.fields
            yield from (self.unit(field, overrules=setting == "units") for field in fields)
        elif setting == "constants" and key in (*TIME_ROLES, *self.feed.label_names):
            yield self.constants([key])
        elif setting == "columns" and key in self.roles and self.table:
            table = self.table
            options = ((_capital(shown(c)), self.give(table, c, key)) for c in self.columns)
            yield pick(f"The {role_name(self.feed, key)} is in", options)
            if key in self.feed.fields and sum(column.numeric for column in self.columns) > 2:
                yield self.figure_columns(table, key)
        elif setting == "across":
            yield self.across()
        elif setting == "sheets" and len(self.sheets) > 1:
            yield self.which_sheets()
        elif setting in ("keep", "skip") and self.table:
            plan = self.table.plan
            for column in (plan.roles.get(key) or named(plan.columns, key))[:1] if key else ():
                yield self.rows_by(self.table, column, setting)
                if not self.table.role(column):
                    yield self.role(self.table, column)

    def choice(self, setting: str) -> Control:
        title, values = CHOICES[setting]
        now = str(self.scope.get(setting) or "").replace("\t", "tab")
        is_usual = setting in ("rows", "totals", "blank", "revisions", "part_years")
        options = list((values if now in values or is_usual else values | {now: now}).items())
        return Control(title, [Input("select", self.name(setting), title, options, [now])])

    def number(self, setting: str) -> Control:
        title, now = NUMBERS[setting], self.scope.texts(setting)
        return Control(title, [Input("text", self.name(setting), title, chosen=now)])

    def unit(self, field: str, *, overrules: bool = True) -> Control:
        """Unless the unit overrules the file, an edition that states another is held."""
        path = ("units", field) if overrules else ("constants", "unit")
        measures = [measure for measure in self.feed.measures if measure.field == field]
        now = " ".join(self.scope.texts(*path))
        scale = next((each for each in SCALES if now.startswith(f"{each} ")), " " * bool(now))
        rate = next((each for each in RATES if each and now.endswith(f" {each}")), "")
        unit = now.removeprefix(scale).removesuffix(rate).strip()
        units = [each for m in measures for each in USUAL_UNITS.get(m.unit, (m.unit,))]
        unit = unit or (units[0] if is_count(self.feed, field) else "")
        name = self.name(*path)
        inputs = [
            Input("select", name, "Counted in", list(SCALES.items()), [scale], is_required=True),
            Input("text", name, "Unit", [(each, "") for each in units], [unit], is_required=True),
        ]
        if measures[0].kind == "flow":
            inputs.append(Input("select", name, "The figures are", list(RATES.items()), [rate]))
        read = self.table.plan.read if self.table else []
        stated = list(dict.fromkeys(f"“{f.unit}”" for f in read if f.unit and f.field == field))
        hint = f"Now read as {listed(stated, MOST_UNITS)}." * bool(stated)
        if len(stated) > 1:
            hint += " This gives them all one unit. For one label, use the table of labels."
        return Control(f"The unit of the {role_name(self.feed, field)}", inputs, hint=hint)

    def constants(self, roles: Sequence[str]) -> Control:
        tables = {label.name: label.vocabulary for label in self.feed.labels}

        def field(role: str) -> Input:
            names = vocabulary.load(table).names if (table := tables.get(role)) else ()
            options = [(text, "") for text in (*ORIGINS.values(), *names)]
            now = [ORIGINS.get(text, text) for text in self.scope.texts("constants", role)]
            label = f"The {role_name(self.feed, role)} of the whole table"
            return Input("text", self.name("constants", role), label, options, now)

        hint = "A period that you type is given to later files too. Prefer “as the title says”."
        inputs = [field(role) for role in roles]
        return Control("What the table does not say", inputs, hint=hint * ("period" in roles))

    def across(self) -> Control:
        now = self.scope.texts("across") or (self.table.plan.across if self.table else [])
        roles = ("period", *self.feed.label_names)
        options = [("", "nothing more"), *((r, f"the {role_name(self.feed, r)}") for r in roles)]
        labels = ("From the top, they name", "and then", "and lastly")
        return Control(
            "What the headers of the figures name",
            [
                Input("select", self.name("across"), label, options, now[at : at + 1])
                for at, label in enumerate(labels)
            ],
        )

    def ticks(
        self, title: str, path: tuple[str, ...], texts: Iterable[str], hint: str = ""
    ) -> Control:
        """Return a list of texts to tick, with an input for one that is not listed."""
        now = self.scope.texts(*path)
        every = {exactly(text): " ".join(text.split()) for text in texts}
        options = {text: text for text in now} | dict(list(every.items())[:MOST_TICKS])
        name = self.name(*path)
        inputs = [
            Input("ticks", name, title, list(options.items()), now),
            Input("text", name, "Or type one, with * for any text"),
        ]
        return Control(title, inputs, hint=hint)

    def rows_by(self, table: Found, column: Column, setting: str) -> Control:
        start = "Read only the rows" if setting == "keep" else "Leave out the rows"
        return self.ticks(
            f"{start} that have, in {shown(column)}", (setting, table.name(column)), column.counts
        )

    def figure_columns(self, table: Found, field: str) -> Control:
        now = self.scope.texts("columns", field)
        options = {text: text for text in now}
        options |= {table.name(c): _capital(shown(c)) for c in self.columns if c.numeric}
        title = f"Read the {role_name(self.feed, field)} only from some columns"
        first = list(options.items())[:MOST_TICKS]
        hint = "A column that a later edition adds will not be read."
        ticks = Input("ticks", self.name("columns", field), title, first, now)
        return Control(title, [ticks], hint=hint)

    def give(
        self, table: Found, column: Column, role: str, beside: Sequence[Column] = ()
    ) -> list[Put]:
        """Return the changes that give a column a role, alone or beside others, and no other."""
        scope, name = self.scope, table.name(column)
        puts = [p for r in self.roles if r != role for p in scope.remove("columns", r, text=name)]
        puts += scope.remove("across", text=role)
        puts += [scope.put("constants", role, value=None)] * bool(scope.get("constants", role))
        names = [table.name(c) for c in sorted([*beside, column], key=lambda c: c.position)]
        return [*puts, scope.put("columns", role, value=names)]

    def role(self, table: Found, column: Column) -> Control:
        options: list[tuple[str, Sequence[Put]]] = []
        for role in self.roles:
            words = f"The {role_name(self.feed, role)}"
            options.append((words, self.give(table, column, role)))
            others = [each for each in table.plan.roles.get(role, []) if each is not column]
            if others and role in ("period", *self.feed.label_names):
                words += f", together with {' and '.join(map(shown, others))}"
                options.append((words, self.give(table, column, role, others)))
        figures = table.figures(column)
        if role := table.role(column):
            rest = [table.name(each) for each in table.plan.roles[role] if each is not column]
            options.append(("Nothing to be read", [self.scope.put("columns", role, value=rest)]))
            if rest:
                words = f"Nothing to be read: no column has the {role_name(self.feed, role)}"
                options.append((words, [self.scope.put("columns", role, value=[])]))
        elif figures and not table.plan.across:
            unread = self.scope.put("columns", figures.field or "value", value=[])
            options.append(("Nothing to be read", [unread]))
        elif not figures:
            aside = self.scope.add("disregard", texts=[table.name(column)])
            options.append(("Nothing that changes a figure", [aside]))
        return pick(
            "These headings give" if column.position == SECTION else "This column has", options
        )

    def which_sheets(self) -> Control:
        return self.ticks("Read only these sheets", ("sheets",), self.sheets)

    def of_sheet(self) -> Iterator[Control]:
        """Yield the buttons for the sheet in view."""
        if len(self.sheets) < 2:
            return
        scope, name = self.scope, exactly(self.sheet)
        chosen = scope.texts("sheets")
        unskip = scope.put("skip", "sheet", value=None)
        if chosen != [name]:
            yield button("Read only this sheet", scope.put("sheets", value=[name]), unskip)
        if _YEAR.search(name):
            patterns = (_YEAR.sub(f"{century}*", name) for century in (19, 20))
            alike = [p for p in patterns if any(matches(p, sheet) for sheet in self.sheets)]
            title = "Read the sheets of all years, later ones too"
            yield button(title, scope.put("sheets", value=alike), unskip)
        others = chosen or [exactly(sheet) for sheet in self.sheets_read]
        if self.sheet not in self.sheets_read and others and name not in others:
            yield button("Read this sheet too", scope.put("sheets", value=[*others, name]), unskip)
        elif name in chosen and len(chosen) > 1:
            yield button("Leave this sheet out", *scope.remove("sheets", text=name))
        elif name not in (*chosen, *scope.texts("skip", "sheet")):
            yield button("Leave this sheet out", scope.add("skip", "sheet", texts=[name]))

    def more(self, is_fetched: bool) -> dict[str, list[Control]]:
        """Return, by topic, the settings that belong to no one row or column."""
        scope, choice = self.scope, self.choice
        table = [
            self.constants(["period", *self.feed.label_names, "unit"]),
            self.across(),
            *([self.which_sheets()] if len(self.sheets) > 1 else []),
            button("The table has no header", scope.put("header_rows", value=[0])),
            button("No blank repeats the cell above it", scope.put("fill_down", value=[])),
            button("Take no row for a total by its sum", scope.put("nesting", value=False)),
        ]
        numbers = ["priority", *["window_days"] * is_fetched]
        return {
            "The table": table,
            "Units": [self.unit(field) for field in self.feed.fields],
            "Rows, totals and blanks": list(map(choice, ("rows", "totals", "blank"))),
            "Dates and years": list(
                map(choice, ("dates", "date_order", "year_starts", "part_years"))
            ),
            "Numbers and text": list(map(choice, ("decimal", "separator", "encoding"))),
            "Later files and other sources": [choice("revisions"), *map(self.number, numbers)],
            "Confidentiality": [choice("confidential")],
            "Several layouts": list(self.layouts()),
        }

    def layouts(self) -> Iterator[Control]:
        table, own = self.scope.table, {"sheets": exactly(self.sheet)} if self.sheet else {}
        if len(self.sheets) > 1:
            hint = "For a sheet with other columns or another unit than the rest."
            yield self._add_layout("Read this sheet in its own way", hint, own, is_first=True)
        hint = "For tables side by side. Then point at the column where each starts and ends."
        yield self._add_layout("Read one more table", hint, own)
        yield self.new_edition()
        if self.scope.layout is not None:
            number = self.scope.layout
            yield button(f"Remove layout {number + 1}", (("layouts", number), None))
        if said := [((name,), None) for name in table if name in (*OF_A_LAYOUT, "layouts")]:
            yield button("Forget the layout, and work it out afresh", *said)

    def new_edition(self) -> Control:
        title = "Keep the layout for earlier files, and add one for this file"
        return self._add_layout(title, "For when the provider has changed the table.", {})

    def _add_layout(self, title: str, hint: str, new: Table, is_first: bool = False) -> Control:
        puts = with_layout(self.scope.table, new, is_first=is_first)
        at = 0 if is_first else len(self.scope.table.get("layouts", [{}]))
        return Control(title, puts=as_field(puts), hint=hint, layout=at)
