"""What a refresh leaves for people: its summary in Prefect, and notifications."""

import re
from dataclasses import replace

from prefect.artifacts import create_markdown_artifact

from stocktake.contracts.config.operation import Notify
from stocktake.pipeline.update import Summary
from stocktake.tasks import notifying
from stocktake.tasks.logs import log
from stocktake.tasks.refreshing import step
from stocktake.warehouse.folder import Folder


def _report(folder: Folder, notify: Notify, summary: Summary) -> Summary:
    """Return the summary, with a note for each notification that could not be sent."""
    if notify.email or notify.webhook:
        faults = notifying.of_failures(folder, notify, summary)
        summary = replace(summary, notes=[*summary.notes, *faults])
    outcome = (
        f"Snapshot {summary.snapshot or 'none'} ({summary.status}). New deliveries: "
        f"{summary.deliveries:,}. Open errors: {summary.errors:,}. Warnings: {summary.warnings:,}."
    )
    for line in (*summary.notes, outcome):
        log(line)
    failures = notifying.open_failures(folder) if summary.errors or summary.warnings else []
    listed = [
        f"- **{each['severity']}** {_inert(each['message'])}"
        for each in failures[: notifying.LISTED]
    ]
    parts = [f"# {_inert(folder.root.name)}", outcome, *map(_inert, summary.notes), *listed]
    create_markdown_artifact("\n\n".join(parts), description=outcome)
    return summary


def _inert(text: str) -> str:
    """Return text from a file as Markdown that shows it, and does nothing else."""
    return re.sub(r"([\\`*_\[\]<>&|#~!:@])", r"\\\1", " ".join(text.split()))


report = step(_report)
