"""The flow itself, on the shared Prefect server."""

import socket
import ssl
import subprocess
from contextlib import contextmanager
from email import message_from_bytes, policy

import httpx
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from postgres import free_port, postgres  # noqa: F401
from prefect_server import last_run, prefect_server  # noqa: F401
from running import CENSUS, HEAD

from stocktake import StocktakeError, Workspace
from stocktake.cli import main
from stocktake.contracts.config.operation import Notify
from stocktake.deployments import local

pytestmark = pytest.mark.usefixtures("prefect_server")


@contextmanager
def mail_server(**options):
    class Box(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    box = Box()
    box.port = free_port()
    address = {"hostname": "127.0.0.1", "port": box.port, "server_hostname": "localhost"}
    controller = Controller(box, ready_timeout=60, **address, **options)
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


@pytest.fixture
def mail():
    with mail_server() as box:
        yield box


@pytest.fixture
def no_waiting(prefect_server, monkeypatch):  # noqa: F811
    from stocktake.tasks.refreshing import collect_remote

    monkeypatch.setattr(collect_remote, "retry_delay_seconds", 0)


def test_a_run_shows_each_sources_way_with_its_counts(refreshed):
    refreshed.settings('[sources.livestock.labels]\nspecies = { unicorns = "skip" }')
    rows = "2022,sheep,800\n2022,goats,70\n2022,pigs,5\n2022,horses,-1\n2022,camels,-1\n"
    refreshed.deliver("livestock/2022.csv", f"period,species,head\n{rows}2022,unicorns,-3\n")
    refreshed.deliver("poultry/birds.csv", "period,species,birds\n2023,broilers,5000\n")
    refreshed.deliver("poultry/letter.csv", "Dear colleague")

    Workspace(refreshed.path).refresh()

    tasks, [table] = last_run(refreshed, "report")
    stages = ("collect", "validate", "store")
    assert [tasks[f"{stage} livestock"].message for stage in stages] == [
        "livestock: 2 files found, 1 new.",
        "livestock: 1 file read. 3 figures accepted, 2 held, 1 skipped.",
        "livestock: 6 figures stored.",
    ]
    assert tasks["validate poultry"].message.startswith("poultry: 1 file read, 1 unreadable.")
    for source in ("livestock", "poultry"):
        assert tasks[f"validate {source}"].after == {f"collect {source}"}
        assert tasks[f"store {source}"].after == {f"validate {source}"}
    assert tasks["reconcile"].after == {"register deliveries", "store livestock", "store poultry"}
    ran = refreshed.one("SELECT count(*) FROM validations WHERE run = (SELECT max(run) FROM runs)")
    assert tasks["check against history"].message.startswith(f"{ran} expectation")
    assert tasks["report"].after == {"publish"}
    assert [list(row.values()) for row in table] == [
        ["livestock", 2, 1, 0, 3, 2, 1, 6, ""],
        ["poultry", 2, 2, 1, 1, 0, 0, 1, ""],
    ]
    assert refreshed.one("SELECT sum(held) FROM deliveries") == 2


def test_new_failures_are_sent_once_and_each_run_leaves_an_artifact(
    refreshed,
    web,
    mail,
    prefect_server,  # noqa: F811
):
    refreshed.settings(f"""
        [notify]
        webhook = "{web.url}/hook"
        email = ["steward@example.org", "lead@example.org"]
        smtp = "smtp://127.0.0.1:{mail.port}"
    """)
    refreshed.deliver("livestock/new.csv", "period,species,head\n2023,<b>[yak](x)é,5\n")

    summary = Workspace(refreshed.path).refresh()
    Workspace(refreshed.path).refresh()

    [failure], [posted], [message] = refreshed.failures(), web.posted, mail
    assert (posted["status"], posted["snapshot"]) == ("provisional", summary.snapshot)
    assert [each["message"] for each in posted["failures"]] == [failure["message"]]
    assert "<b>" not in posted["text"]
    assert message["Subject"] == "Stocktake, country: 1 new failure"
    assert message["To"] == "steward@example.org, lead@example.org"
    assert failure["message"] in message.get_content()
    artifacts = httpx.post(f"{prefect_server}/artifacts/filter").json()
    pages = [each["data"] for each in artifacts if summary.snapshot in each["data"]]
    assert len(pages) == 2
    assert "Open errors: 1" in pages[0]
    assert r"\<b\>\[yak\](x)é" in pages[0]


@pytest.mark.filterwarnings("ignore:.*(AUTH|login_data)")
def test_a_mail_password_goes_only_over_tls(country, tmp_path, monkeypatch):
    from stocktake.tasks.notifying import send

    pem, logins = tmp_path / "made-up.pem", []
    made = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *made.split(), "-keyout", tmp_path / "key", "-out", pem]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(pem, tmp_path / "key")
    monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    monkeypatch.setenv("STOCKTAKE_SMTP_PASSWORD", "made-up")

    def admit(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    def sent(**options):
        with mail_server(authenticator=admit, auth_require_tls=False, **options) as box:
            smtp = f"smtp://me%40example.org@127.0.0.1:{box.port}"
            return send(country.folder, Notify(email="a@example.org", smtp=smtp), "", "", {}), box

    [fault], box = sent()
    assert ("STARTTLS" in fault, box, logins) == (True, [], [])
    faults, [message] = sent(tls_context=tls)
    assert (faults, message["From"]) == ([], "me@example.org")
    assert logins == [(b"me@example.org", b"made-up")]


def test_a_notification_that_fails_spoils_nothing_and_is_sent_next_time(refreshed, web):
    refreshed.settings(f'[notify]\nwebhook = "{web.url}/secret"').write("inbox/stray.csv", "x")
    web.statuses = [500]

    [note] = Workspace(refreshed.path).refresh().notes

    assert "The webhook was not called: the server answered 500" in note
    assert "secret" not in note
    assert Workspace(refreshed.path).refresh().notes == []
    assert [len(posted["failures"]) for posted in web.posted] == [1, 1]


def test_a_failed_run_is_sent_and_shows_its_message_alone(refreshed, web, capfd):
    refreshed.settings(f'[notify]\nwebhook = "{web.url}"').write("store/ledger.sqlite", "x" * 999)

    assert main(["refresh", "-w", str(refreshed.path)]) == 1

    [line] = capfd.readouterr().err.splitlines()
    [posted] = web.posted
    assert posted["status"] == "failed"
    assert posted["text"].endswith(f"failed. {line.removeprefix('stocktake: ')}")


def test_a_run_that_fails_on_broken_settings_is_still_sent(refreshed, web):
    refreshed.settings(f'gwp = AR6\n[notify]\nwebhook = "{web.url}"\n[schedule]')

    with local.connected():
        from stocktake import flows

        assert flows.refresh(refreshed.path, return_state=True).is_failed()

    assert "not valid TOML" in web.posted[0]["text"]


def test_a_source_that_is_down_is_retried_then_reported_and_the_others_go_on(
    refreshed, web, no_waiting, capsys
):
    refreshed.settings(f'[sources.goats]\nfeed = "livestock"\nurl = "{web.url}/goats.csv"')
    refreshed.deliver("livestock/census.csv", CENSUS.format(950))
    web.statuses = [503] * 4

    Workspace(refreshed.path).refresh()

    assert (len(web.asked), refreshed.one(HEAD)) == (3, 950)
    assert [(f["source"], f["rule"]) for f in refreshed.failures()] == [("goats", "source_down")]
    assert main(["status", "-w", str(refreshed.path), "--format", "csv"]) == 3
    assert "source,goats,down" in capsys.readouterr().out
    _, [table] = last_run(refreshed, "report")
    assert {row["source"]: row["failure"] for row in table} == {
        "goats": "source_down",
        "livestock": "",
    }

    Workspace(refreshed.path).refresh()

    assert (len(web.asked), refreshed.one(HEAD), refreshed.failures()) == (5, 1020, [])


@pytest.mark.slow
def test_a_database_that_drops_the_connection_gives_no_half_extract(
    refreshed,
    postgres,  # noqa: F811
    no_waiting,
    monkeypatch,
):
    postgres.execute("""
        create table dropping as select 19000 as at_row;
        create view dropped_sales as
        select '2023' as period, 'diesel' as product, 'mining' as channel, 'L' as unit,
            case when n = (select at_row from dropping)
                 then pg_terminate_backend(pg_backend_pid(), 1000)::int else 1 end as quantity
        from generate_series(1, 20000) n
    """)
    monkeypatch.setenv("STOCKTAKE_PASSWORD_FUEL_SALES", postgres.password)
    refreshed.settings(f"""
        [sources.fuel_sales]
        database = "{postgres.url()}"
        query = "select * from dropped_sales"
        rows = "transactions"
    """)

    Workspace(refreshed.path).refresh()

    assert [failure["rule"] for failure in refreshed.failures()] == ["source_down"]
    assert refreshed.one("SELECT count(*) FROM fuel_sales") == 0

    postgres.execute("update dropping set at_row = null")
    Workspace(refreshed.path).refresh()

    assert refreshed.failures() == []
    assert refreshed.one("SELECT sum(litres) FROM fuel_sales") == 20_000


def test_a_server_that_does_not_answer_is_named(refreshed, monkeypatch, capfd):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        monkeypatch.setenv("PREFECT_API_URL", url)

        assert main(["refresh", "-w", str(refreshed.path)]) == 1

    [line] = capfd.readouterr().err.splitlines()
    assert f"{url} does not answer" in line


def test_the_weekly_flows_keep_eight_backups_and_fail_on_an_altered_original(refreshed, tmp_path):
    backups = tmp_path / "backups"
    backups.mkdir()
    for name in (*(f"stocktake-2020-01-0{day}.zip" for day in range(1, 10)), "mine.zip"):
        (backups / name).touch()

    with local.connected():
        from stocktake import flows

        newest = flows.backup(refreshed.path, backups)
        next(refreshed.folder.originals.glob("*/*")).write_text("altered")
        state = flows.verify(refreshed.path, return_state=True)

    names = sorted(path.name for path in backups.iterdir())
    assert (names[:2], names[-1], len(names)) == (
        ["mine.zip", "stocktake-2020-01-03.zip"],
        newest.name,
        9,
    )
    assert state.is_failed()
    assert "census.csv" in state.message
    tasks, _ = last_run(refreshed, "verify the latest snapshot")
    assert tasks["find snapshots"].message == "1 snapshot found."
    assert tasks["verify the latest snapshot"].after == {"find snapshots"}


def test_a_backup_that_fails_deletes_no_old_one(refreshed, tmp_path):
    old = [tmp_path / f"stocktake-2020-01-0{day}.zip" for day in range(1, 10)]
    for path in old:
        path.touch()
    next(refreshed.folder.originals.glob("*/*")).write_text("altered")

    with local.connected(), pytest.raises(StocktakeError, match="damaged"):
        from stocktake import flows

        flows.backup(refreshed.path, tmp_path)

    assert sorted(tmp_path.glob("*.zip")) == old
