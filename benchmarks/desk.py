"""A steward's decision in a running desk, from sending the form to the page that follows it."""

import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from benchmarks.bench import EMISSIONS, EMPTY_FLOW, STOCKTAKE, Bench, published, totals
from benchmarks.measuring import Sample, Side, Spoiled, alternate
from benchmarks.results import Row, time_row
from stocktake.commands.workspace.demo import copy_example
from stocktake.desk.words import number
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.folder import Folder

DECISIONS_PER_REPEAT = 5
SECONDS_TO_READ = 10  # The steward looks at the item before the first decision.
SECONDS_BETWEEN = 2
ALL_LITRES = "SELECT sum(litres)::DOUBLE FROM fuel_sales"
HELD_SALE = "SELECT failure FROM failures WHERE value IN ('5O50186', '#REF!')"  # In either.


def decisions(bench: Bench) -> Iterator[Row]:
    """Correcting a held sale in a running desk, on the tour and on the stored sales."""
    bench.use_homes()
    [empty] = alternate({EMPTY_FLOW: bench.empty_flow}, bench.repeats)
    tour = bench.empty_folder("tour")
    copy_example("tour", tour)
    run_refresh(Folder.open(tour))
    yield from _rows(bench, tour, "the tour", 5_050_186, empty)
    yield from _rows(bench, bench.steady_copy(bench.stored), f"{bench.rows:,} sales", 1250, empty)


def _rows(bench: Bench, workspace: Path, name: str, litres: int, empty: Side) -> Iterator[Row]:
    [(failure,)] = published(workspace, HELD_SALE)
    with _running(bench, workspace) as (client, desk):
        client.get(f"/review/{failure}").raise_for_status()
        time.sleep(SECONDS_TO_READ)
        # Each has its own value, so that none can reuse an earlier one's results.
        values = range(litres, litres + 1 + bench.repeats * DECISIONS_PER_REPEAT)
        first, *later = (_correct(client, desk, workspace, failure, value) for value in values)
    yield time_row(f"A decision in a running desk, on {name}", Side(name, tuple(later)), empty)
    yield time_row(f"The first since the desk started, on {name}", Side(name, (first,)), empty)


def _correct(
    client: httpx.Client, desk: psutil.Process, workspace: Path, failure: str, litres: int
) -> Sample:
    """Time a correction, check it, and undo it."""
    before, [(sold,)] = totals(workspace, EMISSIONS), published(workspace, ALL_LITRES)
    form = {"who": "steward", "reason": "As invoiced", "back": f"/review/{failure}"}
    correction = form | {"action": "correct", "subject": failure, "correct_value": str(litres)}
    wall, cpu = time.perf_counter(), sum(desk.cpu_times()[:4])
    page = client.post("/decide", data=correction).raise_for_status()
    wall, cpu = time.perf_counter() - wall, sum(desk.cpu_times()[:4]) - cpu
    sample = Sample(wall, cpu, desk.memory_info().rss / 1e6)

    risen = [total for year, total in totals(workspace, EMISSIONS).items() if total > before[year]]
    [(now_sold,)] = published(workspace, ALL_LITRES)
    if len(risen) != 1 or round(now_sold - sold) != litres:
        raise Spoiled("The correction did not reach the published sales and total.")
    if number(risen[0]) not in page.text:
        raise Spoiled(f"The page after the decision does not show the new total, {risen[0]}.")
    [(decision,)] = published(workspace, "SELECT max(decision) FROM decisions")
    client.post("/decide", data=form | {"action": "undo", "subject": decision}).raise_for_status()
    time.sleep(SECONDS_BETWEEN)
    return sample


@contextmanager
def _running(bench: Bench, workspace: Path) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    """Start a desk on a free port of this computer."""
    log = bench.folder / "desk.log"
    command = [str(STOCKTAKE), "desk", "--port", "0", "-w", str(workspace)]
    with (
        log.open("w") as output,
        subprocess.Popen(command, env=bench.environment, stdout=output, stderr=output) as desk,
    ):
        try:
            while not (url := re.search(r"http://127\.0\.0\.1:\d+(?=\s)", log.read_text())):
                if desk.poll() is not None:
                    raise Spoiled(f"The desk did not start:\n{log.read_text()}")
                time.sleep(0.1)
            with httpx.Client(
                base_url=url[0],
                headers={"Origin": url[0]},
                follow_redirects=True,
                timeout=600,
                trust_env=False,
            ) as client:
                yield client, psutil.Process(desk.pid)
        except httpx.HTTPError as error:
            raise Spoiled(f"The desk failed: {error}\n{log.read_text()[-2000:]}") from error
        finally:
            desk.terminate()
