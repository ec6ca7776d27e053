"""Starting and stopping a Prefect server of Stocktake's own. Importing this imports no Prefect."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from stocktake.contracts.errors import StocktakeError
from stocktake.tasks import OFFLINE

SECONDS_TO_START = 600
COMMON = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}
PRIVATE = {
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # It has no automations.
    # Recorded one by one, the last tasks are still queued when the server stops, and are lost.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
}


def home(name: str) -> Path:
    """Return a folder for Prefect in the user's cache; an empty one if that cannot be written."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with suppress(OSError, RuntimeError):
        path = Path(cache or Path.home() / ".cache").absolute() / "stocktake" / name
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(path, os.W_OK):
            return path
    path = Path(tempfile.mkdtemp(prefix="stocktake-"))
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path


class Server:
    """A server that starts in the background. It cannot outlive this process, even a killed one."""

    def __init__(self, home: Path, settings: dict[str, str], port: int = 0) -> None:
        self.home = home
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("server_process.py"), str(port)],
            env=inherited | OFFLINE | COMMON | settings | {"PREFECT_HOME": str(home)},
            cwd=home,  # Prefect reads settings from the folder that it starts in.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for the run, which still has to record its end.
            text=True,
            errors="replace",
        )
        self._port = 0
        self._answers = False
        self._last_lines: deque[str] = deque(maxlen=5)
        self.settled = threading.Event()  # It answers, or it never will.
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def address(self) -> str:
        """Wait until the server answers, and return where."""
        self.settled.wait(SECONDS_TO_START)
        if not self._answers:
            raise StocktakeError(f"Prefect's server did not start: {' '.join(self._last_lines)}")
        return f"http://127.0.0.1:{self._port}"

    def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(timeout=15)
        except subprocess.TimeoutExpired:  # A forked child of ours holds the pipe open.
            self._process.kill()
            self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            for line in map(str.strip, output):
                if line.isdigit() and not self._port:
                    self._port = int(line)
                elif line == "ready":
                    self._answers = True
                    self.settled.set()
                else:
                    self._last_lines.append(line)
        self.settled.set()
