"""The section on each main category: its figures, and how they were made and checked."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property

from stocktake.analysis.compare.causes import CAUSES
from stocktake.analysis.completeness.years import gas_group
from stocktake.analysis.measures import EACH_GAS, measures
from stocktake.analysis.wording import joined, spans, title
from stocktake.contracts.text import listed
from stocktake.export import tables
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.withheld import AGGREGATE
from stocktake.export.contents import Contents
from stocktake.export.nid.writer import number
from stocktake.export.sums import Cell, Sums
from stocktake.export.tables import CODE, KILO, ExportTable, TableColumn, TableRow, words
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.warehouse.review.verbs import verb
from stocktake.warehouse.snapshots.parts import Row

MOST_YEARS = 7  # Columns that fit a page beside their labels.
MOST_LISTED = 12
MOST_VALUES = 40  # Of one factor from one source. More are given as their span.
MOST_ROWS = 25

_ROW_OF_TABLE = re.compile(r"(.*, Table [\w.-]+), ([^,]{1,40}(?:, [^,]{1,40})?)")
_ABBREVIATION = re.compile(r"\b(co2|ch4|n2o|cf4|c2f6|bod|cod|mcf|ipcc|doc|ncv)\b")

Part = ExportTable | str


@cache
def section_of(category: str) -> str:
    is_memo = CATEGORIES[category].memo
    return lineage(category)[::-1][:2][-1] if is_memo else main_category(category)


def named(name: str) -> str:
    """Return the name of a factor, a method or a check as words."""
    text = _ABBREVIATION.sub(lambda found: found[0].upper(), words(name))
    return re.sub(r"\btier(\d)", r"Tier \1", text[:1].upper() + text[1:])


def change_pct(contents: Contents, sums: Sums, code: str, gas: str = "") -> float | None:
    """Return the change since the base year, unless the two years' sums are not alike."""
    years = contents.base_year, contents.year
    first, last = (sums.number(code, year, gas) for year in years)
    if years[0] == years[1] or contents.trend_note or not first or last is None:
        return None
    if any(sums.is_incomplete(code, year, gas) for year in years):
        return None
    return 100 * (last - first) / abs(first)


def _by_section(rows: Iterable[Row]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        if row.get("item") != AGGREGATE:
            found[section_of(row["category"])].append(row)
    return found


class Sections:
    def __init__(self, contents: Contents, sums: Sums) -> None:
        self._contents, self._sums, self._year = contents, sums, contents.year
        self._years = _some_years(contents)
        rows = (*contents.emissions, *contents.memo_items)
        self._rows = _by_section(r for r in rows if tables.shown(r, r["tonnes"]) is not None)
        self._implied = _by_section(contents.implied_factors)
        self._ranges = _by_section(r for r in contents.uncertainty if r["year"] == self._year)
        self._factors = contents.provenance.factors(self._year)
        ordered = sorted(CATEGORIES.values(), key=lambda each: each.memo)
        self.codes = [each.code for each in ordered if each.code in self._rows]

    def of(self, code: str) -> Iterator[tuple[str, list[Part]]]:
        """Yield a category's parts under their headings."""
        own = self._contents.provenance.sources
        sources = {
            name for r in self._rows[code] for name in own.get((r["category"], r["item"]), ())
        }
        yield "", [self._summary(code), self._emissions(code)]
        yield "Method and tier", [self._methods(code)]
        yield "Activity data and sources", list(self._activity(code, sources))
        if (factors := self._factor_table(code)).lines:
            yield "Factors", [factors]
        if not CATEGORIES[code].memo:
            yield "Uncertainty", [self._uncertainty(code)]
        yield "Checks and decisions", list(self._checks(code, sources))
        if self._contents.recalculation and not CATEGORIES[code].memo:
            yield "Recalculations", list(self._recalculations(code, sources))

    def _year_columns(self) -> list[TableColumn]:
        return [TableColumn(str(year)) for year in self._years]

    def _summary(self, code: str) -> str:
        contents, tonnes = self._contents, self._sums.number(code, self._year)
        texts = [f"It has no figure in {self._year}."]
        if self._sums.is_withheld(code, self._year):
            texts = [f"Its figure for {self._year} is confidential."]
        elif tonnes is not None:
            change = change_pct(contents, self._sums, code)
            text = f"In {self._year} it was {number(tonnes / KILO)} kt CO2e"
            if change is not None:
                side = "below" if change < 0 else "above"
                text += f", {number(abs(change), 'percent')}% {side} {contents.base_year}"
            texts = [f"{text}."]
        if CATEGORIES[code].memo:
            return f"{texts[0]} It is outside the national total."
        key = [
            " ".join(filter(None, (row["category"], words(row["fuel"]), words(row["gas"]))))
            for row in contents.summaries["key_categories"]
            if row["is_key"] and section_of(row["category"]) == code
        ]
        texts.append(
            f"Key categories: {'; '.join(sorted(key))}." if key else "It has no key category."
        )
        return " ".join(texts)

    def _emissions(self, code: str) -> ExportTable:
        """Return the category's total, its gases, and its parts one level down."""
        depth = len(lineage(code))
        present = {lineage(row["category"])[::-1][: depth + 1][-1] for row in self._rows[code]}
        parts = [each for each in CATEGORIES if each in present and each != code]

        def line(label: str, name: str, each: str, gas: str = "") -> TableRow:
            cells = (self._sums.cell(each, year, gas, KILO) for year in self._years)
            return TableRow([label, name, *cells], is_total=each == code and not gas)

        gases = {gas_group(row["gas"]) for row in self._rows[code]}
        own = [gas for gas in self._sums.gases if gas in gases]
        lines = [line(code, "Total" if own[1:] else f"Total: {''.join(own)}", code)]
        lines += [line("", f"as {gas}", code, gas) for gas in own if own[1:]]
        lines += [line(each, CATEGORIES[each].title, each) for each in parts]
        columns = [*CODE, *self._year_columns()]
        has_rest = parts and code in present
        note = (
            "The total also has figures that are not divided among its parts." if has_rest else ""
        )
        return ExportTable(f"Emissions, kt CO2e (CRT {code})", note, columns, lines)

    def _methods(self, code: str) -> ExportTable:
        used = defaultdict(list)
        for row in self._rows[code]:
            for name in row["method"].split(","):
                used[name, gas_group(row["gas"])].append(row)
        merged: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for (name, gas), rows in sorted(used.items()):
            years = {row["year"] for row in rows}
            latest = self._year if self._year in years else max(years)
            own = [row for row in rows if row["year"] == latest]
            _, tier, references = tables.method(self._contents, name, own)
            merged[named(name), spans(years), tier, references].append(gas)
        kinds: dict[str, tables.Kind] = {"Method": "text", "Gases": "text", "Years": "text"}
        kinds |= {"Tier": "text", "Equations": "long"}
        return ExportTable(
            f"Methods (CRT {code})",
            "A Tier 1 method is Tier 2 where it takes the country's own emission factors.",
            [TableColumn(*each) for each in kinds.items()],
            [TableRow([name, ", ".join(gases), *rest]) for (name, *rest), gases in merged.items()],
        )

    def _activity(self, code: str, sources: set[str]) -> Iterator[Part]:
        series: dict[tuple[str, ...], dict[int, Cell]] = defaultdict(dict)
        keys: dict[tuple[str, str, int], str | None] = {}
        of_each_gas = {each.title for each in measures() if each.gas == EACH_GAS}
        for row in self._implied[code]:
            keys[row["category"], row["item"], row["year"]] = row["notation"]
            if row["activity"] and row["year"] in self._years:
                # An activity is repeated for each gas, unless it is an amount of that gas.
                gas = row["gas"] if row["activity"] in of_each_gas else ""
                what = row["activity"], row["activity_unit"]
                own = series[*what, row["category"], row["item"], gas]
                value = tables.shown(row, row["activity_value"])
                is_short = self._sums.is_incomplete(row["category"], row["year"], item=row["item"])
                own.setdefault(row["year"], Cell(value, bool(row["filled"]), is_short))
        order, lines, band = {each: at for at, each in enumerate(CATEGORIES)}, [], ""
        for key in sorted(series, key=lambda key: (key[:2], order[key[2]], key[3:])):
            activity, unit, category, item, gas = key
            if band != (band := f"{activity}, {unit}"):
                lines.append(TableRow([band]))
            cells = (series[key].get(y, keys.get((category, item, y))) for y in self._years)
            name = words(item) if gas in ("", item) else f"{gas} in {words(item)}"
            lines.append(TableRow([category, name, *cells]))
        columns = [CODE[0], TableColumn("Item", "text"), *self._year_columns()]
        yield ExportTable(f"Activity data (CRT {code})", "", columns, lines)
        if all(row["method"] == "reported" for row in self._rows[code]):
            yield "Its emissions were estimated elsewhere, so it has no activity data here."
        yield tables.sources(self._contents, f"Sources (CRT {code})", sources)

    def _factors_of(self, code: str) -> list[Row]:
        own = (rows for category, rows in self._factors.items() if section_of(category) == code)
        return [row for _, row in sorted({at: r for rows in own for at, r in rows.items()}.items())]

    def _factor_table(self, code: str) -> ExportTable:
        cited: dict[tuple[bool, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in self._factors_of(code):
            is_default = row["origin"] == "default"
            found = _ROW_OF_TABLE.fullmatch(row["source"]) if is_default else None
            work, line = found.groups() if found else (row["source"], "")
            cited[is_default, work][row["name"]].append(row | {"source": line})
        lines = []
        for (is_default, source), factors in sorted(cited.items()):
            source = "confidential" if source == C else source
            lines.append(TableRow([f"{'Default' if is_default else 'National'}: {source}"]))
            for own in factors.values():
                lines += map(_factor, own) if len(own) <= MOST_VALUES else [_many_values(own)]
        kinds: dict[str, tables.Kind] = {"Factor": "text", "Applies to": "long", "Value": "factor"}
        kinds |= {"95% range": "factor", "Unit": "text"}
        columns = [TableColumn(*each) for each in kinds.items()]
        return ExportTable(f"Factors of {self._year} (CRT {code})", "", columns, lines)

    def _uncertainty(self, code: str) -> Part:
        rows = [row for row in self._ranges[code] if row["uncertainty_pct"] is not None]
        if not rows:
            return "No range is known for it."
        percents = {"activity_pct": "Activity ±%", "factor_pct": "Factors ±%"}
        percents |= {"uncertainty_pct": "Combined ±%"}
        lacking = joined(
            (row["without_range"] or "").replace(", ", ",") for row in self._ranges[code]
        )
        names = listed(words(lacking).split(","), MOST_LISTED) if lacking else ""
        order = {each: at for at, each in enumerate(CATEGORIES)}
        return ExportTable(
            f"Uncertainty in {self._year} (CRT {code})",
            "The wider side of the 95% range, by Approach 1."
            + (f" It is too narrow, as these have no range: {names}." if names else ""),
            [
                *CODE,
                TableColumn("Gas", "code"),
                TableColumn("kt CO2e"),
                *(TableColumn(name, "percent") for name in percents.values()),
            ],
            [
                TableRow(
                    [
                        *(row["category"], title(row["category"]), words(row["gas"])),
                        tables.shown(row, row["co2e_tonnes"] and row["co2e_tonnes"] / KILO),
                        *map(row.get, percents),
                    ]
                )
                for row in sorted(rows, key=lambda row: (order[row["category"]], row["gas"]))
            ],
        )

    def _checks(self, code: str, sources: set[str]) -> Iterator[Part]:
        contents = self._contents
        feeds = {row["feed"] for row in contents.deliveries if row["source"] in sources}
        lines = [
            TableRow(
                [
                    *(words(each.feed), named(each.rule)),
                    *(f"{each.checked:,}", f"{each.unexpected:,}", each.last_made),
                ]
            )
            for each in contents.provenance.checks
            if each.feed in feeds
        ]
        columns = [TableColumn("Data", "text"), TableColumn("Check", "text")]
        columns += [TableColumn("Cases"), TableColumn("Not as expected"), TableColumn("Last made")]
        note = "The counts are of all data of that kind, over all refreshes."
        yield ExportTable(f"Checks made (CRT {code})", note, columns, lines)
        if not lines:
            yield "No comparison with earlier figures is recorded for its data."
        decisions = [row for row in contents.provenance.decisions if row["source"] in sources]
        yield self.decisions(f"Decisions taken (CRT {code})", decisions)
        texts = [] if decisions else ["No decision was taken on its sources."]
        if items := sum(row.get("source") in sources for row in contents.failures):
            texts.append(f"Items that are open for its sources: {items}. The overview lists them.")
        yield " ".join(texts)

    def decisions(self, caption: str, rows: Sequence[Row]) -> ExportTable:
        kinds: dict[str, tables.Kind] = {"No.": "code", "Date": "code", "Who": "text"}
        kinds |= {"Decision": "long", "Reason": "long"}
        return ExportTable(
            caption,
            f"The latest {MOST_ROWS} of {len(rows):,}." if rows[MOST_ROWS:] else "",
            [TableColumn(*each) for each in kinds.items()],
            [
                TableRow(
                    [str(row["decision"]), row["day"], row["who"], _decided(row), row["reason"]]
                )
                for row in rows[:MOST_ROWS]
            ],
        )

    def _recalculations(self, code: str, sources: set[str]) -> Iterator[Part]:
        contents = self._contents
        found, previous = contents.recalculation, self._previous
        assert found
        years: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for year, category, _, cause, change in found.difference.changes.itertuples(index=False):
            if section_of(category) == code:
                years[year][cause] += change / KILO
        if not years:
            yield f"No figure has changed since {found.release}."
            return
        causes = [cause for cause in CAUSES if any(cause in own for own in years.values())]
        columns = [TableColumn("Year", "year"), TableColumn("Previous"), *map(tables.cause, causes)]
        columns += [TableColumn("Latest"), TableColumn("Change, %", "percent")]
        table = ExportTable(
            f"Recalculations since {found.release}, kt CO2e (CRT {code})", "", columns
        )
        for year, own in sorted(years.items()):
            before, after = (each.cell(code, year, per=KILO) for each in (previous, self._sums))
            amounts = [tables.change(own.get(cause)) for cause in causes]
            percent: float | str | None = C if C in (*amounts, before.value, after.value) else None
            if not percent and isinstance(before.value, float) and before.value:
                percent = 100 * math.fsum(own.values()) / abs(before.value)
            table.lines.append(TableRow([year, before, *amounts, after, percent]))
        yield table
        factors = {row["name"] for row in self._factors_of(code)}
        reasons = [
            each.text
            for each in found.difference.reasons
            if each.cause in causes
            and (
                contents.provenance.source_of(each.delivery, each.decision) in sources
                or not factors.isdisjoint(re.findall(r"^\w+", each.text))
            )
        ]
        if reasons:
            yield f"Changed among its sources and factors: {'; '.join(reasons[:MOST_LISTED])}."
        if not reasons or reasons[MOST_LISTED:] or {"method", "gwp"} & set(causes):
            yield "The chapter on recalculations names every changed delivery, factor and setting."

    @cached_property
    def _previous(self) -> Sums:
        previous = self._contents.previous
        assert previous
        return Sums(previous.emissions, previous.completeness)


def _some_years(contents: Contents) -> list[int]:
    """Return the base year, the last two, and round years between them."""
    years = [year for year in contents.completeness.years if year <= contents.year]
    ends = {contents.base_year, contents.year - 1, contents.year}
    choices = ([y for y in years if y in ends or y % step == 0] for step in (1, 2, 5, 10, 20, 50))
    return next((own for own in choices if len(own) <= MOST_YEARS), sorted(ends))


def _decided(row: Row) -> str:
    what = ": ".join(filter(None, (row["source"], row["summary"])))
    return what if row["action"] == "change" else f"{verb(row['action']).capitalize()}. {what}"


def _factor(row: Row) -> TableRow:
    ends = [number(row[end], "factor") for end in ("low", "high") if row[end] is not None]
    value, what = tables.shown(row, row["value"]), tables.applies_to(row | {"edition": ""})
    what += f" ({row['source']})" if row["source"].lower() not in what else ""
    return TableRow([named(row["name"]), what, value, " to ".join(ends), row["unit"]])


def _many_values(rows: list[Row]) -> TableRow:
    values = [row["value"] for row in rows if row["value"] is not None]
    span = dict.fromkeys(number(end(values), "factor") for end in (min, max)) if values else [C]
    what = f"{len(rows):,} values, which the workbook lists"
    return TableRow([named(rows[0]["name"]), what, " to ".join(span), "", rows[0]["unit"]])
