"""The start and the end of the `stocktake` program, and of `python -m stocktake`."""

import atexit
import gc
import io
import os
import sys


def run() -> None:
    """Run a command in a process of its own. Importing Stocktake changes no such setting."""
    gc.set_threshold(100_000)  # The default makes a small refresh a fifth slower, in its imports.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would redirect in its own code page.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # Before any library's, so that it is called after them.
    from stocktake.cli import main

    statuses.append(main())
    sys.exit(statuses[0])


def _leave(statuses: list[int]) -> None:
    """End a finished command. Python would take two seconds to unload a refresh's modules."""
    for status in statuses:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


if __name__ == "__main__":
    run()
