"""How a form carries the settings that its author saw, and asks for others in their place."""

from typing import Any, TypeVar

from pydantic import ValidationError

from stocktake.contracts.config.model import Settings
from stocktake.contracts.edits import SettingEdit, from_json, to_json
from stocktake.contracts.errors import StocktakeError
from stocktake.desk.visit import Sent, Visitor
from stocktake.pipeline.editing import stated
from stocktake.warehouse.review.decisions import Request

Kind = TypeVar("Kind", bound=Settings)

REMOVE = "remove"  # The choice that takes an entry out.
SAME = "This is what is in force already."


def shown(visit: Visitor, *names: str) -> str:
    """Return some top-level settings as they stand, for a form's hidden field `shown`."""
    now = stated(visit.folder)
    return to_json(SettingEdit((name,), now.get(name), None) for name in names)


def seen(form: Sent) -> dict[str, Any]:
    """Return the settings that were stated when a form was shown."""
    edits = (edit for edit in from_json(form.text("shown")) if isinstance(edit, SettingEdit))
    return {".".join(edit.path): edit.old for edit in edits if edit.old is not None}


def valid(kind: type[Kind], table: object) -> Kind:
    """Return a table of settings as its model, or refuse it in the model's own words."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise StocktakeError(f"{fault[:1].upper()}{fault[1:]}.") from None


def request(form: Sent, summary: str, **settings: Any) -> list[Request]:
    """Ask for new values of top-level settings. An empty one is removed."""
    old = seen(form)
    edits = tuple(
        SettingEdit((name,), old.get(name), new or None)
        for name, new in settings.items()
        if (new or None) != (old.get(name) or None)
    )
    if not edits:
        raise StocktakeError(SAME)
    return [Request("change", form.text("failure"), edits=edits, summary=summary)]
