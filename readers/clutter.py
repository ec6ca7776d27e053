"""The files and folders, in an inbox or an archive, that are no deliveries."""

# Hidden files and LibreOffice's locks, Office's locks, Word's working copies, Windows' bin.
_PREFIXES = (".", "~$", "~wr", "$recycle.bin")
_SUFFIXES = (
    *(".part", ".partial", ".filepart", ".crdownload", ".download", ".opdownload"),
    *(".tmp", ".temp", ".swp", ".lock", ".laccdb", ".ldb", "~", ":zone.identifier"),
)
_NAMES = {
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r"),
    *("__macosx", "@eadir", "lost+found", "system volume information"),
}


def is_clutter(name: str) -> bool:
    """Tell whether a file or folder is a program's by-product, or is still being copied."""
    name = name.lower()
    return name.startswith(_PREFIXES) or name.endswith(_SUFFIXES) or name in _NAMES
