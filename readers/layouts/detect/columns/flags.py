"""The columns that say whether a row's figure is one: its flags, and SDMX's action."""

from stocktake.contracts.parsing.marks import CodeList
from stocktake.readers.formats.sdmx import DELETE, NO_OBSERVATION, component
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.columns.stubs import heading_rank
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import SYNONYM, fold

_CODE_LISTS: dict[str, CodeList] = {
    "obs status": "obs_status",
    "obs flag": "obs_status",
    "conf status": "conf_status",
    "obs conf": "conf_status",
}
_DELETIONS = (
    f'Rows whose ACTION is "{DELETE}" delete observations, and were not read as figures. Figures '
    "that another file gave for them still count: withdraw that file, and deliver the whole table."
)


def find_flags(plan: Plan) -> None:
    """Give every column of flags its role, and skip the rows that SDMX deletes."""
    for action in (column for column in plan.columns if _is_action(plan, column)):
        _skip_deletions(plan, action)
    found = plan.roles.get("flag", [])
    given = plan.layout.columns.get("flag")
    for column in plan.free:
        is_standard = _code_list(column) != "flag" and given != []
        is_named = given is None and heading_rank(plan, "flag", column) >= SYNONYM
        if is_standard or is_named or _is_action(plan, column):
            found = plan.roles["flag"] = [*found, column]


def flag_columns(plan: Plan) -> tuple[tuple[int, CodeList], ...]:
    """Return the position and the code list of each column of flags."""
    found = plan.roles.get("flag", [])
    # A database writes a column of booleans as "t" and "f", and that "f" is no forecast.
    flags = [c for c in found if "t" not in c.counts and not _is_action(plan, c)]
    return tuple((column.position, _code_list(column)) for column in flags)


def _code_list(column: Column) -> CodeList:
    return _CODE_LISTS.get(fold(component(column.name)), "flag")


def _is_action(plan: Plan, column: Column) -> bool:
    names = (component(other.name) for other in plan.columns)
    return component(column.name) == "ACTION" and "OBS_VALUE" in names


def _skip_deletions(plan: Plan, action: Column) -> None:
    given = plan.layout.skip.get(action.name, [])
    skip = {action.name: list(dict.fromkeys([*given, DELETE, NO_OBSERVATION]))}
    plan.layout = plan.layout.model_copy(update={"skip": plan.layout.skip | skip})
    if DELETE in action.counts:
        plan.notes.append(_DELETIONS)
