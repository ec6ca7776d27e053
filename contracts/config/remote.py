"""The settings of a source that is fetched: a database or a URL."""

import os
import re
from typing import Self
from urllib.parse import unquote

from pydantic import ConfigDict, Field, StrictInt, field_validator, model_validator

from stocktake.contracts.config.model import Settings

HIDDEN = "***"
_SCHEME = re.compile(r"[A-Za-z][\w+.-]+://")
# Matches up to the last "@", since people leave "@", "/" and "#" unescaped in passwords.
_LOGIN = re.compile(r"(?P<scheme>[\w+.-]+://)(?P<user>[^:/?#]*):(?P<password>.*)@", re.DOTALL)
_SECRET_PARAMETER = re.compile(r"(?:pass|pwd|token|secret|key|sig|auth)\w*=([^&;]+)", re.IGNORECASE)
_LONGEST_WINDOW_DAYS = 36_500


class Remote(Settings):
    """Where a source is fetched from. With no `database` or `url`, it reads its inbox alone."""

    model_config = ConfigDict(hide_input_in_errors=True)

    database: str | None = Field(None, repr=False)
    query: str | None = None
    window_days: StrictInt | None = None  # Fetch from this many days before the last stored day.
    url: str | None = Field(None, repr=False)

    @field_validator("database")
    @classmethod
    def _database_is_address_or_file(cls, database: str | None) -> str | None:
        if database is None:
            return None
        database = database.strip()
        if not _SCHEME.match(database) and (not database or re.search("[=@]|://", database)):
            raise ValueError(
                'write an address such as "postgresql://reader@db.example.org/sales", '
                "or the path of a SQLite or DuckDB file"
            )
        return database

    @field_validator("url")
    @classmethod
    def _url_is_on_the_web(cls, url: str | None) -> str | None:
        if url is not None and not re.match(r"\s*https?://[^/\s]", url, re.IGNORECASE):
            raise ValueError('write an address that starts with "https://" or "http://"')
        return url and url.strip()

    @field_validator("window_days")
    @classmethod
    def _window_is_days(cls, days: int | None) -> int | None:
        if days is not None and not 0 <= days <= _LONGEST_WINDOW_DAYS:
            raise ValueError(f"write a number of days from 0 to {_LONGEST_WINDOW_DAYS}, such as 30")
        return days

    @model_validator(mode="after")
    def _settings_belong_together(self) -> Self:
        if self.database and self.url:
            raise ValueError("a source has either `database` or `url`; make two sources")
        if self.database and not (self.query or "").strip():
            raise ValueError("`database` needs a `query` that selects the rows")
        if self.query is not None and not self.database:
            raise ValueError("`query` needs a `database` to run in")
        if self.window_days is not None and not self.database:
            raise ValueError("`window_days` is only for a source with a `database`")
        return self


def password_variable(source: str) -> str:
    """Name the environment variable that holds a source's password."""
    return "STOCKTAKE_PASSWORD_" + re.sub("[^A-Z0-9]", "_", source.upper())


def split_password(address: str, source: str) -> tuple[str, str | None]:
    """Return an address without its password, and the password. The environment's comes first."""
    password = None
    login = _LOGIN.match(address)
    if login and not re.match(r"\d*[/?]", login["password"]):  # That is a port, then a path.
        user = login["user"].replace("@", "%40")
        address = f"{login['scheme']}{user}@{address[login.end() :]}"
        password = unquote(login["password"])
    return address, os.environ.get(password_variable(source)) or password


def redact(address: str) -> str:
    """Return an address that is safe to show: without its password, or the values after its "?"."""
    if login := _LOGIN.match(address):
        address = f"{login['scheme']}{login['user']}:{HIDDEN}@{address[login.end() :]}"
    elif address.lower().startswith("http"):  # The user name may be a token.
        address = re.sub("(?<=://)[^/?#]*@", f"{HIDDEN}@", address, count=1)
    base, *rest = re.split("([?#;])", address, maxsplit=1)
    if not rest:
        return base
    names = (re.match(r"[\w.$\[\]-]+=(?=[^=])|", part) for part in rest[1].split("&"))
    return base + rest[0] + "&".join(f"{name[0] if name else ''}{HIDDEN}" for name in names)


def scrub(text: str, address: str, source: str) -> str:
    """Hide a source's secrets in a message from a driver or server."""
    found = [os.environ.get(name, "") for name in (password_variable(source), "PGPASSWORD")]
    found += _SECRET_PARAMETER.findall(address) + _SECRET_PARAMETER.findall(unquote(address))
    if login := _LOGIN.match(address):
        # A driver that splits the address wrongly repeats the pieces.
        pieces = re.split("[@/:?#&=]", login["password"])
        found += [login["password"], *(piece for piece in pieces if len(piece) > 2)]
    text = text.replace(address, redact(address))
    for secret in sorted({*found, *map(unquote, found)} - {""}, key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text
