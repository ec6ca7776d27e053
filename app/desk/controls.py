"""What can be done about an item, as the options of its form and as links to other pages."""

from dataclasses import dataclass

from stocktake.contracts.fixes import PageFix
from stocktake.desk import words
from stocktake.desk.visit import Row, Visitor
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.registry import all_parameters
from stocktake.pipeline.editing import parameter_rows
from stocktake.warehouse.events.history import History
from stocktake.warehouse.review.choices import Choice, choices
from stocktake.warehouse.review.own_fixes import own_fixes, parts_to_offer
from stocktake.warehouse.review.selection import Selection

PAGES = {
    "filling": "/settings/filling",
    "notation": "/settings/notation",
    "entry": "/enter",
    "changes": "/results/changes",
    "deliveries": "/deliveries",
}


@dataclass(frozen=True)
class Option:
    choice: Choice
    action: str  # The radio button's value, which has what the choice fixes: "reject?row=7".
    parameter: Parameter | None
    parts: dict[str, str]  # What that parameter's shares may go to.
    more: str  # The page on which it can be given years, a range or other labels.


@dataclass(frozen=True)
class Controls:
    options: list[Option]
    pages: list[tuple[str, str]]  # Titles and addresses.


def controls(visit: Visitor, history: History, failure: Row, scope: Selection) -> Controls:
    if failure["status"] != "open" or scope.is_gone:
        return Controls([], [])
    pages = [fix for fix in own_fixes(visit.db, history, failure) if fix["kind"] == "page"]
    return Controls(
        [_option(choice, failure) for choice in choices(visit.db, history, failure, scope)],
        [(fix["title"], _address(visit, fix, failure)) for fix in pages],
    )


def _option(choice: Choice, failure: Row) -> Option:
    fix = choice.fix
    action = words.link(choice.action, fix=fix and fix["name"], **choice.picks)
    if not fix or fix["kind"] == "setting":
        return Option(choice, action, None, {}, "")
    declared = all_parameters()[fix["name"]]
    more = _with_return("/factors/enter", failure, name=fix["name"], **fix["labels"])
    return Option(choice, action, declared, parts_to_offer(fix) if declared.over else {}, more)


def _with_return(path: str, failure: Row, /, **query: str) -> str:
    """Return the address of a form whose change is logged as a decision on this item."""
    name = failure["failure"]
    return words.link(path, **query, failure=name, back=f"/review/{name}")


def _address(visit: Visitor, fix: PageFix, failure: Row) -> str:
    about = fix["about"]
    if fix["topic"] == "reading":
        at = words.cell(failure)
        return words.link(f"/sources/delivery/{failure['delivery']}", sheet=failure["sheet"], at=at)
    if fix["topic"] in ("filling", "notation"):
        return _with_return(PAGES[fix["topic"]], failure, **about)
    if fix["topic"] != "parameter":
        return words.link(PAGES[fix["topic"]], **about)
    if "row" in about:
        row = parameter_rows(visit.folder).get((about["file"], int(about["row"])), {})
        name = about["name"] or row.get("name", "")
        if name in all_parameters():
            return _with_return("/factors/enter", failure, **about | {"name": name})
        return _with_return("/factors/remove", failure, **about)
    return words.link("/factors", name=about["name"])
