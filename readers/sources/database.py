"""A query's result as a CSV file, which is then archived and read like any other."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from stocktake.contracts.config.remote import (
    Remote,
    password_variable,
    redact,
    scrub,
    split_password,
)
from stocktake.contracts.errors import SourceDown, Unreadable
from stocktake.readers.sources import engines
from stocktake.readers.sources.engines import EVER, BadQuery, Down, Query
from stocktake.readers.sources.output import Output

__all__ = ["extract", "redact"]

_FILE_SCHEMES = ("sqlite", "duckdb")


def extract(
    remote: Remote,
    to: Path,
    *,
    workspace: Path,
    source: str,
    latest: date | None,
    timezone: str = "UTC",
) -> date | None:
    """Run a source's query read-only, and stream its rows to `to`.

    `latest` is the start of the last period stored. Return the first day fetched, or None if all
    were. Moments that have a time zone are written in `timezone`, and so fall on its days.
    On `SourceDown` or `Unreadable`, no file is left.
    """
    address = remote.database or ""
    since = _first_day(remote.window_days, latest, timezone)
    # The first extract takes the same filter, so that an unsuitable query fails at once.
    first = None if remote.window_days is None else since or EVER
    job = Query(_bare(remote.query or ""), first, timezone)
    failure: SourceDown | Unreadable
    try:
        with Output.open(to) as output:
            _run(job, output, address, workspace, source)
        return since
    except Down as error:
        said = _sentence(scrub(str(error), address, source))
        hint = f" Set the password in {password_variable(source)}." * ("password" in said.lower())
        failure = SourceDown(f"The database {redact(address)} did not answer: {said}{hint}")
    except BadQuery as error:
        said = _sentence(scrub(str(error), address, source))
        hint = " With `window_days`, it must give a column of dates named period." * bool(job.since)
        failure = Unreadable(
            "query",
            f"The query could not be run in {redact(address)}: {said} "
            f"Check `database` and `query` in inventory.toml.{hint}",
        )
    raise failure  # Raised outside `except`, so no traceback shows the driver's error.


def _first_day(window_days: int | None, latest: date | None, timezone: str) -> date | None:
    if window_days is None or latest is None:
        return None
    # One sale mistyped into the future must not stop all fetching.
    today = datetime.now(ZoneInfo(timezone)).date()
    return max(min(latest, today), EVER) - timedelta(window_days)


def _run(job: Query, output: Output, address: str, workspace: Path, source: str) -> None:
    scheme, separator, rest = address.partition("://")
    engine = scheme.partition("+")[0].lower()
    if not separator:
        engines.from_file(job, output, workspace / address)
    elif engine in _FILE_SCHEMES:
        engines.from_file(job, output, workspace / rest.removeprefix("/").partition("?")[0])
    elif engine in ("postgresql", "postgres"):
        engines.from_postgresql(job, output, *split_password(f"postgresql://{rest}", source))
    else:
        engines.from_sqlalchemy(job, output, *split_password(address, source))


def _bare(query: str) -> str:
    """Drop a closing semicolon, so that the query can be put in brackets."""
    return re.sub(r";(?:\s|;|--[^\n']*$|/\*[^*']*\*/)*+\Z", "", query.strip(), flags=re.MULTILINE)


def _sentence(said: str) -> str:
    return " ".join(said.split())[:500].rstrip(".") + "."
