"""`stocktake desk`."""

import argparse
import contextlib
import getpass
import re
import socket
import sys

from stocktake.commands import port_number
from stocktake.contracts.errors import StocktakeError
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder

PORT = 8765


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=port_number,
        default=PORT,
        metavar="N",
        help=f"default: {PORT}; 0 for any free one",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default: this computer only); any other needs sign-in",
    )
    parser.add_argument(
        "--url",
        type=_url,
        help="the address that others open, such as https://desk.example.org; needs sign-in",
    )
    users = parser.add_mutually_exclusive_group()
    users.add_argument("--add-user", metavar="NAME", help="add a user, or set a new password")
    users.add_argument("--remove-user", metavar="NAME", help="remove a user")


def run(arguments: argparse.Namespace) -> int:
    from stocktake.desk import users

    folder = Folder.open(arguments.workspace)
    if arguments.add_user is not None:
        users.add_user(folder, arguments.add_user, _new_password())
        say(f"{arguments.add_user} can now sign in to the desk.")
    elif arguments.remove_user is not None:
        users.remove_user(folder, arguments.remove_user)
        say(f"{arguments.remove_user} can no longer sign in.")
    else:
        _serve(folder, arguments.host, arguments.port, arguments.url or "")
    return 0


def _serve(folder: Folder, host: str, port: int, url: str) -> None:
    import uvicorn

    from stocktake.desk.application import create_app
    from stocktake.desk.guard import Address

    address = Address(host, url)
    app = create_app(folder, address)
    if host in ("", "0.0.0.0", "::") and not url:
        raise StocktakeError("Use --url to give the address at which stewards will open the desk.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise StocktakeError(
            f"The desk cannot listen on {host}, port {port}: {error.strerror}. If it is not "
            "running already, choose another port with --port."
        ) from None
    own = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    if address.is_shared and not url.startswith("https:"):
        say("Passwords and figures will cross the network unencrypted. Use an HTTPS proxy.")
    say(f"The desk is at {url or own}  (Ctrl+C stops it)")
    config = uvicorn.Config(app, log_level="warning", server_header=False, proxy_headers=False)
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _new_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Password again: "):
        raise StocktakeError("The two passwords differ, so nothing was changed.")
    return password


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:\d+)?/?", text):
        raise argparse.ArgumentTypeError("write it as https://desk.example.org, with no path")
    return text
