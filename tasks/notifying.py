"""Notifications of new failures and failed runs, through Prefect's e-mail and webhook blocks."""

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

from stocktake.contracts.config.operation import Notify
from stocktake.contracts.decoding import read_text
from stocktake.contracts.text import counted
from stocktake.pipeline.update import Summary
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
    """Send the open failures that have not been sent yet. Return any errors in sending."""
    record = folder.store / "notified.json"
    already_sent = set()
    with suppress(OSError, ValueError, TypeError):
        already_sent = set(json.loads(record.read_bytes()))
    failures = open_failures(folder)
    new = [each for each in failures if each["failure"] not in already_sent]
    errors = []
    if new or summary.notes:
        lines = [f"- {each['severity'].title()}: {each['message']}" for each in new[:LISTED]]
        if len(new) > LISTED:
            lines.append(f"- and {len(new) - LISTED:,} more.")
        lines += summary.notes
        lines.append(f"Review them with `stocktake desk` in {folder.root}." if new else "")
        headline = counted(len(new), "new failure") if new else "see the note"
        facts = {"status": summary.status, "snapshot": summary.snapshot, "errors": summary.errors}
        facts |= {"warnings": summary.warnings, "failures": new[:LISTED]}  # type: ignore[dict-item]
        errors = send(folder, notify, headline, "\n".join(lines).strip(), facts)
    if not errors:  # Otherwise the next run sends them again.
        with suppress(OSError):
            record.write_text(json.dumps([each["failure"] for each in failures]))
    return errors


def of_failed_run(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """Send a failed run's cause. For a killed run, its runner or worker calls this hook."""
    from prefect.logging.loggers import flow_run_logger

    folder = Folder(Path(flow_run.parameters["workspace"]).resolve())
    job = flow.name.removeprefix("stocktake-")
    text = f"The {job} of {folder.root} failed. {state.message or ''}"
    for error in send(folder, _settings(folder), f"the {job} failed", text, {"status": "failed"}):
        flow_run_logger(flow_run, flow).error("%s", error)


def send(
    folder: Folder, notify: Notify, headline: str, text: str, facts: dict[str, Any]
) -> list[str]:
    """Send by e-mail, webhook or both, as configured. Return a message for each that failed."""
    subject = " ".join(f"Stocktake, {folder.root.name}: {headline}".split())
    payload = {"text": f"{subject}\n{text}", "workspace": str(folder.root), **facts}
    errors = []
    if notify.email and (error := _attempt(lambda: _mail(notify, subject, text))):
        errors.append(f"The e-mail was not sent: {error}. Check [notify] in inventory.toml.")
    if notify.webhook and (error := _attempt(lambda: _post(notify.webhook or "", payload))):
        errors.append(f"The webhook was not called: {error}. Check [notify] in inventory.toml.")
    return errors


def _settings(folder: Folder) -> Notify:
    """Read only `[notify]`, since a mistake elsewhere in the file may be why the run failed."""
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
    """Send with a time limit, which Prefect's mail block lacks. Return the error, if any."""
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
