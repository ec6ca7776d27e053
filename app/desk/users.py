"""The desk's users, their passwords and their sessions."""

import hashlib
import hmac
import json
import os
import secrets
import threading
import time
from dataclasses import dataclass

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.folder import Folder, replace_atomically

SHORTEST_PASSWORD = 10
SESSION_SECONDS = 12 * 3600
MOST_TRIES = 5
PAUSE_SECONDS = 60
COST = 2**15  # scrypt's cost. Each hash records its own, so this can be raised.


def read_users(folder: Folder) -> dict[str, str]:
    """Return each user's hashed password."""
    try:
        return dict(json.loads(folder.users.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise StocktakeError(
            f"{folder.users} is damaged. Delete it, and add the desk's users again."
        ) from None


def add_user(folder: Folder, name: str, password: str) -> None:
    """Add a user, or give one a new password."""
    if not name or name != name.strip() or not name.isprintable():
        raise StocktakeError("Give the user a name, as it should appear with their decisions.")
    if len(password) < SHORTEST_PASSWORD:
        raise StocktakeError(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    with folder.locked():
        _write(folder, read_users(folder) | {name: _hashed(password, secrets.token_hex(16), COST)})


def remove_user(folder: Folder, name: str) -> None:
    with folder.locked():
        users = read_users(folder)
        if users.pop(name, None) is None:
            known = ", ".join(users) or "none"
            raise StocktakeError(f'The desk has no user "{name}". Its users: {known}.')
        _write(folder, users)


@dataclass(frozen=True)
class _Session:
    name: str
    hashed: str  # The password's hash, so that changing it or removing the user ends the session.
    ends: float


class Sessions:
    """The signed-in users. Sessions are kept in memory, so a restart ends them."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._sessions: dict[str, _Session] = {}
        self._wrong: list[tuple[str, float]] = []
        self._trying = threading.Lock()

    def sign_in(self, name: str, password: str) -> str:
        """Return a new session's token. An unknown name is treated just like a wrong password."""
        with self._trying:
            now = time.monotonic()
            self._wrong = [(who, at) for who, at in self._wrong if now - at < PAUSE_SECONDS]
            if sum(who == name for who, _ in self._wrong) >= MOST_TRIES:
                raise StocktakeError("There were too many failed attempts. Wait a minute.")
            hashed = read_users(self._folder).get(name, f"scrypt${COST}$00$")
            _, cost, salt, _ = hashed.split("$")
            if not hmac.compare_digest(hashed, _hashed(password, salt, int(cost))):
                self._wrong.append((name, now))
                raise StocktakeError("The name or the password is wrong.")
            token = secrets.token_urlsafe(32)
            self._sessions[token] = _Session(name, hashed, now + SESSION_SECONDS)
            return token

    def sign_out(self, token: str) -> None:
        self._sessions.pop(token, None)

    def user(self, token: str) -> str | None:
        session = self._sessions.get(token)
        if not session or session.ends < time.monotonic():
            return None
        is_current = read_users(self._folder).get(session.name) == session.hashed
        return session.name if is_current else None


def _write(folder: Folder, users: dict[str, str]) -> None:
    draft = folder.scratch / "users.json"
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
        json.dump(users, file, indent=1)
    replace_atomically(draft, folder.users)


def _hashed(password: str, salt: str, cost: int) -> str:
    key = hashlib.scrypt(
        password.encode(), salt=bytes.fromhex(salt), n=cost, r=8, p=3, maxmem=cost * 2048
    )
    return f"scrypt${cost}${salt}${key.hex()}"
