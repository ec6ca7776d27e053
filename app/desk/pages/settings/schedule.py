"""When the refresh runs by itself."""

import calendar
import re
from datetime import UTC, datetime
from itertools import islice
from zoneinfo import ZoneInfo

from cronsim import CronSim
from fastapi import APIRouter, Response

from stocktake.contracts.config.operation import Schedule
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import changing, options
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Form, Sent, Visit
from stocktake.warehouse.maintenance.status import status
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

OWN = "own"
# By the last three fields of a cron expression.
DAYS = {
    "* * *": "Every day",
    "* * 1-5": "Monday to Friday",
    **{f"* * {(at + 1) % 7}": f"Every {name}" for at, name in enumerate(calendar.day_name)},
    "1 * *": "On the first of each month",
    "15 * *": "On the 15th of each month",
}
RUNS_SHOWN = 3


def described(schedule: Schedule) -> str:
    days, time = _simply(schedule.cron)
    when = CronSim(schedule.cron, datetime.now(UTC)).explain()
    zone = options.time_zones().get(schedule.timezone, schedule.timezone)
    return f"{when if days == OWN else f'{DAYS[days]} at {time}'}, {zone}"


def _simply(cron: str) -> tuple[str, str]:
    """Return the days and the time of a schedule, or `OWN` if the form's list lacks it."""
    found = re.fullmatch(r"(\d+) (\d+) (.*)", " ".join(cron.split()))
    if not found or found[3] not in DAYS:
        return OWN, "02:00"
    return found[3], f"{int(found[2]):02}:{int(found[1]):02}"


@router.get("/schedule")
def schedule_page(visit: Visit) -> Response:
    schedule = visit.settings.schedule
    days, time = _simply(schedule.cron)
    return visit.page(
        "settings/schedule",
        schedule=schedule,
        described=described(schedule),
        runs=_next_runs(schedule),
        next_run=next(line for line in status(visit.folder).lines if line.item == "next run"),
        all_days=DAYS,
        days=days,
        time=time,
        zones={schedule.timezone: schedule.timezone} | options.time_zones(),
        shown=edits.shown(visit, "schedule"),
    )


@router.post("/schedule/preview")
def preview(visit: Visit, form: Form) -> Response:
    try:
        schedule = _schedule(form)
    except StocktakeError as error:
        return changing.no_effect(visit, error)
    return visit.part("settings/runs", described=described(schedule), runs=_next_runs(schedule))


@router.post("/schedule")
def save(visit: Visit, form: Form) -> Response:
    return changing.record(visit, form, lambda: _change(form))


def _next_runs(schedule: Schedule) -> list[datetime]:
    now = datetime.now(ZoneInfo(schedule.timezone))
    return list(islice(CronSim(schedule.cron, now), RUNS_SHOWN))


def _change(form: Sent) -> list[Request]:
    table = edits.seen(form).get("schedule", {})
    before, after = edits.valid(Schedule, table), _schedule(form)
    table = table | {name: value for name, value in after if value != getattr(before, name)}
    summary = f"Schedule: {described(after)} (was: {described(before)})"
    return edits.request(form, summary, schedule=table)


def _schedule(form: Sent) -> Schedule:
    cron = form.text("cron")
    if form.text("kind") != OWN:
        time = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", form.text("time"))
        if not time:
            raise StocktakeError("Give the time of day, such as 02:00.")
        cron = f"{int(time[2])} {int(time[1])} {options.chosen(form, 'days', DAYS, 'the days')}"
    return edits.valid(Schedule, {"cron": cron, "timezone": form.text("timezone")})
