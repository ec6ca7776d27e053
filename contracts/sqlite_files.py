"""The address by which SQLite opens a file with options."""

from pathlib import PurePath


def sqlite_address(path: PurePath, options: str) -> str:
    """Return a URI for an absolute path. SQLite refuses a host, so a share's goes in the path."""
    place = path.as_uri().removeprefix("file://")
    return f"file://{'' if place.startswith('/') else '//'}{place}?{options}"
