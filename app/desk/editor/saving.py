"""Turning the last step of an editing into one decision."""

import tomllib

from stocktake.adding.draft import Draft, Table, as_source
from stocktake.adding.wording import what_changed
from stocktake.contracts.decoding import read_text
from stocktake.contracts.edits import NewFile, SettingEdit
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.desk.editor.drafts import Step
from stocktake.desk.visit import Visitor
from stocktake.pipeline.trial import Trial
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.raw import archive
from stocktake.warehouse.review.confirming import confirmation
from stocktake.warehouse.review.decisions import Request

MOST_SAID = 4  # Changes in a summary. The decision keeps them all as its edits.


def written(visit: Visitor, source: str) -> Table | None:
    """Return a source's table as inventory.toml has it now. No page may show it whole."""
    tables: dict[str, Table] = tomllib.loads(read_text(visit.folder.settings)).get("sources", {})
    return tables.get(source)


def settled(step: Step) -> Table:
    """Return a new source's table with what was worked out, which later editions must match."""
    if not step.is_new:
        return step.table
    draft = Draft(step.path, step.table, has_files=False, name=step.file)
    try:
        draft.work_out()
    except Unreadable:
        return step.table
    return draft.table


def changes(step: Step) -> list[str]:
    return what_changed({"feed": step.feed.name} | (step.old or {}), step.table)


def other_files(visit: Visitor, step: Step) -> list[Delivery]:
    """Return the source's other stored files that were read by other settings than these."""
    history, withdrawn = visit.history, visit.history.withdrawn
    layout = as_source(step.table).layout.model_dump(mode="json", exclude_defaults=True)
    return [
        each
        for number, each in history.deliveries.items()
        if (each.source, each.feed) == (step.source, step.feed.name)
        and number not in (step.delivery, *withdrawn)
        and history.readings.get(number, {}).get("given") != layout
    ]


def request(visit: Visitor, step: Step, trial: Trial, others: list[Delivery]) -> Request:
    """Return the decision that saves the table, reads the files and confirms this one's reading."""
    if "layout" not in trial.reading:
        raise StocktakeError("Nothing was changed. The file cannot be read yet.")
    _refuse_if_changed(visit, step)
    is_named = "feed" in (step.old or {}) or step.source != step.feed.name
    new = {name: value for name, value in step.table.items() if name != "feed" or is_named}
    edit = SettingEdit(("sources", step.source), step.old, new or None)
    files = [NewFile(step.source, step.path, step.file)]
    for each in others:
        if not (path := archive.original(visit.folder, each.sha256)).exists():
            raise StocktakeError(f"Nothing was changed. The original of {each.file} is lost.")
        files.append(NewFile(step.source, path, each.file))
    said = changes(step)
    summary = [f"Confirmed the reading of {step.file} from {step.source}", *said[:MOST_SAID]]
    summary += [f"And {len(said) - MOST_SAID:,} more changes"] * (len(said) > MOST_SAID)
    if step.is_new:
        summary = [f"Added the source {step.source}, and confirmed the reading of {step.file}"]
    return Request(
        "change",
        edits=(edit,),
        files=tuple(files),
        confirms={step.source: confirmation(trial.evidence, archive.sha256_of(step.path))},
        summary=". ".join(summary) + ".",
    )


def _refuse_if_changed(visit: Visitor, step: Step) -> None:
    """Any change of the source, and not only of the same setting, may give other sums."""
    if written(visit, step.source) == step.old:
        return
    first = "It was changed in the workspace's files"
    for event in visit.history.of("decision")[step.decisions :]:
        body = event.body
        paths = (edit.get("path", [])[:2] for edit in body.get("edits", ()))
        if ["sources", step.source] in paths:
            first = f"{body['who']} was first (decision {body['decision']}: {body['reason']})"
    raise StocktakeError(
        f"Nothing was changed, since {step.source} is no longer as you saw it. {first}. Open it "
        "again under Sources."
    )
