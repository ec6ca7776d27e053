"""The first update with another version of Stocktake: finding what that version would change.

The result is one `version` event. Its `changes` are the files that this version reads differently.
Those keep their figures until a steward chooses. Its `moved` are the failures about figures that
changed for any other reason, such as a corrected equation or default; see `moved.py`.
Its `evidence` is for the deliveries that are read as before, and were stored with none.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from stocktake.contracts.config.calculation import Calculation
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.folder import Folder, Progress
from stocktake.warehouse.review.failure import identify
from stocktake.warehouse.staging import kept
from stocktake.warehouse.version import code_version

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.warehouse.staging.comparing import Difference


def record_version(
    folder: Folder,
    history: History,
    settings: Calculation,
    parameters: Callable[[], "pd.DataFrame"],
    progress: Progress,
) -> None:
    """Compare this version with the last one that was used here, unless they are the same."""
    if history.last("version").get("code") == code_version():
        return
    compared, moved = _read_again(folder, history, progress), []
    changes = _changes(folder, history, [each for each in compared if not each.is_same])
    lacking = {number for number, rows in history.evidence.items() if not rows}
    evidence = {
        str(each.reading["delivery"]): each.reading["evidence"]
        for each in compared
        if each.is_same and each.reading["delivery"] in lacking
    }
    if history.of("snapshot"):
        from stocktake.pipeline.moved import moved_figures

        progress("Checking whether this version gives the last snapshot's figures")
        moved = [vars(each) for each in moved_figures(folder, history, settings, parameters())]
    body = {"code": code_version(), "changes": changes, "moved": moved, "evidence": evidence}
    history.add(folder, "version", body)


def _read_again(folder: Folder, history: History, progress: Progress) -> list["Difference"]:
    older = [
        number
        for number, reading in history.readings.items()
        if "layout" in reading and reading.get("code") != code_version()
    ]
    if not older:
        return []
    from stocktake.warehouse.staging.comparing import differences

    progress("Checking whether this version reads the stored files as before")
    return list(differences(folder, history, older, folder.scratch, progress))


def _changes(folder: Folder, history: History, different: list["Difference"]) -> list[Body]:
    """Return one change for each file, which covers all its editions that differ."""
    by_file: dict[tuple[str, str, str], list[Difference]] = defaultdict(list)
    for difference in different:
        delivery = history.deliveries[difference.reading["delivery"]]
        by_file[delivery.source, delivery.feed, delivery.lineage].append(difference)
    changes, offered = [], set()
    for (source, _, _), editions in by_file.items():
        readings = [each.reading for each in editions if "batches" in each.reading]
        offered |= {digest for reading in readings for digest in reading["batches"]}
        described = [
            {
                "delivery": each.reading["delivery"],
                "refusal": each.reading.get("failure"),
                "cells": each.cells,
                "examples": each.examples,
                "amounts": each.amounts,
            }
            for each in sorted(editions, key=lambda each: each.reading["delivery"])
        ]
        # An item that was decided stays so through later upgrades that read the file alike.
        what = [e | {"refusal": bool(e["refusal"])} for e in described]
        name = identify(source, "reading_changed", what)
        changes.append({"failure": name, "editions": described, "readings": readings})
    for digest in offered:
        kept.keep(folder, digest)
    return changes
