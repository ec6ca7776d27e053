"""The columns that say whether a row's figure is one: its flags, and SDMX's action."""

from stocktake.contracts.config.layout import RecordedLayout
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


def find_flags(plan: Plan) -> tuple[tuple[int, CodeList], ...]:
    """Give every column of flags its role, and return their positions and code lists."""
    _skip_deletions(plan)
    found = plan.roles.get("flag", [])
    is_open = "flag" not in plan.layout.columns
    for column in plan.free:
        if _code_list(column) != "flag":
            is_flag = plan.layout.columns.get("flag") != []
        else:
            is_flag = is_open and heading_rank(plan, "flag", column) >= SYNONYM
        if is_flag:
            found = plan.roles["flag"] = [*found, column]
    # A database writes a column of booleans as "t" and "f", and that "f" is no forecast.
    return tuple((c.position, _code_list(c)) for c in found if "t" not in c.counts)


def _code_list(column: Column) -> CodeList:
    return _CODE_LISTS.get(fold(component(column.name)), "flag")


def _skip_deletions(plan: Plan) -> None:
    names = {component(column.name): column for column in plan.columns}
    action = names.get("ACTION")
    if not action or not {"STRUCTURE", "OBS_VALUE"} & names.keys():
        return
    if not isinstance(plan.layout, RecordedLayout):
        given = plan.layout.skip.get(action.name, [])
        patterns = list(dict.fromkeys([*given, DELETE, NO_OBSERVATION]))
        skip = plan.layout.skip | {action.name: patterns}
        plan.layout = plan.layout.model_copy(update={"skip": skip})
        if DELETE in action.counts:
            plan.notes.append(
                f'Rows whose ACTION is "{DELETE}" delete observations, and were not read as '
                "figures. If an earlier file gave those figures, check that they no longer count: "
                "deliver the whole table again under that file's name."
            )
