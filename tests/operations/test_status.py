import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from running import CENSUS

from stocktake import StocktakeError
from stocktake.cli import main
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.config.operation import Schedule
from stocktake.contracts.config.schedule import due_after
from stocktake.deployments.serving import missed_a_run
from stocktake.pipeline import steps
from stocktake.warehouse.maintenance.status import expect_runs, status
from stocktake.warehouse.publish import publishing


def called(country, capsys):
    code = main(["status", "-w", str(country.path), "--format", "json"])
    return code, {row["source"] or row["item"]: row for row in json.loads(capsys.readouterr().out)}


def test_a_sound_workspace_exits_with_0_and_gives_times_in_its_zone(refreshed, capsys):
    refreshed.settings("""
        [schedule]
        cron = "30 3 * * *"
        timezone = "Africa/Windhoek"
        [sources.plants]
        feed = "wastewater"
    """)

    code, rows = called(refreshed, capsys)

    assert code == 0
    assert {name: row["state"] for name, row in rows.items()} == {
        "last run": "completed",
        "next run": "not served",
        "warehouse": "ok",
        "failures": "clean",
        "livestock": "ok",
        "plants": "nothing yet",
    }
    assert rows["next run"]["time"].endswith("T03:30:00+02:00")
    assert rows["livestock"]["detail"] == "census.csv"


def test_a_new_workspace_has_a_status_and_is_left_as_it_is(country, capsys):
    code, rows = called(country, capsys)

    assert (code, rows["last run"]["state"]) == (0, "none")
    assert [path.name for path in country.path.iterdir()] == ["inventory.toml"]


def test_an_open_error_exits_with_3_and_names_its_source(refreshed, capsys):
    refreshed.deliver("livestock/census.csv", CENSUS.format(-1)).refresh()

    code, rows = called(refreshed, capsys)

    assert code == 3
    assert (rows["failures"]["detail"], rows["livestock"]["state"]) == ("1 error", "errors")


def test_a_failed_run_exits_with_1_and_says_why(refreshed, capsys):
    with pytest.raises(StocktakeError):
        refreshed.settings('gwpp = "AR6"').refresh()

    code, rows = called(refreshed, capsys)

    assert (code, rows["last run"]["state"]) == (1, "failed")
    assert 'line 2: there is no setting "gwpp"' in rows["last run"]["detail"]


def test_a_run_is_running_while_it_lasts_and_interrupted_if_it_never_publishes(
    refreshed, capsys, monkeypatch
):
    def stop(folder, draft):
        raise KeyboardInterrupt

    monkeypatch.setattr(publishing, "publish", stop)
    with pytest.raises(KeyboardInterrupt), steps.refreshing(refreshed.folder) as (update, run):
        code, rows = called(refreshed, capsys)
        assert (code, rows["last run"]["state"]) == (0, "running")
        steps.publish(update, run)

    code, rows = called(refreshed, capsys)
    assert (code, rows["last run"]["state"]) == (1, "interrupted")


def test_a_missed_night_is_a_fault_only_for_a_workspace_on_a_schedule(refreshed):
    def broken(now):
        return [line.state for line in status(refreshed.folder, now).lines if line.is_broken]

    now = datetime.now(UTC)
    assert broken(now + timedelta(days=2)) == []
    expect_runs(refreshed.folder)
    assert broken(now) == []
    assert broken(now + timedelta(days=2)) == ["overdue"]


def test_serve_catches_up_only_after_a_scheduled_time_has_passed(refreshed):
    now = datetime.now(UTC)
    schedule = Schedule(cron=f"0 {(now.hour + 12) % 24} * * *")

    assert not missed_a_run(refreshed.folder, schedule, now)
    assert missed_a_run(refreshed.folder, schedule, now + timedelta(hours=13))


def test_status_imports_nothing_heavy(refreshed):
    command = [sys.executable, "-X", "importtime", "-m", "stocktake", "status"]
    outcome = subprocess.run(command, cwd=refreshed.path, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in outcome.stderr.splitlines()}

    assert outcome.returncode == 0
    assert imported & {"duckdb", "pandas", "pydantic", "prefect", "great_expectations"} == {
        "duckdb"
    }


@pytest.mark.parametrize(
    ("start", "hours_utc"),
    [("2027-03-26T12:00Z", [1, 1, 0]), ("2027-10-29T12:00Z", [0, 0, 1])],
    ids=["02:00 is skipped", "02:00 comes twice"],
)
def test_a_clock_change_gives_one_run_a_night_in_prefect_and_in_status(start, hours_utc):
    import asyncio

    from prefect.server.schemas.schedules import CronSchedule

    import stocktake.tasks  # noqa: F401

    moment = first = datetime.fromisoformat(start)
    ours = [moment := due_after("0 2 * * *", "Europe/Berlin", moment) for _ in range(3)]
    prefects = CronSchedule(cron="0 2 * * *", timezone="Europe/Berlin").get_dates(3, first)

    assert [(each.day - first.day, each.hour) for each in ours][:2] == [
        (1, hours_utc[0]),
        (2, hours_utc[1]),
    ]
    assert ours[2].hour == hours_utc[2]
    assert [each.timestamp() for each in asyncio.run(prefects)] == [o.timestamp() for o in ours]


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ('[schedule]\ncron = "0 25 * * *"', "line 3: schedule.cron: write the minute"),
        ('[schedule]\ncron = "0 2 31 2 *"', "line 3: schedule.cron"),
        ('[schedule]\ncron = "nightly"', "line 3: schedule.cron"),
        ('[schedule]\ntimezone = "Windhoek"', "line 3: schedule.timezone: there is no time zone"),
        ('[schedule]\ntimezone = "Africa"', "there is no time zone"),
        ('[schedule]\ntimezon = "UTC"', 'The nearest is "timezone"'),
        ('dask = "yes"', "line 2: dask: write a Dask scheduler's address"),
        ('[notify]\nemail = "a@example.org"', "give both"),
        ('[notify]\nemail = "a@example.org, b@example.org"', "each address by itself"),
        ('[notify]\nsmtp = "smtp://me:secret@example.org"', "STOCKTAKE_SMTP_PASSWORD"),
        ('[notify]\nwebhook = "example.org"', 'starts with "https://"'),
    ],
)
def test_a_faulty_setting_is_refused_with_its_fix(setting, told):
    with pytest.raises(StocktakeError) as error:
        parse_settings(f'country = "NA"\n{setting}')
    assert told in str(error.value)
    assert "secret" not in str(error.value)


def test_a_typo_since_the_last_run_is_found_before_the_next(refreshed, capsys):
    assert main(["status", "-w", str(refreshed.settings('gwpp = "AR6"').path)]) == 1
    assert 'The nearest is "gwp"' in capsys.readouterr().err


def test_status_explains_a_faulty_schedule(country, capsys):
    country.settings('[schedule]\ncron = "nightly"')

    assert main(["status", "-w", str(country.path)]) == 1
    assert "line 3: schedule.cron" in capsys.readouterr().err
