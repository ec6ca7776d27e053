"""Working out a table's plan, step by step."""

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.across import find_across
from stocktake.readers.layouts.detect.columns.codes import pair_codes
from stocktake.readers.layouts.detect.columns.dimensions import (
    find_dimensions,
    refuse_unread_dimension,
)
from stocktake.readers.layouts.detect.columns.flags import find_flags
from stocktake.readers.layouts.detect.columns.joined import split_headers
from stocktake.readers.layouts.detect.columns.levels import choose_unit
from stocktake.readers.layouts.detect.columns.measures import find_measures, given_figures
from stocktake.readers.layouts.detect.columns.plan import SIDE_ROLES, Plan
from stocktake.readers.layouts.detect.columns.sections import section_column
from stocktake.readers.layouts.detect.columns.stubs import find_stubs, heading_rank
from stocktake.readers.layouts.detect.columns.titles import fill_constants, fill_units
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.tables.header import describe
from stocktake.readers.layouts.detect.words.headings import SYNONYM, TIME_ROLES, means


def check_names(feed: Feed, layout: Layout) -> None:
    """Refuse a setting about something that the feed does not have."""
    about = (*TIME_ROLES, *feed.label_names)
    allowed = {
        "columns": (*about, *SIDE_ROLES, *feed.fields, "value"),
        "constants": (*about, "unit"),
        "across": ("period", *feed.label_names),
        "units": feed.fields,
    }
    for setting, names in allowed.items():
        for name in getattr(layout, setting):
            if name not in names:
                raise Unreadable(
                    "setting",
                    f"The setting {setting} has {quoted(name)}, which {feed.name} does not know. "
                    f"Write one of {', '.join(names)}.",
                )


def make_plan(table: Table, feed: Feed, layout: Layout, maps: LabelMaps, file: str) -> Plan:
    """Return what each column is, or raise `Unreadable` with the setting that would say."""
    plan = Plan(table, describe(table), feed, layout, maps, file)
    plan.columns = split_headers(plan)
    plan.columns += section_column(plan)
    given = given_figures(plan)
    taken = {figures.column for figures in given}
    find_stubs(plan, taken)
    pair_codes(plan, taken)
    find_flags(plan)
    if not find_across(plan, given):
        find_measures(plan, given_figures(plan))
    find_dimensions(plan)
    fill_constants(plan)
    fill_units(plan)
    refuse_unread_dimension(plan)
    choose_unit(plan)
    _note_unread_labels(plan)
    return plan


def _note_unread_labels(plan: Plan) -> None:
    for column in plan.free:
        if column.numeric or len(column.counts) < 2:
            continue
        is_filtered = {column.name} & {*plan.layout.keep, *plan.layout.skip}
        for text in (
            () if is_filtered or len(column.counts) > thresholds.MOST_STATUSES else column.counts
        ):
            if means("inactive", text):
                plan.notes.append(
                    f"Rows whose {column.shown} is {quoted(text)} were read like the others. If "
                    f'they should not count, name them with skip = {{ {column.shown} = "..." }}.'
                )
        for name in plan.feed.label_names:
            is_unread = name not in plan.roles and name not in plan.layout.columns
            if is_unread and heading_rank(plan, name, column) >= SYNONYM:
                plan.notes.append(
                    f"The column {column.shown} looks like the {name}, and was not read. Read it "
                    f"with columns = {{ {name} = {column.shown} }}, or end this warning with "
                    f"columns = {{ {name} = [] }}."
                )
