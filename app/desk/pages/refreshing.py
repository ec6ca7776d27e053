"""A refresh started from the desk. It runs in a thread, and a page shows its progress."""

import logging
import threading
from dataclasses import dataclass, field

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.deployments import local
from stocktake.desk.visit import Visit
from stocktake.pipeline.update import Summary
from stocktake.warehouse.folder import Folder, Progress

router = APIRouter()


@dataclass
class Attempt:
    lines: list[str] = field(default_factory=list)
    summary: Summary | None = None
    problem: str = ""
    is_running: bool = True


class Refresher:
    """Runs one refresh at a time. A request made during one starts another when that ends."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._is_wanted = False
        self._thread: threading.Thread | None = None
        self.latest: Attempt | None = None

    def start(self) -> None:
        with self._lock:
            self._is_wanted = True
            if not (self.latest and self.latest.is_running):
                self.latest = Attempt()
                self._thread = threading.Thread(target=self._run, args=[self.latest])
                self._thread.start()

    def finish(self, progress: Progress) -> None:
        """Wait for a refresh that has begun."""
        if self._thread and self._thread.is_alive():
            progress("Waiting for the desk's refresh to finish")
            self._thread.join()

    def _run(self, attempt: Attempt) -> None:
        while self._goes_on(attempt):
            try:
                attempt.summary = local.refresh(self._folder, attempt.lines.append)
                attempt.problem = ""
            except Exception as error:
                attempt.problem = str(error) or type(error).__name__
                if not isinstance(error, StocktakeError | OSError):
                    logging.getLogger(__name__).exception("The refresh failed.")

    def _goes_on(self, attempt: Attempt) -> bool:
        with self._lock:
            attempt.is_running, self._is_wanted = self._is_wanted, False
            return attempt.is_running


@router.post("/refresh")
def start(visit: Visit) -> Response:
    visit.request.app.state.refresher.start()
    return visit.go("/refresh")


@router.get("/refresh")
def refresh_page(visit: Visit) -> Response:
    attempt = visit.request.app.state.refresher.latest
    if attempt and (attempt.is_running or attempt.problem):  # The warehouse may be unreadable.
        return visit.part("refresh", attempt=attempt)
    runs = visit.rows("FROM runs ORDER BY run DESC LIMIT 14")
    return visit.page("refresh", attempt=attempt, runs=runs)


@router.get("/refresh/progress")
def progress(visit: Visit) -> Response:
    return visit.part("progress", attempt=visit.request.app.state.refresher.latest)
