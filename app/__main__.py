"""The start of the `stocktake` program, and of `python -m stocktake`."""

import gc
import io
import sys

from stocktake.cli import main


def run() -> None:
    """Run a command in a process of its own. Importing Stocktake changes no such setting."""
    gc.set_threshold(100_000)  # The default makes a small refresh a fifth slower, in its imports.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would redirect in its own code page.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.exit(main())


if __name__ == "__main__":
    run()
