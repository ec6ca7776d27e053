"""Finding what is new at a source, archiving it, and recording it in the event log."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date

from stocktake.contracts.config.settings import Inventory, Source
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.problem import InputProblem
from stocktake.readers import limits
from stocktake.readers.sources.inbox import is_clutter, list_inbox
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.raw import archive
from stocktake.warehouse.raw.names import Names

# A file's signature is trusted only if it was this old when the file was hashed: a clock's tick
# can hide a second write.
UNCHANGED_NS = 2_000_000_000
LARGE_BYTES, MANY_FILES = 100 << 20, 1000  # Each is about a second of archiving.

Seen = dict[str, tuple[list[int], str]]


@dataclass
class Collected:
    """What one source has now. The deliveries are archived, and not yet numbered."""

    source: str
    found: list[Delivery] = field(default_factory=list)
    problems: list[InputProblem] = field(default_factory=list)
    seen: Seen = field(default_factory=dict)


def collect_inbox(
    folder: Folder, name: str, source: Source, progress: Progress = quiet
) -> Collected:
    """Archive the files in a source's inbox. One that is being written is left for next time."""
    collected = Collected(name)
    inbox = folder.inbox / name
    try:
        files = list_inbox(inbox) if inbox.is_dir() else []
    except Unreadable as error:
        return failed(name, error.rule, error)
    seen = _seen(folder).get(name, {}) if files else {}
    for count, path in enumerate(files, 1):
        file = _printable(path.relative_to(inbox).as_posix())
        try:
            signature = archive.signature(path)
            known, sha256 = seen.get(file, ([], ""))
            is_old = time.time_ns() - signature[2] > UNCHANGED_NS
            if known != signature or not archive.original(folder, sha256).exists():
                limits.check_bytes(signature[0], limits.FILE_BYTES, "It")
                if signature[0] > LARGE_BYTES or count % MANY_FILES == 0:
                    progress(f"{name}: archiving {file} ({count:,} of {len(files):,})")
                sha256 = archive.copy_in(folder, path) or ""
        except Unreadable as error:
            message = f"{file} was neither archived nor read. {error}"
            collected.problems.append(InputProblem(error.rule, "error", message, file=file))
            continue
        except OSError as error:
            if error.filename != str(path):
                raise
            message = f"{file} cannot be opened: {error.strerror}. Check who may read it."
            collected.problems.append(InputProblem("unopened_file", "error", message, file=file))
            continue
        if not sha256:
            message = f"{file} changed while it was being read. It is left for the next refresh."
            collected.problems.append(InputProblem("changing_file", "warning", message, file=file))
            continue
        if is_old:
            collected.seen[file] = (signature, sha256)
        collected.found.append(Delivery(0, name, source.feed, file, sha256, 0))
    return collected


def collect_remote(
    folder: Folder,
    name: str,
    source: Source,
    last: Delivery | None,
    latest: date | None,
    timezone: str,
) -> Collected:
    """Archive an extract of a source's database or URL. `SourceDown` is worth another try."""
    draft = folder.scratch / f"extract-{os.urandom(8).hex()}"
    extract = Delivery(0, name, source.feed, "extract.csv", "", 0, origin="database")
    try:
        if source.database:
            from stocktake.readers.sources import database

            since = database.extract(
                source, draft, workspace=folder.root, source=name, latest=latest, timezone=timezone
            )
            extract = replace(extract, since=since.isoformat() if since else None)
        else:
            from stocktake.readers.sources.url import download

            validators = download(source, draft, known=last.validators if last else {}, source=name)
            if validators is None:
                return Collected(name, found=[last] if last else [])
            extract = replace(extract, origin="url", file=validators["name"], validators=validators)
    except Unreadable as error:
        return failed(name, error.rule, error)
    return Collected(name, found=[replace(extract, sha256=archive.move_in(folder, draft))])


def failed(name: str, rule: str, error: Exception) -> Collected:
    message = f"The source {name} gave nothing. {error} Its earlier figures still count."
    return Collected(name, problems=[InputProblem(rule, "error", message)])


def register(
    folder: Folder,
    history: History,
    settings: Inventory,
    collected: list[Collected],
    is_revised: Callable[[Delivery], bool],
) -> list[Delivery]:
    """Record the new deliveries in the event log, as one round, and return them.

    `is_revised` tells whether later deliveries have replaced any of a delivery's figures.
    """
    present: dict[str, set[str]] = defaultdict(set)
    for each in collected:
        present[each.source].update(found.name for found in each.found)
        present[each.source].update(f"inbox/{problem.file}" for problem in each.problems)
    unlisted = {each.source for each in collected for p in each.problems if p.rule == "inbox"}
    delivering = {d.source for d in history.deliveries.values()} & set(settings.all_sources)
    names = {s: Names(history, s, present[s]) for s in sorted(delivering.union(present))}
    this_round = 1 + max((d.round for d in history.deliveries.values()), default=0)
    new: list[Delivery] = []
    copies = []
    for found in (found for each in collected for found in each.found):
        number = len(history.deliveries) + len(new) + 1
        numbered = replace(found, delivery=number, round=this_round)
        result = names[found.source].classify(numbered, is_revised)
        if isinstance(result, Delivery):
            new.append(result)
        elif result:
            copies.append(result)
    history.add(folder, "arrival", *map(asdict, new))
    history.add(folder, "copy", *copies)
    history.add(
        folder, "inbox", *(c for s in names if s not in unlisted for c in names[s].changes())
    )

    problems = [{"source": c.source, **asdict(p)} for c in collected for p in c.problems]
    problems += [{"source": None, **asdict(p)} for p in _strays(folder, history, settings)]
    if problems != history.last("notices").get("problems", []):
        history.add(folder, "notices", {"problems": problems})
    seen = {each.source: each.seen for each in collected if each.seen}
    folder.write(folder.store / "seen.json", json.dumps(seen).encode())
    return new


def _printable(name: str) -> str:
    """Return a file's name as valid text, whatever bytes an old system wrote it in."""
    return os.fsencode(name).decode(errors="backslashreplace")


def _seen(folder: Folder) -> dict[str, Seen]:
    """Return the hashes of unchanged files. This is only a cache, so a damaged one is ignored."""
    try:
        return dict(json.loads((folder.store / "seen.json").read_bytes()))
    except (OSError, ValueError):
        return {}


def _strays(folder: Folder, history: History, settings: Inventory) -> list[InputProblem]:
    """Name the files that no source reads, and the sources that have lost their settings."""
    sources = settings.all_sources
    counted = history.deliveries.keys() - history.withdrawn
    retired = {history.deliveries[number].source for number in counted} - set(sources)
    problems = [
        InputProblem(
            "retired_source",
            "warning",
            f"The source {name} is no longer in inventory.toml. Its figures still count, and its "
            "inbox is not read. Put its settings back, or withdraw its deliveries.",
            value=name,
        )
        for name in sorted(retired)
    ]
    entries = sorted(folder.inbox.iterdir()) if folder.inbox.is_dir() else []
    for entry in entries:
        if entry.name in sources or entry.name in retired or is_clutter(entry.name):
            continue
        with suppress(Unreadable):
            if entry.is_dir() and not list_inbox(entry):
                continue
        file = f"inbox/{_printable(entry.name)}"
        message = (
            f"{file} belongs to no source, so it was not read. Move files to a folder such as "
            "inbox/fuel_sales/, or give them a source with `stocktake add`."
        )
        problems.append(InputProblem("stray_file", "error", message, file=file))
    return problems
