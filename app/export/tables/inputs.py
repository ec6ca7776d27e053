"""Tables of what the results rest on: methods, factors, sources and open failures."""

from collections.abc import Container, Iterable, Sequence
from itertools import groupby

from stocktake.analysis import tiers
from stocktake.analysis.wording import joined
from stocktake.contracts.text import listed
from stocktake.export.confidential.withheld import OWN_COLUMNS
from stocktake.export.contents import Contents
from stocktake.export.tables.table import ExportTable, TableColumn, TableRow, kilo, shown, words
from stocktake.methods.engine.parameter_table import COLUMNS
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse.snapshots.parts import Row

MOST_FILES = 4


def method(contents: Contents, name: str, rows: Sequence[Row]) -> tuple[str, str, str]:
    """Return a method's version, the tier of some of its rows, and where its equations are."""
    version, today = contents.snapshot.calculated.methods.get(name, ""), all_methods().get(name)
    if name == "reported":
        return str(version), "", "Estimated elsewhere"
    if not today or today.version != version:
        return str(version), "", "Its equations have changed since; see the manual of that version"
    ends = {emission.step for emission in today.emissions}
    references = dict.fromkeys(step.reference for step in today.steps if step.name in ends)
    if any(row.get("withheld") for row in rows):  # The tiers' shares would be those of the rest.
        alike = [row | {"co2e_tonnes": 1} for row in rows]
        tier = ", ".join(f"Tier {n}" for n in tiers.by_tier(alike, contents.national_shares) if n)
    else:
        tier = tiers.described(tiers.by_tier(rows, contents.national_shares)) or ""
    return str(version), tier or f"Tier {today.tier}", "; ".join(references)


def factors(rows: Iterable[Row]) -> ExportTable:
    numbers = [TableColumn(name, "factor") for name in ("Value", "Low", "High")]
    texts = [
        TableColumn("Unit", "text"),
        TableColumn("Origin", "code"),
        TableColumn("Source", "long"),
    ]
    return ExportTable(
        "Factors used",
        "Low and high are the ends of the 95% range.",
        [TableColumn("Name", "text"), TableColumn("Applies to", "long"), *numbers, *texts],
        [
            TableRow(
                [
                    row["name"],
                    applies_to(row),
                    *(shown(row, row[name]) for name in ("value", "low", "high")),
                    *(row[name] for name in ("unit", "origin", "source")),
                ]
            )
            for row in rows
        ],
    )


def applies_to(row: Row) -> str:
    labels = [
        words(text) for name, text in row.items() if text and name not in (*COLUMNS, *OWN_COLUMNS)
    ]
    years = [f"{word} {row[f'{word}_year']}" for word in ("from", "to") if row[f"{word}_year"]]
    return ", ".join(filter(None, [words(row["item"]), *labels, " ".join(years)])) or "all"


def sources(contents: Contents, caption: str, only: Container[str] | None = None) -> ExportTable:
    columns = [TableColumn(name, "text") for name in ("Source", "Feed", "Last delivery")]
    table = ExportTable(caption, "", [*columns, TableColumn("Files and extracts", "long")])
    for source, each in groupby(contents.deliveries, key=lambda row: row["source"]):
        if only is None or source in only:
            rows = list(each)
            files = list(dict.fromkeys(row["file"] for row in reversed(rows)))
            last = f"{rows[-1]['arrived_at']:%Y-%m-%d}"
            feed = words(joined(row["feed"] for row in rows))
            table.lines.append(TableRow([source, feed, last, listed(files, MOST_FILES)]))
    return table


def failures(contents: Contents, text: str = "message") -> ExportTable:
    """A failure's "message" says what to write in the settings, and its "statement" does not."""
    return ExportTable(
        "Open failures",
        "Figures held by an error are left out of the results. A warning holds nothing.",
        [
            TableColumn("Id", "code"),
            TableColumn("Severity", "code"),
            TableColumn("At stake, kt CO2e"),
            TableColumn("Message", "long"),
        ],
        [
            TableRow([row["failure"], row["severity"], kilo(row["co2e_at_stake"]), row[text]])
            for row in contents.failures
        ],
    )
