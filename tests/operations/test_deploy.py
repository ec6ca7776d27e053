"""An organisation's arrangement: with real processes, and in the files that describe it."""

import configparser
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
import yaml
from postgres import free_port, postgres  # noqa: F401
from running import CENSUS, HEAD, environment, started, wait_until

from stocktake.cli import build_parser
from stocktake.deployments import registering
from stocktake.deployments.server import COMMON, PRIVATE
from stocktake.tasks import OFFLINE
from stocktake.warehouse.maintenance.backup import restore
from support import Country

ROOT = Path(__file__).parents[2]
FILES = ROOT / "deployments"


def is_up(api):
    with suppress(httpx.TransportError):
        return api.get("/health").is_success
    return False


@pytest.mark.slow
def test_two_workers_run_two_workspaces_from_a_server_on_postgresql(
    refreshed,
    postgres,  # noqa: F811
    tmp_path,
):
    other = Country(shutil.copytree(refreshed.path, tmp_path / "other" / "country"))
    later = f"0 {(datetime.now(UTC).hour + 12) % 24} * * *"
    for country, head in ((refreshed, 950), (other, 980)):
        country.settings(f'[schedule]\ncron = "{later}"\ntimezone = "Africa/Windhoek"')
        country.deliver("livestock/census.csv", CENSUS.format(head))
    postgres.execute("create database prefect")
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    env = environment(tmp_path, **OFFLINE, PREFECT_API_URL=url, PREFECT_WORKER_QUERY_SECONDS="1")
    database = f"postgresql+asyncpg://owner:{postgres.password}@127.0.0.1:{postgres.port}/prefect"
    on_postgres = env | {"PREFECT_SERVER_DATABASE_CONNECTION_URL": database}

    with ExitStack() as stack:
        call = ["-m", "prefect", "server", "start", "--no-ui", "--port", port]
        stack.enter_context(started(tmp_path / "server.log", *call, env=on_postgres))
        api = stack.enter_context(httpx.Client(base_url=url, timeout=60))
        wait_until(lambda: is_up(api))
        api.post("/work_pools/", json={"name": "stocktake", "type": "process"}).raise_for_status()
        deploy = [sys.executable, "-m", "stocktake", "deploy", refreshed.path, other.path]
        subprocess.run([*deploy, "--backups", tmp_path / "backups"], env=env, check=True)
        deployments = api.post("/deployments/filter").json()
        assert len(deployments) == 6
        assert {d["schedules"][0]["schedule"]["timezone"] for d in deployments} == {
            "Africa/Windhoek"
        }

        def queue(country, job):
            [found] = [
                each["id"]
                for each in deployments
                if each["parameters"]["workspace"] == str(country.path)
                and each["entrypoint"] == f"stocktake.flows.{job}"
            ]
            return api.post(f"/deployments/{found}/create_flow_run", json={}).json()["id"]

        def ended(runs):
            states = [api.get(f"/flow_runs/{run}").json()["state"] for run in runs]
            is_over = all(state["type"] in ("COMPLETED", "FAILED", "CRASHED") for state in states)
            return is_over and sorted(state["name"] for state in states)

        # The workers were down for two nights.
        nights = [queue(refreshed, "refresh") for _ in range(2)]
        replace(postgres, database="prefect").execute(
            f"update flow_run set auto_scheduled = true where id in {tuple(nights)}"
        )
        rest = [queue(other, "refresh"), queue(other, "verify"), queue(other, "backup")]
        for name in ("one", "two"):
            call = ["-m", "prefect", "worker", "start", "-p", "stocktake", "-n", name, "-l", "1"]
            stack.enter_context(started(tmp_path / f"{name}.log", *call, env=env))

        assert wait_until(lambda: ended(nights), 300) == ["Completed", "Skipped"]
        assert wait_until(lambda: ended(rest), 300) == ["Completed"] * 3

    assert (refreshed.one(HEAD), other.one(HEAD)) == (950, 980)
    for name in ("one", "two"):
        assert "submitting flow run" in (tmp_path / f"{name}.log").read_text()
    [saved] = tmp_path.glob("backups/*/*.zip")
    assert Country(restore(saved, tmp_path / "restored").root).one(HEAD) in (900, 980)


def test_prefect_yaml_gives_each_flow_its_parameters_and_schedule():
    from stocktake import flows

    described = yaml.safe_load((FILES / "prefect.yaml").read_text())["deployments"]

    crons = {}
    for each in described:
        name = each["entrypoint"].removeprefix("stocktake.flows.")
        assert set(each["parameters"]) == set(getattr(flows, name).parameters.required)
        crons[name] = each["schedules"][0]["cron"]
    assert crons == {
        "refresh": "0 2 * * *",
        "verify": registering.WEEKLY_VERIFY,
        "backup": registering.WEEKLY_BACKUP,
    }


def test_the_dockerfile_copies_every_folder_of_the_package_and_turns_telemetry_off():
    text = (FILES / "Dockerfile").read_text()
    copied = {name for line in re.findall(r"(?m)^COPY (.*) ", text) for name in line.split()}
    packaged = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]

    assert copied >= set(packaged["package-dir"].values())
    assert all((ROOT / name).exists() for name in copied)
    assert all(f"{name}={value}" in text for name, value in OFFLINE.items())


def test_the_compose_file_and_our_servers_name_only_settings_that_prefect_has():
    from prefect import settings

    services = yaml.safe_load((FILES / "compose.yaml").read_text())["services"]
    named = {name for each in services.values() for name in each["environment"]} | set(OFFLINE)
    named |= {*COMMON, *PRIVATE}

    assert [n for n in named if n.startswith("PREFECT") and not hasattr(settings, n)] == []
    assert services["server"]["ports"] == ["127.0.0.1:4200:4200"]
    assert services["worker"]["deploy"]["replicas"] == 2


def test_the_systemd_unit_makes_a_valid_call():
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(FILES / "stocktake@.service")

    call = build_parser(["serve"]).parse_args(unit["Service"]["ExecStart"].split()[1:])

    assert (call.command, call.workspace) == ("serve", unit["Service"]["ReadWritePaths"])
    assert unit["Service"]["ProtectHome"] == "read-only"  # "yes" breaks PostgreSQL's TLS.
