"""What the benchmarks share: a folder, a server, the large file of sales, and ways to run."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb

from benchmarks import data
from benchmarks.measuring import Sample, Spoiled, Totals, as_totals, require_same
from stocktake.commands import ERROR_OPEN
from stocktake.deployments.local import bypass_proxy
from stocktake.deployments.server import PRIVATE, Server
from stocktake.pipeline.refresh import run_refresh
from stocktake.tasks import OFFLINE
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.raw.intake import UNCHANGED_NS

SIDES = Path(__file__).with_name("sides")
STOCKTAKE = Path(sysconfig.get_path("scripts")) / "stocktake"
QUIET_PREFECT = OFFLINE | {
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}

EMPTY_FLOW = "an empty flow on stock Prefect"
SALES = 10_000_000
# The large file ends in November, so that a night's sales fall in a year that is nearly full.
DAYS = data.TEN_YEARS - 31
NEXT_DAY = data.FIRST_DAY + timedelta(DAYS)
HELD_SALE = f"{NEXT_DAY - timedelta(1)},Diesel,Road,Coast,Marula,#REF!,L\n"
LITRES = "SELECT year, product, sum(litres) FROM fuel_sales GROUP BY ALL"
EMISSIONS = "SELECT year, co2e_tonnes FROM totals"


class Bench(ExitStack):
    """One run of the command. Costly inputs are made on first use, and never while timing."""

    def __init__(self, folder: Path, scale: float, repeats: int) -> None:
        super().__init__()
        self.folder, self.scale, self.repeats = folder, scale, repeats
        self.rows = self.scaled(SALES)
        self._homes_are_used = False

    def scaled(self, count: int, least: int = 1) -> int:
        return max(least, round(count * self.scale))

    def empty_folder(self, name: str) -> Path:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir()
        return self.folder / name

    def workspace(
        self, name: str, inbox: Path | None = None, settings: str = data.SETTINGS
    ) -> Path:
        """Return a new workspace, whose inbox has links to the files under `inbox`."""
        workspace = self.empty_folder(name)
        (workspace / "inventory.toml").write_text(settings)
        if inbox:
            shutil.copytree(inbox, workspace / "inbox", copy_function=os.link)
        return workspace

    def sales(self, name: str, rows: int, days: int = DAYS, **options: Any) -> tuple[Path, Totals]:
        """Return an inbox with one file of sales, and their true totals."""
        say(f"  making {rows:,} sales")
        inbox = self.empty_folder(f"inbox-{name}")
        path = inbox / "fuel_sales" / f"{name}.csv"
        return inbox, data.write_sales(path, rows, days=days, **options)

    @cached_property
    def large_file(self) -> tuple[Path, Totals]:
        return self.sales("sales", self.rows)

    @cached_property
    def stored(self) -> Path:
        """Return a workspace that has taken in the large file, with one cell held for a steward."""
        inbox, litres = self.large_file
        say("  storing them")
        workspace = self.workspace("stored")
        shutil.copytree(inbox, workspace / "inbox")
        with (workspace / "inbox/fuel_sales/sales.csv").open("a") as file:
            file.write(HELD_SALE)
        run_refresh(Folder.open(workspace))
        require_same("The stored sales", totals(workspace), litres)
        return workspace

    def steady_copy(self, original: Path, name: str = "copy") -> Path:
        """Return a copy in its steady state: it has hashed the copied inbox, and won't again."""
        workspace = self.empty_folder(name)
        shutil.copytree(original, workspace, dirs_exist_ok=True)
        time.sleep(UNCHANGED_NS / 1e9)
        run_refresh(Folder.open(workspace))
        return workspace

    def run(self, *command: object, status: int = 0, **variables: str) -> tuple[Sample, str]:
        """Run a command in its own process, and return its cost and its output."""
        report = self.folder / "sample.json"
        os.sync()  # So that the run does not wait for the preparation's writes.
        done = subprocess.run(
            [sys.executable, "-I", SIDES / "meter.py", report, *map(str, command)],
            env=self.environment | variables,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode != status:
            words = " ".join(map(str, command[:4]))
            raise Spoiled(f"{words} ended with {done.returncode}:\n{done.stderr[-2000:]}")
        if "Rebuilding the warehouse" in done.stderr:
            raise Spoiled("Stocktake's code changed during the run, so it rebuilt its warehouse.")
        return Sample(**json.loads(report.read_text())), done.stdout

    def script(self, name: str, *arguments: object) -> tuple[Sample, Any]:
        """Run one of the scripts in `sides`, which prints JSON or nothing."""
        sample, output = self.run(sys.executable, "-P", SIDES / f"{name}.py", *arguments)
        return sample, json.loads(output or "null")

    def refresh(self, workspace: Path, *, served: bool, holds: bool = False) -> Sample:
        """Time `stocktake refresh`. It must leave an error open if `holds`, and else none."""
        server = {"PREFECT_API_URL": self._api_url} if served else {}
        status = ERROR_OPEN if holds else 0
        return self.run(STOCKTAKE, "refresh", "-w", workspace, status=status, **server)[0]

    def empty_flow(self) -> Sample:
        return self.script("empty_flow")[0]

    def use_homes(self) -> None:
        """Create the databases of Stocktake's private server and of stock Prefect, once."""
        if not self._homes_are_used:
            say("  using Prefect once")
            self.refresh(self.workspace("first-use"), served=False)
            self.empty_flow()
            self._homes_are_used = True

    @cached_property
    def _api_url(self) -> str:
        server = Server(self.empty_folder("server"), PRIVATE)
        self.callback(server.stop)
        url = f"{server.address()}/api"
        self.run(STOCKTAKE, "refresh", "-w", self.workspace("first-served"), PREFECT_API_URL=url)
        return url

    @cached_property
    def environment(self) -> dict[str, str]:
        """Return variables that keep every side from the user's own Prefect, and from telemetry."""
        bypass_proxy()
        own = ("PREFECT", "STOCKTAKE")
        inherited = {name: text for name, text in os.environ.items() if not name.startswith(own)}
        homes = {"PREFECT_HOME": "prefect", "XDG_CACHE_HOME": "cache"}
        return inherited | QUIET_PREFECT | {k: str(self.folder / v) for k, v in homes.items()}


def compile_bytecode() -> None:
    """Compile the libraries, and the project's folders, which an editable install leaves alone."""
    packages = [path.parent for path in Path(__file__).parents[1].glob("*/__init__.py")]
    for folder in (Path(sysconfig.get_path("purelib")), *packages):
        compileall.compile_dir(folder, quiet=2)


def published(workspace: Path, query: str) -> list[tuple[Any, ...]]:
    """Query the published warehouse, as an analyst would."""
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as db:
        return db.execute(query).fetchall()


def totals(workspace: Path, query: str = LITRES) -> Totals:
    return as_totals(published(workspace, query))


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
