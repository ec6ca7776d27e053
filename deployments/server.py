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
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_UI_API_URL": "/api",
}
# For a server that lasts as long as one command.
PRIVATE = {
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # It has no automations.
    # If task runs were recorded one by one, the last would still be queued when the server stops.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
}


def home(name: str) -> Path:
    """Return a folder for Prefect in the user's cache, or a temporary one if that is read-only."""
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

    def __init__(
        self, home: Path, settings: dict[str, str], port: int = 0, *, with_ui: bool = False
    ) -> None:
        """Start the server. `with_ui` adds Prefect's UI and its scheduler."""
        self.home = home
        script = Path(__file__).with_name("server_process.py")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, str(port), *(["--with-ui"] if with_ui else [])],
            env=inherited | OFFLINE | COMMON | settings | {"PREFECT_HOME": str(home)},
            cwd=home,  # Prefect reads settings from the folder that it starts in.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # So Ctrl-C stops only the run, which can then record its end.
            text=True,
            errors="replace",
        )
        self._port = 0
        self._is_ready = False
        self._last_lines: deque[str] = deque(maxlen=5)
        self.startup_ended = threading.Event()  # Set when it is ready, or has failed.
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def address(self) -> str:
        """Wait until the server is ready, and return its URL."""
        self.startup_ended.wait(SECONDS_TO_START)
        if not self._is_ready:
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
                    self._is_ready = True
                    self.startup_ended.set()
                else:
                    self._last_lines.append(line)
        self.startup_ended.set()
