"""What `stocktake status` reports. It waits for no lock, writes nothing, and imports little."""

import tomllib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSimError

from stocktake.contracts.config.schedule import NIGHTLY, due_after
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import counted
from stocktake.warehouse.events import log
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.publish import checksums, rescue
from stocktake.warehouse.query import is_clean, one, reading, records

GRACE = timedelta(hours=1)  # How late a scheduled run may start before it counts as missed.
REPAIR = "The next refresh repairs it."


@dataclass(frozen=True)
class StatusItem:
    """One line of the status, such as the last run or a source."""

    item: str
    state: str
    time: datetime | None = None
    detail: str = ""
    source: str | None = None
    is_broken: bool = False  # A problem for whoever runs Stocktake, not for a steward.


@dataclass(frozen=True)
class Status:
    lines: list[StatusItem]
    errors: int  # How many are open.
    zone: ZoneInfo


def status(folder: Folder, now: datetime | None = None) -> Status:
    now = now or datetime.now(UTC)
    events = log.read(folder)
    run = next((event.body for event in reversed(events) if event.kind == "run"), {})
    is_edited = bool(run) and _modified(folder.settings) > _time(run["started_at"])
    settings = _checked_settings(folder) if is_edited else _settings(folder, now)
    is_readable, warehouse = _warehouse(folder, expected=bool(run))
    failures = _open_failures(folder) if is_readable else []
    errors = sum(each["count"] for each in failures if each["severity"] == "error")
    last = _last_run(folder, run, is_readable)
    lines = [last, _next_run(folder, settings, last, now), warehouse]
    if is_readable:
        warnings = sum(each["count"] for each in failures) - errors
        with reading(folder) as db:
            state = "provisional" if errors and not is_clean(db) else "clean"
        lines.append(
            StatusItem("failures", state, detail=_open_items(errors, warnings) or "none open")
        )
    lines += _sources(settings, events, failures)
    lines += [
        StatusItem("set aside", "kept", _modified(path), path.relative_to(folder.root).as_posix())
        for path in sorted(rescue.aside_folder(folder).glob("*.duckdb"))
    ]
    return Status(lines, errors, ZoneInfo(_schedule(settings)[1]))


def last_published(folder: Folder) -> datetime | None:
    """Return the start time of the last refresh that published."""
    try:
        with reading(folder) as db:
            started = one(db, "SELECT max(started_at) FROM runs WHERE status = 'completed'")
    except StocktakeError:
        return None
    return started.replace(tzinfo=UTC) if started else None


def expect_runs(folder: Folder) -> None:
    """Note that the workspace is on a schedule, so that `status` reports a run that is missed."""
    folder.store.mkdir(exist_ok=True)
    _scheduled(folder).touch()


def _scheduled(folder: Folder) -> Path:
    return folder.store / "scheduled"


def _settings(folder: Folder, now: datetime) -> dict[str, Any]:
    """Read the schedule and the sources quickly, without validating the whole file.

    If anything looks wrong, use the full loader, which is slow to import but explains the error.
    """
    try:
        settings = tomllib.loads(folder.settings.read_text(encoding="utf-8-sig"))
        due_after(*_schedule(settings), now)
        if {*settings.get("schedule", ())} <= {"cron", "timezone"}:
            return settings | {"sources": dict(settings.get("sources", {}))}
    except (ValueError, TypeError, KeyError, AttributeError, OSError, StopIteration, CronSimError):
        pass
    return _checked_settings(folder)


def _checked_settings(folder: Folder) -> dict[str, Any]:
    """Load the settings as a refresh would, so that a typo is found before tonight."""
    from stocktake.contracts.config.loading import load_settings

    return load_settings(folder.settings).model_dump(include={"schedule", "sources"})


def _schedule(settings: dict[str, Any]) -> tuple[str, str]:
    schedule = settings.get("schedule", {})
    return schedule.get("cron", NIGHTLY), schedule.get("timezone", "UTC")


def _last_run(folder: Folder, run: dict[str, Any], is_readable: bool) -> StatusItem:
    if not run:
        return StatusItem("last run", "none", detail="Run `stocktake refresh`.")
    started = _time(run["started_at"])
    if run["status"] == "failed":
        return StatusItem("last run", "failed", started, run["message"], is_broken=True)
    published = last_published(folder) if is_readable else started
    if run["status"] == "completed" and published and published >= started:
        detail = f"snapshot {run['snapshot'] or 'none'}; new deliveries: {run['deliveries']:,}"
        return StatusItem("last run", "completed", started, detail)
    if _is_locked(folder):
        return StatusItem("last run", "running", started)
    detail = "It was stopped before it published. The next refresh finishes its work."
    return StatusItem("last run", "interrupted", started, detail, is_broken=True)


def _next_run(
    folder: Folder, settings: dict[str, Any], last: StatusItem, now: datetime
) -> StatusItem:
    cron, timezone = _schedule(settings)
    if last.time and last.state != "running" and _scheduled(folder).exists():
        due = due_after(cron, timezone, last.time)
        if due + GRACE < now:
            detail = "It never started. Check that `stocktake serve` or a worker is running."
            return StatusItem("next run", "overdue", due, detail, is_broken=True)
    detail = f'"{cron}" in {timezone}'
    if _scheduled(folder).exists():
        return StatusItem("next run", "scheduled", due_after(cron, timezone, now), detail)
    detail += ", once `stocktake serve` or `stocktake deploy` is run"
    return StatusItem("next run", "not served", due_after(cron, timezone, now), detail)


def _warehouse(folder: Folder, expected: bool) -> tuple[bool, StatusItem]:
    """Return whether `store/current.duckdb` is intact, and the status of `warehouse.duckdb`."""
    ours = checksums.ours(folder)
    if not ours and not folder.current.exists():
        return False, StatusItem("warehouse", "none", is_broken=expected and not _is_locked(folder))
    current = checksums.checksum(folder.current)
    try:
        published = checksums.checksum(folder.published)
    except PermissionError:
        published = "locked"
    ours += checksums.ours(folder)  # A refresh may have published meanwhile.
    if current not in ours:
        state, detail = "damaged", f"store/current.duckdb is lost or damaged. {REPAIR}"
    elif not published:
        state, detail = "missing", f"warehouse.duckdb is gone. {REPAIR}"
    elif rescue.log_of(folder.published).exists():
        state, detail = "changed", f"warehouse.duckdb.wal shows that it was written to. {REPAIR}"
    elif published == "locked":
        state, detail = "locked", "warehouse.duckdb cannot be read. Close what has it open."
    elif published not in ours:
        state, detail = "changed", f"warehouse.duckdb was written to or damaged. {REPAIR}"
    elif published != current and not _is_locked(folder):
        state, detail = "behind", f"warehouse.duckdb has earlier figures. {REPAIR}"
    else:
        return True, StatusItem("warehouse", "ok", _modified(folder.published))
    return current in ours, StatusItem("warehouse", state, detail=detail, is_broken=True)


def _open_failures(folder: Folder) -> list[dict[str, Any]]:
    query = """SELECT source, severity, rule, count(*) AS count FROM failures
        WHERE status = 'open' GROUP BY ALL"""
    with reading(folder) as db:
        return records(db, query)


def _sources(
    settings: dict[str, Any], events: list[log.Event], failures: list[dict[str, Any]]
) -> list[StatusItem]:
    latest = {event.body["source"]: event for event in events if event.kind == "arrival"}
    failing = {each["source"] for each in failures if each["source"]}
    lines = []
    for name in sorted({*latest, *settings["sources"], *failing}):
        own = [each for each in failures if each["source"] == name]
        errors = sum(each["count"] for each in own if each["severity"] == "error")
        arrival = latest.get(name)
        if any(each["rule"] == "source_down" for each in own):
            state = "down"
        elif any("overdue" in each["rule"] for each in own):
            state = "overdue"
        else:
            state = "errors" if errors else "ok" if arrival else "nothing yet"
        counted = _open_items(errors, sum(each["count"] for each in own) - errors)
        detail = "; ".join(filter(None, [arrival.body["file"] if arrival else "", counted]))
        lines.append(
            StatusItem("source", state, _time(arrival.at) if arrival else None, detail, name)
        )
    return lines


def _is_locked(folder: Folder) -> bool:
    """Tell whether a refresh or a decision is under way."""
    from filelock import FileLock, Timeout

    if not (folder.store / "lock").exists():
        return False
    try:
        with FileLock(folder.store / "lock", blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # A user without write permission cannot test the lock.
        return False


def _open_items(errors: int, warnings: int) -> str:
    counts = ((errors, "error"), (warnings, "warning"))
    return ", ".join(counted(count, name) for count, name in counts if count)


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def _modified(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC)
