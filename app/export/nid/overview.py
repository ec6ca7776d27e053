"""The tables about the inventory as a whole."""

from collections.abc import Iterator, Sequence

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED
from stocktake.analysis.wording import sides, spans, title, titled
from stocktake.export import tables
from stocktake.export.contents import Contents
from stocktake.export.nid.categories import MOST_YEARS, Part, Sections, change_pct, named
from stocktake.export.sums import Sums
from stocktake.export.tables import CODE, KILO, ExportTable, TableColumn, TableRow
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage

MOST_FAILURES = 40


def trends(contents: Contents, sums: Sums) -> Iterator[Part]:
    """Yield the totals by sector and by gas. Years go down the page, so any number of them fits."""
    if contents.trend_note:
        yield f"No trend is given. {titled(contents.trend_note)}"
    if years := contents.completeness.incomplete_years:
        yield f"Data is missing or held in {spans(years)}. A dip there is no fall in emissions."
    has_land = LAND_USE in sums.categories
    totals = {"Total without land use": WITHOUT_LAND_USE, "Total with land use": TOTAL}
    totals = totals if has_land else {"Total": TOTAL}
    sectors = {name: code for code, name in tables.SECTORS.items() if code in sums.categories}
    by_sector = {name: (code, "") for name, code in (sectors | totals).items()}
    yield _by_year(contents, sums, "Emissions and removals by sector, kt CO2e", by_sector)
    for name, code in totals.items():
        by_gas = {gas or name: (code, gas) for gas in (*sums.gases, "")}
        scope = name.removeprefix("Total")
        yield _by_year(contents, sums, f"Emissions by gas{scope}, kt CO2e", by_gas)


def _by_year(
    contents: Contents, sums: Sums, caption: str, columns: dict[str, tuple[str, str]]
) -> ExportTable:
    lines = [
        TableRow([str(year), *(sums.cell(code, year, gas, KILO) for code, gas in columns.values())])
        for year in contents.completeness.years
    ]
    changes = [change_pct(contents, sums, code, gas) for code, gas in columns.values()]
    if any(each is not None for each in changes):
        name = f"Change, {contents.base_year} to {contents.year}"
        texts = ("" if each is None else f"{each:+,.1f}%".replace("-", "−") for each in changes)
        lines.append(TableRow([name, *texts], is_total=True))
    return ExportTable(
        caption, "", [TableColumn("Year", "text"), *map(TableColumn, columns)], lines
    )


def by_category(contents: Contents, sums: Sums, codes: Sequence[str]) -> Iterator[Part]:
    for at in range(0, len(contents.completeness.years), MOST_YEARS):
        years = contents.completeness.years[at : at + MOST_YEARS]
        yield ExportTable(
            f"Emissions and removals in {spans(years)}, kt CO2e",
            "A category includes those indented below it.",
            [*CODE, *(TableColumn(str(year)) for year in years)],
            tables.tree(sums, codes, [(year, "") for year in years], "co2e_tonnes"),
        )


def uncertainty(contents: Contents, sums: Sums) -> Iterator[Part]:
    total = contents.uncertainty_totals.get(contents.year, {})
    if not total.get("uncertainty_pct") or contents.unranged > MOST_UNRANGED:
        yield (
            "The uncertainty of the total is not known, since most of the emissions have no "
            "range. Each category's section gives what is known of its own."
        )
        return
    yield (
        f"By error propagation (Approach 1), the total of {contents.year} is known to "
        f"{sides(total['below_pct'], total['above_pct'])}, at 95%. Each category's section has "
        "the ranges of its activity data and factors."
    )
    table = tables.total_and_trend(contents, sums)
    table.lines = [n for n in table.lines if n.values[0] in (contents.base_year, contents.year)]
    notes = [f"{line.values[0]}: {line.values[-1]}" for line in table.lines if line.values[-1]]
    table.note = " ".join([table.note, *notes])
    table.columns, table.lines = table.columns[:-1], [TableRow(n.values[:-1]) for n in table.lines]
    yield table


def completeness(contents: Contents, sums: Sums) -> Iterator[Part]:
    yield tables.scope(contents) or "Every main category has a figure or a notation key."
    yield tables.completeness(contents, sums)
    yield ExportTable(
        "Notation keys and their reasons",
        "",
        [
            *CODE,
            TableColumn("Key", "code"),
            TableColumn("Years", "code"),
            TableColumn("Reason", "long"),
        ],
        [
            TableRow(
                [
                    code,
                    title(code),
                    said.key,
                    "–".join(map(str, said.years or ["All"])),
                    said.reason,
                ]
            )
            for code, said in contents.settings.notation.items()
        ],
    )
    filled: dict[tuple[str, str], set[int]] = {}
    for row in contents.emissions:
        for technique in filter(None, row["filled"].split(",")) if "members" not in row else ():
            code = lineage(row["category"])[::-1][:2][-1]
            filled.setdefault((code, technique), set()).add(row["year"])
    yield ExportTable(
        "Figures that rest on activity data that was filled in",
        "For a landfill or another stock, the data that was filled in may be of earlier years.",
        [*CODE, TableColumn("Technique", "text"), TableColumn("Years", "long")],
        [
            TableRow([code, CATEGORIES[code].title, technique, spans(years)])
            for (code, technique), years in sorted(filled.items())
        ],
    )


def quality_control(contents: Contents, sections: Sections) -> Iterator[Part]:
    yield (
        "Every delivered figure is checked for its labels, unit and period, and against the totals "
        "and other figures that it overlaps. One that fails is held out of the inventory until a "
        "steward decides. New figures are then compared with their history. Each category's "
        "section lists those comparisons, and the decisions on its sources."
    )
    rules = {check.rule: check.description for check in contents.provenance.checks}
    yield ExportTable(
        "What the checks expect",
        "The limits are those with which each was last made.",
        [TableColumn("Check", "text"), TableColumn("Expectation", "long")],
        [TableRow([named(rule), text]) for rule, text in sorted(rules.items())],
    )
    known = set().union(*contents.provenance.sources.values())
    others = [row for row in contents.provenance.decisions if row["source"] not in known]
    yield sections.decisions("Decisions on settings, factors and other sources", others)
    if not contents.failures:
        yield f"No {'item is' if contents.is_latest else 'error was'} open for review."
    failures = tables.failures(contents, "statement")
    if failures.lines[MOST_FAILURES:]:
        failures.note += f" These are the first {MOST_FAILURES} of {len(failures.lines)}."
        failures.lines = failures.lines[:MOST_FAILURES]
    yield failures
