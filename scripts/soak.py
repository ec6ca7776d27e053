"""Kill refreshes, and check that nothing is lost. POSIX only; all data is made up.

    python scripts/soak.py --kills 200     at random moments
    python scripts/soak.py --every-write   before each write in turn

Each refresh is forked from this process, with everything imported and on one running Prefect
server, so that kills land in the work and not in starting up. `--every-write` runs the steps
without Prefect, since they make the same writes.
"""

import argparse
import importlib
import itertools
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import psutil

from stocktake.deployments import local
from stocktake.deployments.server import PRIVATE, Server
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.events import log
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.status import status
from stocktake.warehouse.raw import archive

SALES = "period,product,channel,quantity,unit\n"
VIEWS = (
    "SELECT snapshot, is_latest, status FROM snapshots",
    "FROM emissions",
    "SELECT * EXCLUDE (arrived_at) FROM deliveries",
    "SELECT failure, message, status FROM failures",
    "SELECT count(*), sum(litres) FROM fuel_sales",
)
WRITES = {"open", "os.rename", "os.remove", "os.link", "os.mkdir", "sqlite3.connect"}


def first_night(root: Path, rows: int) -> None:
    (root / "inbox" / "fuel_sales").mkdir(parents=True)
    settings = 'country = "NA"\n[sources.fuel_sales]\nrows = "transactions"\n'
    (root / "inventory.toml").write_text(settings)
    (root / "inbox" / "fuel_sales" / "sales.csv").write_text(SALES + sales(rows, seed=1))


def second_night(root: Path, rows: int) -> None:
    """Deliver a revision with a bad row and a new file, and let an analyst write a table."""
    revised = SALES + sales(rows, seed=2) + "2023-01-01,petrol,road,-5,L\n"
    (root / "inbox" / "fuel_sales" / "sales.csv").write_text(revised)
    (root / "inbox" / "fuel_sales" / "new.csv").write_text(SALES + "2024-01-05,diesel,road,900,L\n")
    with duckdb.connect(root / "warehouse.duckdb") as db:
        db.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE mine AS SELECT 42 AS n")


def sales(rows: int, seed: int) -> str:
    draw = random.Random(seed)
    return "".join(
        f"2023-{row % 12 + 1:02}-{row % 28 + 1:02},diesel,road,{draw.randint(900, 999)},L\n"
        for row in range(rows)
    )


def warm_up(root: Path) -> None:
    """Fill this process's imports and caches. Prefect's threads must not start before a fork."""
    if "PREFECT_API_URL" in os.environ:
        importlib.import_module("stocktake.flows")
        local.require_server()
    run_refresh(Folder.open(root))


def start_refresh(root: Path, first: Callable[[], None] | None = None) -> int:
    if child := os.fork():
        return child
    try:
        if first:
            first()
        refresh = local.refresh if "PREFECT_API_URL" in os.environ else run_refresh
        refresh(Folder.open(root))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def was_killed(child: int) -> bool:
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    require(code in (0, -signal.SIGKILL), f"a refresh ended with {code}")
    return code != 0


def die_at_write(root: Path, number: int) -> None:
    """Kill this process at its nth write outside the scratch folder, or within an event's."""
    count = itertools.count(1)
    scratch = str(Folder(root).scratch)

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in WRITES or (
            event == "open" and not arguments[2] & (os.O_RDWR | os.O_WRONLY)
        ):
            return
        path = str(arguments[event in ("os.rename", "os.link")])
        if event == "os.mkdir" and os.path.isdir(path):  # noqa: PTH112
            return
        if event == "sqlite3.connect" and not path.endswith("rwc"):
            return
        if str(root) in path and not path.startswith(scratch) and next(count) == number:
            if event == "sqlite3.connect" and number % 2:
                sys.setprofile(die_before_commit)
            else:
                os.kill(os.getpid(), signal.SIGKILL)

    def die_before_commit(frame: Any, event: str, function: Any) -> None:
        if event == "c_call" and (frame.f_code, function.__name__) == (
            log.append.__code__,
            "append",
        ):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


def published(root: Path) -> list[Any]:
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as db:
        return [sorted(map(str, db.execute(query).fetchall())) for query in VIEWS]


def files(root: Path) -> list[str]:
    """List a workspace, without the times in the names of what was set aside."""
    names = [path.relative_to(root) for path in root.rglob("*")]
    return sorted("set-aside" if name.parts[0] == "set-aside" else str(name) for name in names)


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def check_recovery(root: Path, undisturbed: Path) -> None:
    was_killed(start_refresh(root))
    require(published(root) == published(undisturbed), "the next run published other figures")
    require(files(root) == files(undisturbed), f"the files differ: {files(root)}")
    folder = Folder.open(root)
    require(not any(line.is_broken for line in status(folder).lines), "`status` sees a fault")
    for original in folder.originals.glob("*/*"):
        require(archive.sha256_of(original) == original.name, "an original is damaged")
    [aside] = root.glob("set-aside/*.duckdb")
    with duckdb.connect(aside, read_only=True) as db:
        require(db.execute("FROM mine").fetchall() == [(42,)], "the analyst's table is lost")


def prepare(place: Path, rows: int) -> float:
    """Make the workspace before and after an undisturbed refresh. Return that one's CPU time."""
    before = place / "before"
    first_night(before, rows)
    warm_up(before)
    second_night(before, rows)
    warm_up(shutil.copytree(before, place / "warm"))
    _, code, usage = os.wait4(start_refresh(shutil.copytree(before, place / "after")), 0)
    require(code == 0, "the undisturbed refresh failed")
    require(published(before) != published(place / "after"), "the second night changed nothing")
    return usage.ru_utime + usage.ru_stime


def kill_after(child: int, seconds: float) -> None:
    """Kill a process after this much CPU time, so that a busy machine changes nothing."""
    process = psutil.Process(child)
    while sum(process.cpu_times()[:2]) < seconds and process.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.01)
    process.kill()


def trial(place: Path, seconds: float | None, number: int) -> str | None:
    """Kill a refresh within `seconds`, or else at a write. Return what a kill left published."""
    before, after, root = place / "before", place / "after", place / f"trial-{number}"
    shutil.copytree(before, root)
    if seconds is None:
        child = start_refresh(root, lambda: die_at_write(root, number))
    else:
        child = start_refresh(root)
        kill_after(child, random.Random(number).uniform(0, seconds))
    if not was_killed(child):
        return None
    left, old, new = published(root), published(before), published(after)
    require(left in (old, new), "the warehouse is neither the old one nor the new one")
    at_work = len(log.read(Folder(root))) > len(log.read(Folder(before)))
    check_recovery(root, after)
    shutil.rmtree(root)
    return "new" if left == new else "old, work begun" if at_work else "old, work not begun"


def soak(place: Path, kills: int | None, rows: int, at_once: int) -> Counter[str]:
    seconds = prepare(place, rows)
    found = Counter[str]()
    with ProcessPoolExecutor(at_once, multiprocessing.get_context("fork")) as pool:
        numbers = itertools.count(1)
        while found.total() != kills:
            batch = itertools.islice(numbers, kills - found.total() if kills else at_once)
            for left in pool.map(partial(trial, place, seconds if kills else None), batch):
                if left is None and kills is None:
                    return found
                found.update(filter(None, [left]))
                print(f"\r{found.total()} kills", end="", file=sys.stderr)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--every-write", action="store_const", const=None, dest="kills")
    parser.add_argument("--rows", type=int, default=20_000)
    parser.add_argument("--at-once", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="stocktake-soak-") as temporary, ExitStack() as stack:
        place = Path(temporary).resolve()
        os.environ.pop("PREFECT_API_URL", None)
        if arguments.kills:
            server = Server(place, PRIVATE)
            stack.callback(server.stop)
            os.environ.update(PREFECT_API_URL=f"{server.address()}/api", PREFECT_HOME=str(place))
        found = soak(place, arguments.kills, arguments.rows, arguments.at_once)
    print(f"\n{found.total()} kills, all recovered. The warehouse after them: {dict(found)}")


if __name__ == "__main__":
    main()
