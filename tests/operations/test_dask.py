"""A Dask scheduler with two worker processes."""

import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from postgres import free_port
from prefect_server import last_run, prefect_server  # noqa: F401
from running import CENSUS, environment, started, wait_until

from stocktake import StocktakeError, Workspace
from stocktake.cli import main
from stocktake.deployments.cluster import spreading
from stocktake.tasks import cluster
from support import Country

# A worker that has validated a source says so, and waits to be killed if it is the first to.
PAUSE = """
import os, time
from stocktake.warehouse.staging import validating
def stage(*arguments, stage=validating.stage):
    staged = stage(*arguments)
    try:
        os.symlink(str(os.getpid()), "paused")
    except FileExistsError:
        return staged
    time.sleep(600)
validating.stage = stage
from stocktake.methods import inventory
def calculate(*arguments, calculate=inventory.calculate, **named):
    open("calculated", "w").close()
    return calculate(*arguments, **named)
inventory.calculate = calculate
"""


def test_without_the_setting_work_stays_here(country):
    with spreading(country.folder) as spread:
        assert spread is map


def test_a_scheduler_that_does_not_answer_is_named(country, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        country.settings(f'dask = "tcp://127.0.0.1:{closed.getsockname()[1]}"')

        with pytest.raises(StocktakeError, match="does not answer"), spreading(country.folder):
            pass


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_the_snapshot_is_the_same_as_on_one_machine_though_a_worker_is_killed(
    refreshed, tmp_path, monkeypatch, capsys
):
    from distributed import Client

    refreshed.deliver("livestock/census.csv", CENSUS.format(950) + "2023,goats,-1\n")
    refreshed.deliver("poultry/birds.csv", "period,species,birds\n2023,broilers,5000\n")
    refreshed.deliver(
        "fuel_sales/sales.csv", "period,product,channel,quantity,unit\n2023,diesel,mining,120,t\n"
    )
    bank = "period,refrigerant,imports_tonnes\n2021,R-410A,0\n2022,R-410A,9\n2023,R-410A,4\n"
    refreshed.deliver("refrigerants/imports.csv", bank)
    alone = Country(shutil.copytree(refreshed.path, tmp_path / "alone"))
    port = free_port()
    address, env = f"tcp://127.0.0.1:{port}", environment(tmp_path)
    refreshed.settings(f'dask = "{address}"')
    (tmp_path / "pause.py").write_text(PAUSE)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor())
        call = ["-m", "dask", "scheduler", *local, "--port", port]
        stack.enter_context(started(tmp_path / "scheduler.log", *call, env=env))
        call = ["-m", "dask", "worker", address, *local, "--no-nanny", "--nthreads", "1"]
        workers = [
            stack.enter_context(started(log, *call, "--preload", "pause.py", env=env))
            for log in (tmp_path / "one.log", tmp_path / "two.log")
        ]
        expected = alone.refresh()
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        refreshing = pool.submit(Workspace(refreshed.path).refresh)
        wait_until(lambda: (tmp_path / "paused").is_symlink() or refreshing.done())
        assert not refreshing.done(), refreshing.result()
        [victim] = [w for w in workers if str(w.pid) == (tmp_path / "paused").readlink().name]
        victim.kill()

        assert refreshing.result(timeout=180) == expected
        tasks, _ = last_run(refreshed, "report")
        assert tasks["store poultry"].after == {"validate poultry"}
        assert tasks["validate poultry"].after == {"collect poultry"}
        for view in ("FROM emissions ORDER BY ALL", "FROM quantities ORDER BY ALL"):
            assert refreshed.rows(view) == alone.rows(view)
        assert (tmp_path / "calculated").exists()
        simulate = ["uncertainty", "--draws", "3000", "--format", "csv", "-w"]
        assert main([*simulate, str(alone.path)]) == 0
        here = capsys.readouterr().out
        assert main([*simulate, str(refreshed.path)]) == 0
        there = capsys.readouterr()
        assert (there.out, "Working on Dask" in there.err) == (here, True)
        unshared = cluster.mapping(address, shared=tmp_path / "elsewhere")
        with unshared as spread, pytest.raises(StocktakeError, match="cannot write to"):
            list(spread(abs, [1]))
        with spreading(refreshed.folder) as spread:
            monkeypatch.setattr(cluster, "code_version", os.getpid)  # Differs on every process.
            with pytest.raises(StocktakeError, match="another version of Stocktake"):
                list(spread(abs, [1]))
