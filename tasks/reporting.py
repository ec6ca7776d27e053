"""The last task of a refresh: it sends notifications, and leaves two artifacts in Prefect."""

import re
from dataclasses import asdict, replace
from typing import Any

from prefect import State
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from stocktake.contracts.config.operation import Notify
from stocktake.pipeline.update import Summary
from stocktake.tasks import notifying
from stocktake.tasks.logs import log
from stocktake.tasks.refreshing import SourceCounts
from stocktake.tasks.step import done, step
from stocktake.warehouse.folder import Folder


@step("report")
def report(
    folder: Folder, notify: Notify, summary: Summary, counts: dict[str, SourceCounts]
) -> State[Any]:
    """The result is the summary, with a note for each notification that could not be sent."""
    if notify.email or notify.webhook:
        errors = notifying.of_failures(folder, notify, summary)
        summary = replace(summary, notes=[*summary.notes, *errors])
    outcome = (
        f"Snapshot {summary.snapshot or 'none'} ({summary.status}). New deliveries: "
        f"{summary.deliveries:,}. Open errors: {summary.errors:,}. Warnings: {summary.warnings:,}."
    )
    for note in summary.notes:
        log(note)
    failures = notifying.open_failures(folder) if summary.errors or summary.warnings else []
    listed = [
        f"- **{each['severity']}** {_escaped(each['message'])}"
        for each in failures[: notifying.LISTED]
    ]
    parts = [f"# {_escaped(folder.root.name)}", outcome, *map(_escaped, summary.notes), *listed]
    create_markdown_artifact("\n\n".join(parts), description=outcome)
    if rows := [{"source": source, **asdict(row)} for source, row in sorted(counts.items())]:
        create_table_artifact(rows, description="Files and figures by source")
    return done(outcome, summary)


def _escaped(text: str) -> str:
    """Escape text from a user's file, so that Markdown shows it as plain text."""
    return re.sub(r"([\\`*_\[\]<>&|#~!:@])", r"\\\1", " ".join(text.split()))
