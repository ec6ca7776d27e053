"""The start of the `stocktake` program, and of `python -m stocktake`."""

import gc
import sys

from stocktake.cli import main


def run() -> None:
    """Run a command in a process of its own. Importing Stocktake changes no such setting."""
    gc.set_threshold(100_000)  # The default makes a small refresh a fifth slower, in its imports.
    sys.exit(main())


if __name__ == "__main__":
    run()
