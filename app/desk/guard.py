"""The checks on every request: its Host header, its Origin header, and sign-in if there are users.

Any web page that a steward has open can send requests to this computer. The Host check shows that
a request was meant for the desk, and the Origin check that one of the desk's own pages sent it.
"""

import ipaddress
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.users import Sessions, read_users
from stocktake.warehouse.folder import Folder

SESSION_COOKIE = "stocktake_session"
FORM_BYTES = 10**6
UPLOAD_BYTES = 2 * 10**9
UPLOAD_PATHS = ("/upload", "/sources", "/answers", "/releases/crt-json")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass(frozen=True)
class Address:
    """Where the desk listens, and the address at which other computers reach it."""

    host: str = "127.0.0.1"
    url: str = ""

    @property
    def is_shared(self) -> bool:
        return bool(self.url) or not is_loopback(self.host)

    @property
    def origin(self) -> str:
        """Return `url` as browsers write an origin."""
        usual_port = ":443" if self.url.startswith("https:") else ":80"
        return self.url.lower().rstrip("/").removesuffix(usual_port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    """The middleware that applies these checks, and adds the security headers."""

    def __init__(self, folder: Folder, address: Address) -> None:
        if address.is_shared and not read_users(folder):
            raise StocktakeError(
                "Other computers could reach the desk at that address, so it needs sign-in, but it "
                "has no users. Add one with `stocktake desk --add-user NAME`."
            )
        self._folder = folder
        self._needs_sign_in = bool(read_users(folder))
        self.address = address
        self.sessions = Sessions(folder)

    async def __call__(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = self._refusal(request) or self._to_sign_in(request) or await answer(request)
        response.headers.update(HEADERS)
        is_asset = request.scope["path"].startswith("/static/")
        response.headers["Cache-Control"] = "no-cache" if is_asset else "no-store"
        return response

    def _refusal(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        if not self._is_own(host):
            return PlainTextResponse(
                "The desk does not answer under this name. Start it with --url to allow one.", 421
            )
        if request.method in ("GET", "HEAD"):
            return None
        origin = request.headers.get("origin")
        if not origin or origin not in (f"http://{host}", self.address.origin):
            return PlainTextResponse("Only the desk's own pages may send this.", 403)
        most = UPLOAD_BYTES if request.scope["path"] in UPLOAD_PATHS else FORM_BYTES
        length = request.headers.get("content-length", "")
        if not length.isdecimal() or int(length) > most:
            return PlainTextResponse(
                "This is too large for the desk. Copy a large file into the inbox instead.", 413
            )
        return None

    def _is_own(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        names = (self.address.host.lower(), urlsplit(self.address.url).hostname)
        return is_loopback(name) or (bool(name) and name in names)

    def _to_sign_in(self, request: Request) -> Response | None:
        """Record who is signed in. Once the desk has had a user, send anyone else to sign in."""
        path, query = request.scope["path"], request.url.query
        request.state.user = self.sessions.user(request.cookies.get(SESSION_COOKIE, ""))
        self._needs_sign_in = self._needs_sign_in or bool(read_users(self._folder))
        if request.state.user or path == "/sign-in" or path.startswith("/static/"):
            return None
        if not self._needs_sign_in:
            return None
        if request.method in ("GET", "HEAD"):
            back = f"{path}?{query}".rstrip("?")
            return RedirectResponse(f"/sign-in?{urlencode({'back': back})}", 303)
        # After a 307 the browser sends the form on, so that the sign-in page can keep it.
        has_files = request.headers.get("content-type", "").startswith("multipart/")
        return RedirectResponse("/sign-in?unsent=yes", 303 if has_files else 307)
