"""`stocktake desk`."""

import argparse
import getpass
import re
import sys

from stocktake.commands import DESK_PORT, port_number
from stocktake.contracts.errors import StocktakeError
from stocktake.terminal import say
from stocktake.warehouse.folder import Folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=port_number,
        default=DESK_PORT,
        metavar="N",
        help=f"default: {DESK_PORT}; 0 for any free one",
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

    is_for_users = arguments.add_user is not None or arguments.remove_user is not None
    folder = Folder.open(arguments.workspace, may_be_new=not is_for_users)
    if arguments.add_user is not None:
        users.add_user(folder, arguments.add_user, _new_password())
        say(f"{arguments.add_user} can now sign in to the desk.")
    elif arguments.remove_user is not None:
        users.remove_user(folder, arguments.remove_user)
        say(f"{arguments.remove_user} can no longer sign in.")
        if not users.read_users(folder):
            say(
                "That was the last user. A desk that is running stays locked; once started again, "
                "it lets anyone on this computer decide under any name."
            )
    else:
        _serve(folder, arguments.host, arguments.port, arguments.url or "")
    return 0


def _serve(folder: Folder, host: str, port: int, url: str) -> None:
    from stocktake.desk.guard import Address
    from stocktake.desk.serving import Desk

    address = Address(host, url)
    desk = Desk(folder, address, port)
    if address.is_shared and not url.startswith("https:"):
        say("Passwords and figures will cross the network unencrypted. Use an HTTPS proxy.")
    offer = f" It offers to make a workspace in {folder.root}." if folder.is_new else ""
    say(f"The desk is at {desk.url}  (Ctrl+C stops it){offer}")
    desk.run()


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
