"""Downloading a source's file, unless it has not changed."""

import hashlib
import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

import httpx

from stocktake.contracts.config.remote import (
    Remote,
    password_variable,
    redact,
    scrub,
    split_password,
)
from stocktake.contracts.errors import SourceDown, Unreadable
from stocktake.readers import limits
from stocktake.readers.sources.output import Output

CONNECT_SECONDS = 30
SILENCE_SECONDS = 120
TOTAL_SECONDS = 3600
WAITING_SECONDS = 300  # In all, where the server asks for pauses with Retry-After.

_CONDITIONS = {"etag": "If-None-Match", "last_modified": "If-Modified-Since"}
_PASSING = (202, 408, 425, 429)  # And every 5xx status.
_LOGGERS = ("httpx", "httpcore.http11")


def download(
    remote: Remote, to: Path, *, known: dict[str, str], source: str = ""
) -> dict[str, str] | None:
    """Save a source's URL to `to`, or return None if it has not changed since `known`.

    The pages of a reply are saved as one file. The result is the next call's `known`. It is safe to
    store, and has the file's "name". `source` names the password in the environment.
    On `SourceDown` or `Unreadable`, no file is left.
    """
    written = remote.url or ""
    shown = redact(written)
    failure: SourceDown | Unreadable
    try:
        with _unlogged():
            return _fetch(*split_password(written, source), to, known, shown)
    except httpx.HTTPStatusError as error:
        failure = _refusal(error.response.status_code, shown, source)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
        failure = Unreadable("url", f"{shown} is no valid address, or leads to none. Check `url`.")
    except httpx.TooManyRedirects:
        failure = Unreadable("url", f"{shown} redirects without end. Check `url`.")
    except httpx.TimeoutException:
        failure = SourceDown(f"{shown} took too long to answer.")
    except httpx.HTTPError as error:
        said = scrub(str(error), written, source).rstrip(".")
        failure = SourceDown(f"{shown} could not be fetched whole: {said}.")
    raise failure  # Raised outside `except`, so no traceback shows the client's error.


def _fetch(
    address: str, password: str | None, to: Path, known: dict[str, str], shown: str
) -> dict[str, str] | None:
    url = httpx.URL(address)
    auth = httpx.BasicAuth(url.username, password or "") if url.username else None
    url = url.copy_with(userinfo=b"")
    # What was known of another address says nothing of this one.
    place = hashlib.sha256(str(url).encode()).hexdigest()[:16]
    known = known if known.get("address", place) == place else {}
    conditions = {header: known[key] for key, header in _CONDITIONS.items() if known.get(key)}
    with httpx.Client(
        headers={"User-Agent": "stocktake", "Accept-Encoding": "identity"},
        timeout=httpx.Timeout(SILENCE_SECONDS, connect=CONNECT_SECONDS),
        follow_redirects=True,
    ) as client:
        session = _Session(client, auth, shown)
        first = session.get(url, to, conditions)
        if first.status_code == 304:
            return None
        from stocktake.readers.sources.paging import join_pages  # It loads the readers.

        if "Authorization" not in first.request.headers:  # A redirect left the password's server.
            session.auth = None
        try:
            is_paged = join_pages(first, to, client, session.get, shown)
        except BaseException:
            to.unlink(missing_ok=True)
            raise
    # A first page that has not changed says nothing of the others.
    validators = {} if is_paged else _validators(first.headers)
    return {"name": _name(first, url), "address": place, **validators}


class _Session:
    """The requests of one download, which share its limits on time."""

    def __init__(self, client: httpx.Client, auth: httpx.Auth | None, shown: str) -> None:
        self.auth = auth
        self._client, self._shown = client, shown
        self._deadline = time.monotonic() + TOTAL_SECONDS
        self._waited = 0.0

    def get(
        self, url: httpx.URL, to: Path, conditions: dict[str, str] | None = None
    ) -> httpx.Response:
        """Save a body, after any pauses that the server asks for."""
        while True:
            with self._client.stream("GET", url, auth=self.auth, headers=conditions) as response:
                status = response.status_code
                if status == 304 and conditions:
                    return response
                if status in (200, 203):
                    _save(response, to, self._deadline)
                    return response
            pause = _retry_after(response.headers) if _may_pass(status) else None
            if pause is None:
                raise httpx.HTTPStatusError("", request=response.request, response=response)
            self._waited += max(pause, 1)
            if self._waited > WAITING_SECONDS:
                raise Unreadable(  # Not `SourceDown`, which would be tried again at once.
                    "source_down",
                    f"{self._shown} asks to be left alone for {pause:,.0f} more seconds, and a "
                    f"refresh waits {WAITING_SECONDS} in all. The next refresh will try again.",
                )
            time.sleep(max(pause, 1))


def _retry_after(headers: httpx.Headers) -> float | None:
    """Return the seconds to wait. A date is compared with the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    until, now = parsedate_tz(text), parsedate_tz(headers.get("Date", ""))
    return mktime_tz(until) - (mktime_tz(now) if now else time.time()) if until else None


def _may_pass(status: int) -> bool:
    return status in _PASSING or status >= 500


def _save(response: httpx.Response, to: Path, deadline: float) -> None:
    declared = response.headers.get("Content-Length", "")
    if declared.isdecimal():
        limits.check_bytes(int(declared), limits.FILE_BYTES, "What the source sends")
    # gzip stays packed: the readers check its end and its size, which the client does not.
    packed = response.headers.get("Content-Encoding", "").lower() == "gzip"
    with Output.open(to) as output:
        for piece in response.iter_raw() if packed else response.iter_bytes():
            output.write(piece)
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("")


def _validators(headers: httpx.Headers) -> dict[str, str]:
    found = {"etag": headers.get("ETag", ""), "last_modified": headers.get("Last-Modified", "")}
    if found["last_modified"] == headers.get("Date"):  # It may change again within that second.
        del found["last_modified"]
    return {key: value for key, value in found.items() if value and value.isascii()}


def _name(response: httpx.Response, url: httpx.URL) -> str:
    """Take the name that the server gives, else the last part of the address as it was set."""
    header = Message()
    header["Content-Disposition"] = response.headers.get("Content-Disposition", "")
    name = header.get_filename() or url.path.rstrip("/").partition(";")[0]
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))
    return name.strip(". ")[-200:] or "download"


def _refusal(status: int, shown: str, source: str) -> SourceDown | Unreadable:
    answer = f"{shown} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if _may_pass(status):
        return SourceDown(f"{answer}.")
    if status in (401, 403):
        variable = password_variable(source) if source else "the environment"
        fix = f"Check the user in `url`, and the password in {variable}."
        return Unreadable("url", f"{answer}. {fix}")
    return Unreadable("url", f"{answer}. The file may have moved: check `url`.")


@contextmanager
def _unlogged() -> Iterator[None]:
    """Keep this thread's requests out of the client's log, which gives addresses in full."""
    thread = threading.get_ident()

    def of_others(record: logging.LogRecord) -> bool:
        return record.thread != thread

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(of_others)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(of_others)
