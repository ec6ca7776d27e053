"""Working out a table's plan, step by step."""

from stocktake.contracts.coded import distinct
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.across import find_across
from stocktake.readers.layouts.detect.columns.measures import find_measures, given_figures
from stocktake.readers.layouts.detect.columns.plan import SIDE_ROLES, Plan
from stocktake.readers.layouts.detect.columns.sections import section_column
from stocktake.readers.layouts.detect.columns.stubs import find_stubs, heading_rank
from stocktake.readers.layouts.detect.columns.titles import fill_constants, fill_units
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.tables.header import describe
from stocktake.readers.layouts.detect.words.headings import SYNONYM, TIME_ROLES, is_other, means
from stocktake.readers.layouts.resolved import SECTION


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
    plan.columns += section_column(plan)
    given = given_figures(plan)
    find_stubs(plan, {figures.column for figures in given})
    if not find_across(plan, given):
        find_measures(plan, given_figures(plan))
    _unnamed_labels(plan)
    fill_constants(plan)
    fill_units(plan)
    _note_unread_labels(plan)
    return plan


def _unnamed_labels(plan: Plan) -> None:
    """Read an unused text column as a required label or the region, if rows repeat without it."""
    free = [c for c in plan.free if not c.numeric and len(c.counts) > 1]
    free = [c for c in free if not c.name or (c is plan.columns[0] and not is_other(c.name, ""))]
    free.sort(key=lambda column: column.position == SECTION)
    wanted = [label.name for label in plan.feed.labels if label.required and not label.vocabulary]
    for role in (*wanted, *(name for name in plan.feed.label_names if name == "region")):
        if free and plan.is_open(role) and (role in wanted or not free[0].name) and _repeats(plan):
            column = free.pop(0)
            plan.roles[role] = [column]
            example = quoted(next(iter(column.counts)))
            plan.notes.append(
                f"The names in {column.shown}, such as {example}, were read as the {role}. "
                "The setting columns says so."
            )


def _repeats(plan: Plan) -> bool:
    """Say whether rows are alike in all the columns that are read."""
    cells = [column.cells for columns in plan.roles.values() for column in columns]
    size = len(plan.columns[0].cells)
    return len(distinct(cells, size)[1]) < size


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
                    f"Rows whose {column.shown} is {quoted(text)} were read like the others. Leave "
                    f"them out with skip = {{ {column.shown} = {quoted(text)} }}."
                )
        for name in plan.feed.label_names:
            is_unread = name not in plan.roles and name not in plan.layout.columns
            if is_unread and heading_rank(plan, name, column) >= SYNONYM:
                plan.notes.append(
                    f"The column {column.shown} looks like the {name}, and was not read. Read it "
                    f"with columns = {{ {name} = {column.shown} }}, or end this warning with "
                    f"columns = {{ {name} = [] }}."
                )
