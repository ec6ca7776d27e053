"""Running the desk's web server, in the foreground or beside other work."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from stocktake.contracts.errors import StocktakeError
from stocktake.desk.application import create_app
from stocktake.desk.guard import Address
from stocktake.warehouse.folder import Folder, Progress


class Desk:
    """A desk that has its port, and answers once it is run."""

    def __init__(self, folder: Folder, address: Address, port: int) -> None:
        self._app, host = create_app(folder, address), address.host
        if host in ("", "0.0.0.0", "::") and not address.url:
            raise StocktakeError(
                "Use --url to give the address at which stewards will open the desk."
            )
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise StocktakeError(
                f"The desk cannot listen on {host}, port {port}: {error.strerror}. If it is not "
                "running already, choose another port."
            ) from None
        own = f"http://{f'[{host}]' if ':' in host else host}:{self._listener.getsockname()[1]}"
        self.url = address.url or own
        self._server = uvicorn.Server(
            uvicorn.Config(self._app, log_level="warning", server_header=False, proxy_headers=False)
        )

    def run(self) -> None:
        """Answer until Ctrl-C or SIGTERM."""
        with self._listener, suppress(KeyboardInterrupt):
            self._server.run([self._listener])

    @contextmanager
    def in_background(self, progress: Progress) -> Iterator[None]:
        """Answer during the block. Then finish the requests and the refresh that have begun."""
        thread = threading.Thread(target=self.run, name="desk", daemon=True)
        thread.start()
        try:
            progress(f"The desk is at {self.url}")
            yield
        finally:
            self._server.should_exit = True
            thread.join()
            self._app.state.refresher.finish(progress)
