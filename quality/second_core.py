"""Great Expectations in a child process, whose seconds of importing pass on another core.

Nothing depends on the child: without one that answers, the suite runs in the caller's process.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.contracts.config.checks import Checks

_children: dict[int, subprocess.Popen[bytes]] = {}  # By owner, so that a fork does not share one.
_turn = threading.Lock()


def get_ready() -> None:
    """Start the child, unless there is one or the import is done. It ends with this process."""
    with _turn, suppress(OSError):
        if "great_expectations" not in sys.modules and os.getpid() not in _children:
            _children[os.getpid()] = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(dismiss)


def dismiss() -> None:
    if child := _children.pop(os.getpid(), None):
        with suppress(OSError), child:
            child.kill()


def unexpected(feed: str, cases: "pd.DataFrame", checks: "Checks") -> dict[str, list[int]]:
    """Return `expectations.unexpected`, from the child if there is one."""
    with _turn:
        if child := _children.get(os.getpid()):
            assert child.stdin and child.stdout
            try:
                pickle.dump((feed, cases, checks), child.stdin)
                child.stdin.flush()
                return dict(pickle.load(child.stdout))
            except (OSError, EOFError, pickle.UnpicklingError):
                dismiss()
            except BaseException:  # Its answer must not be taken for the next question's.
                dismiss()
                raise
    from stocktake.quality import expectations

    return expectations.unexpected(feed, cases, checks)


def _answer() -> None:
    """Answer until standard input closes. A library's prints go to standard error."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()
    from stocktake.quality import expectations

    gc.freeze()
    gc.enable()
    while True:
        pickle.dump(expectations.unexpected(*pickle.load(sys.stdin.buffer)), answers)
        answers.flush()


if __name__ == "__main__":
    _answer()
