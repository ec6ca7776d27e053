"""The settings that say when and where the refresh runs. None changes a figure."""

import re
from datetime import UTC, datetime
from typing import Any, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from cronsim import CronSimError
from pydantic import Field, field_validator, model_validator

from stocktake.contracts.config.model import Settings
from stocktake.contracts.config.schedule import NIGHTLY, due_after

MAILBOX = re.compile(r"[^\s@<>,;]+@[^\s@<>,;]+")


class Schedule(Settings):
    """When `serve` and deployments run the refresh."""

    cron: str = NIGHTLY
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        fix = 'write the minute, hour, day, month and weekday, as "0 2 * * *" for 02:00 each day'
        if len(cron.split()) != 5:
            raise ValueError(fix)
        try:
            due_after(cron, "UTC", datetime.now(UTC))
        except (CronSimError, StopIteration):
            raise ValueError(fix) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f'there is no time zone "{timezone}". Write one such as "Africa/Windhoek" or "UTC"'
            ) from None
        return timezone


class Notify(Settings):
    """Who is notified of new failures and of failed runs."""

    email: list[str] = []
    smtp: str | None = None
    sender: str | None = None
    webhook: str | None = Field(default=None, repr=False)

    @field_validator("email", mode="before")
    @classmethod
    def _one_or_several(cls, email: Any) -> Any:
        return [email] if isinstance(email, str) else email

    @field_validator("email", "sender")
    @classmethod
    def _mailboxes(cls, given: str | list[str]) -> str | list[str]:
        if not all(map(MAILBOX.fullmatch, [given] if isinstance(given, str) else given)):
            raise ValueError('write each address by itself, as "steward@example.org"')
        return given

    @field_validator("smtp")
    @classmethod
    def _mail_server(cls, smtp: str) -> str:
        parts = urlsplit(smtp)
        if parts.scheme not in ("smtp", "smtps") or not parts.hostname or parts.port == 0:
            raise ValueError('write an address such as "smtp://user@mail.example.org:587"')
        if parts.password is not None:
            raise ValueError("put the password in the variable STOCKTAKE_SMTP_PASSWORD instead")
        return smtp

    @field_validator("webhook")
    @classmethod
    def _on_the_web(cls, webhook: str) -> str:
        if not re.fullmatch(r"https?://[^/\s]\S*", webhook):
            raise ValueError('write an address that starts with "https://" or "http://"')
        return webhook

    @model_validator(mode="after")
    def _mail_has_both_ends(self) -> Self:
        if bool(self.email) != bool(self.smtp):
            raise ValueError("`email` says who is told and `smtp` by which server; give both")
        return self


class Operation(Settings):
    """Top-level settings of `inventory.toml`."""

    schedule: Schedule = Schedule()
    notify: Notify = Notify()
    dask: str | None = None  # The address of a scheduler.

    @field_validator("dask")
    @classmethod
    def _scheduler(cls, dask: str) -> str:
        if not re.fullmatch(r"(tcp|tls)://[^/\s]+:\d+", dask):
            raise ValueError('write a Dask scheduler\'s address, as "tcp://dask.example.org:8786"')
        return dask
