"""The document's chapters: the overview, one for each sector, the recalculations and an annex."""

from collections.abc import Iterable
from datetime import datetime
from itertools import groupby

from stocktake.analysis.wording import spans, title
from stocktake.export import tables
from stocktake.export.contents import Contents
from stocktake.export.nid import overview
from stocktake.export.nid.categories import Part, Sections
from stocktake.export.nid.writer import Writer
from stocktake.export.sums import Sums
from stocktake.methods.categories import CATEGORIES

MOST_REASONS = 60


def document(contents: Contents) -> bytes:
    snapshot, name = contents.snapshot, f"National Inventory Document: {contents.country}"
    footer = f"{contents.country} · snapshot {contents.id}, {snapshot.status}"
    out = Writer(name, footer, datetime.fromisoformat(snapshot.created_at))
    sums = Sums([*contents.emissions, *contents.memo_items], contents.completeness)
    sections = Sections(contents, sums)
    _front(out, contents, name)
    out.heading("Overview", 1)
    for heading, parts in (
        ("Key categories", [tables.key_categories(contents, only_key=True)]),
        ("Uncertainty", overview.uncertainty(contents, sums)),
        ("Completeness", overview.completeness(contents, sums)),
        ("Quality control", overview.quality_control(contents, sections)),
    ):
        out.heading(heading, 2)
        _write(out, parts)
    if (approaches := tables.approaches(contents)).lines:
        out.heading("Reference approach", 2)
        out.table(approaches)
    out.heading("Trends", 1)
    _write(out, overview.trends(contents, sums))
    _sectors(out, sections)
    out.heading("Recalculations", 1)
    _recalculations(out, contents)
    out.heading("Annex: emissions by category and year", 1)
    _write(out, overview.by_category(contents, sums, sections.codes))
    return out.finished()


def _front(out: Writer, contents: Contents, name: str) -> None:
    snapshot, errors = contents.snapshot, len(contents.snapshot.errors)
    out.paragraph(name, "Title")
    out.paragraph(f"The tables for {spans(contents.years)}", "Subtitle")
    released = ", ".join(contents.releases)
    for text in (
        f"Stocktake made these tables from snapshot {contents.id} of {snapshot.created_at[:10]}, "
        + (f"released as {released}." if released else "which is not released.")
        + " The account of national circumstances, institutions, the drivers of trends and "
        "planned improvements is for the compiler to add.",
        f"Provisional. Errors open: {errors}. Any figures that they hold are left out."
        if errors
        else "",
        "Nobody has confirmed how the files of these sources were read: "
        f"{', '.join(contents.unconfirmed)}."
        if contents.unconfirmed
        else "",
        tables.scope(contents),
        "Categories are those of the Common Reporting Tables. CO2e is by the 100-year warming "
        f"potentials of {contents.settings.gwp}. A removal is negative. Notation keys: "
        f"{tables.NOTATIONS}.",
        *contents.withheld.notes,
    ):
        out.paragraph(text)
    out.contents()


def _write(out: Writer, parts: Iterable[Part]) -> None:
    for part in parts:
        if isinstance(part, str):
            out.paragraph(part)
        elif part.lines:
            out.table(part)


def _sectors(out: Writer, sections: Sections) -> None:
    """Write each category's section. A table that an earlier one has too is only referred to."""
    written: dict[object, str] = {}
    for sector, codes in groupby(sections.codes, lambda c: "" if CATEGORIES[c].memo else c[0]):
        name = f"{CATEGORIES[sector].title} (CRT sector {sector})" if sector else "Memo items"
        out.heading(name, 1)
        for code in codes:
            out.heading(f"{title(code)} (CRT {code})", 2)
            for heading, parts in sections.of(code):
                if heading:
                    out.heading(heading, 3)
                for part in parts:
                    if isinstance(part, str):
                        out.paragraph(part)
                    elif part.lines:
                        subject = part.title.rpartition(" (CRT")[0]
                        same = subject, *(tuple(line.values) for line in part.lines)
                        if same in written:
                            out.paragraph(f"{subject}: see {written[same]}.")
                        else:
                            written[same] = f"{out.table(part)}, under {code}"


def _recalculations(out: Writer, contents: Contents) -> None:
    found = contents.recalculation
    if not found:
        out.paragraph("No earlier version was released, so there is nothing to compare with.")
        return
    if found.new_years:
        out.paragraph(
            f"New since {found.release}, and so not recalculated: {spans(found.new_years)}."
        )
    if found.difference.changes.empty:
        out.paragraph(f"No figure has changed since {found.release}.")
        return
    _write(out, [tables.recalculations(found), *found.difference.notes, "The causes:"])
    reasons = found.difference.reasons
    for reason in reasons[:MOST_REASONS]:
        out.paragraph(f"{tables.cause(reason.cause).title}: {reason.text}", "List Bullet")
    if more := reasons[MOST_REASONS:]:
        out.paragraph(f"And {len(more)} more, which stocktake diff lists.", "List Bullet")
