"""When a schedule is due. `status` uses this, so it imports nothing heavy."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim

NIGHTLY = "0 2 * * *"


def due_after(cron: str, timezone: str, moment: datetime) -> datetime:
    """Return the first scheduled time after a moment, both in UTC."""
    return next(CronSim(cron, moment.astimezone(ZoneInfo(timezone)))).astimezone(UTC)
