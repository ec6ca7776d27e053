"""Telling people of new failures and failed runs, through Prefect's e-mail and webhook blocks."""

import asyncio
import json
import os
import re
import threading
import tomllib
from collections.abc import Callable
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from prefect import State

from stocktake.contracts.config.loading import read_text
from stocktake.contracts.config.operation import Notify
from stocktake.pipeline.update import Summary
from stocktake.tasks.logs import cause
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import reading, records

LISTED = 20
SECONDS_TO_SEND = 60.0


def open_failures(folder: Folder) -> list[dict[str, Any]]:
    query = """SELECT failure, severity, source, message FROM failures WHERE status = 'open'
        ORDER BY severity, co2e_at_stake DESC NULLS LAST, failure"""
    with reading(folder) as db:
        return records(db, query)


def of_failures(folder: Folder, notify: Notify, summary: Summary) -> list[str]:
    """Send the open failures that nobody has been told of. Return why that failed, if it did."""
    record = folder.store / "notified.json"
    told = set()
    with suppress(OSError, ValueError, TypeError):
        told = set(json.loads(record.read_bytes()))
    failures = open_failures(folder)
    new = [each for each in failures if each["failure"] not in told]
    faults = []
    if new or summary.notes:
        lines = [f"- {each['severity'].title()}: {each['message']}" for each in new[:LISTED]]
        if len(new) > LISTED:
            lines.append(f"- and {len(new) - LISTED:,} more.")
        lines += summary.notes
        lines.append(f"Review them with `stocktake desk` in {folder.root}." if new else "")
        news = f"{len(new):,} new failure{'s' * (len(new) > 1)}" if new else "see the note"
        facts = {"status": summary.status, "snapshot": summary.snapshot, "errors": summary.errors}
        facts |= {"warnings": summary.warnings, "failures": new[:LISTED]}  # type: ignore[dict-item]
        faults = send(folder, notify, news, "\n".join(lines).strip(), facts)
    if not faults:  # Otherwise the next run sends them again.
        with suppress(OSError):
            record.write_text(json.dumps([each["failure"] for each in failures]))
    return faults


def of_failed_run(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A flow's hook. For a run that was killed, its runner or worker calls this."""
    from prefect.logging.loggers import flow_run_logger

    folder = Folder(Path(flow_run.parameters["workspace"]).resolve())
    job = flow.name.removeprefix("stocktake-")
    text = f"The {job} of {folder.root} failed. {cause(state)}"
    for fault in send(folder, _settings(folder), f"the {job} failed", text, {"status": "failed"}):
        flow_run_logger(flow_run, flow).error("%s", fault)


def send(folder: Folder, notify: Notify, news: str, text: str, facts: dict[str, Any]) -> list[str]:
    """Send by every way that is set. Return a sentence for each that failed."""
    subject = " ".join(f"Stocktake, {folder.root.name}: {news}".split())
    payload = {"text": f"{subject}\n{text}", "workspace": str(folder.root), **facts}
    faults = []
    if notify.email and (fault := _attempt(lambda: _mail(notify, subject, text))):
        faults.append(f"The e-mail was not sent: {fault}. Check [notify] in inventory.toml.")
    if notify.webhook and (fault := _attempt(lambda: _post(notify.webhook or "", payload))):
        faults.append(f"The webhook was not called: {fault}. Check [notify] in inventory.toml.")
    return faults


def _settings(folder: Folder) -> Notify:
    """Read `[notify]` alone, since a fault elsewhere in the file may be why the run failed."""
    with suppress(OSError, ValueError):
        text = read_text(folder.settings)
        try:
            tables = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            section = re.search(r"(?ms)^\s*\[notify\].*?(?=^\s*\[|\Z)", text)
            tables = tomllib.loads(section[0] if section else "")
        return Notify.model_validate(tables.get("notify", {}))
    return Notify()


def _attempt(sending: Callable[[], None]) -> str:
    """Return why sending failed, or nothing. Prefect's mail block would wait for ever."""
    outcome = ["the server did not answer"]

    def attempt() -> None:
        try:
            sending()
            outcome[0] = ""
        except Exception as error:  # The figures are published, whatever happens here.
            outcome[0] = str(error).rstrip(".") or type(error).__name__

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(SECONDS_TO_SEND)
    return outcome[0]


def _mail(notify: Notify, subject: str, text: str) -> None:
    from prefect_email import EmailServerCredentials

    address = urlsplit(notify.smtp or "")
    user = unquote(address.username) if address.username else None
    # A password is never sent in the clear.
    security = "SSL" if address.scheme == "smtps" else "STARTTLS" if user else "INSECURE"
    credentials = EmailServerCredentials(
        username=user,
        password=os.environ.get("STOCKTAKE_SMTP_PASSWORD", ""),
        smtp_server=address.hostname,
        smtp_port=address.port,
        smtp_type=security,
    )
    sender = notify.sender or (user if user and "@" in user else notify.email[0])
    message = EmailMessage()
    message["Subject"], message["From"], message["To"] = subject, sender, ", ".join(notify.email)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    message.set_content(text, cte="quoted-printable")
    with credentials.get_server() as server:
        if refused := server.send_message(message):
            raise OSError(f"the server refused {', '.join(refused)}")


def _post(url: str, payload: dict[str, Any]) -> None:
    from prefect.blocks.webhook import Webhook
    from pydantic import SecretStr

    # Chat services read <...> in `text` as a link or a mention, and the text comes from files.
    payload = payload | {"text": payload["text"].replace("<", "‹").replace(">", "›")}
    response = asyncio.run(Webhook(url=SecretStr(url)).call(payload))
    if not response.is_success:  # Its own error would show the address, which may be a secret.
        raise OSError(f"the server answered {response.status_code}")
