"""The settings that say how a source's files are laid out. A delivery keeps those that read it."""

from stocktake.contracts.model import Settings


class Layout(Settings):
    """Where the figures stand in a file. What is not said is worked out."""

    columns: dict[str, str] = {}
    keep: dict[str, str | list[str]] = {}
    constants: dict[str, str] = {}
