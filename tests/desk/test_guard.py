"""Who may reach the desk. No test here opens a socket."""

import io

import pytest

from stocktake.cli import main
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import guard, users
from stocktake.desk.guard import Address

PASSWORD = "a long password"


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    monkeypatch.setattr(users, "COST", 2**4)


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:8765", 200), ("other.example", 421), ("", 421), ("[", 421)],
)
def test_it_answers_only_under_its_own_name(desk, host, status):
    assert desk.client.get("/sign-in", headers={"Host": host}).status_code == status


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:9", "null", ""])
def test_a_form_from_another_origin_changes_nothing(desk, origin):
    desk.client.headers["Origin"] = origin

    assert desk.decide("reject", desk.item("-5")).status == 403
    assert desk.country.rows("FROM decisions") == []


def test_too_large_an_upload_is_refused(desk, monkeypatch):
    monkeypatch.setattr(guard, "UPLOAD_BYTES", 500)

    assert desk.post("/upload", files={"file": ("a.csv", "x" * 500)}).status == 413


@pytest.mark.parametrize("back", ["//other.example", "https://other.example", "/\\other.example"])
def test_it_sends_the_browser_to_its_own_pages_alone(desk, back):
    assert desk.decide("none", "x", back).url.host == "127.0.0.1"


@pytest.mark.parametrize("address", [Address("192.0.2.1"), Address(url="https://desk.example")])
def test_without_users_it_does_not_start_where_others_could_reach_it(open_desk, address):
    with pytest.raises(StocktakeError, match="needs sign-in"):
        open_desk(address=address)


def test_with_users_nothing_is_open_before_sign_in_and_the_name_is_recorded(desk, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD + "\n"))
    assert main(["-w", str(desk.country.path), "desk", "--add-user", "steward one"]) == 0
    assert PASSWORD not in (desk.country.path / "store/users.json").read_text()
    item = desk.item("-5")
    for page in (desk.get("/deliveries/1/file"), desk.decide("reject", item)):
        assert page.url.path == "/sign-in"
    assert desk.post("/sign-in", name="steward one", password="another").status == 401

    page = desk.post("/sign-in", name="steward one", password=PASSWORD, back="/decisions")
    desk.decide("reject", item, who="someone else")

    assert page.url.path == "/decisions"
    assert desk.country.rows("SELECT who FROM decisions") == [("steward one",)]
    token = desk.client.cookies[guard.SESSION_COOKIE]
    assert desk.post("/sign-out").url.path == "/sign-in"
    assert desk.app.state.guard.sessions.user(token) is None


def test_a_decision_sent_after_the_sign_in_has_ended_is_kept_for_after_the_next(desk):
    users.add_user(desk.country.folder, "steward", PASSWORD)
    item = desk.item("12O")
    form = {"correct_value": "125", "reason": "Ann & Bo said so"}

    page = desk.decide("correct", item, f"/review/{item}", **form)
    assert "Your sign-in has ended, so nothing was recorded" in page.text
    for password in ("another", PASSWORD):
        carried = {name: page.value(name) for name in ("back", "kept")}
        page = desk.post("/sign-in", name="steward", password=password, **carried)

    assert (page.url.path, "not recorded yet" in page.text) == (f"/review/{item}", True)
    assert {name: page.value(name) for name in form} == form
    assert desk.country.rows("FROM decisions") == []


@pytest.mark.parametrize("address", [Address(), Address(url="http://desk.example")])
def test_a_desk_stays_shut_when_its_last_user_is_removed(open_desk, country, address):
    users.add_user(country.folder, "steward", PASSWORD)
    desk = open_desk(country, address)
    assert desk.post("/sign-in", name="steward", password=PASSWORD).url.path == "/"

    users.remove_user(country.folder, "steward")

    assert desk.get("/").url.path == "/sign-in"
    assert "no users now" in desk.get("/").text


def test_wrong_tries_pause_a_name_and_a_short_password_is_refused(country):
    with pytest.raises(StocktakeError, match="at least 10"):
        users.add_user(country.folder, "steward", "short")
    users.add_user(country.folder, "steward", PASSWORD)
    sessions = users.Sessions(country.folder)
    for _ in range(users.MOST_TRIES):
        with pytest.raises(StocktakeError, match="is wrong"):
            sessions.sign_in("steward", "another")

    with pytest.raises(StocktakeError, match="too many"):
        sessions.sign_in("steward", PASSWORD)
