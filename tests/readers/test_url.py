import base64
import gzip
import logging
import threading
import traceback
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from postgres import free_port

from stocktake.contracts.config.remote import Remote
from stocktake.contracts.errors import SourceDown, Unreadable
from stocktake.readers import limits
from stocktake.readers.formats import open_sheets
from stocktake.readers.sources import url

BODY = b"period,head\n2023,5\n"
MONDAY = "Mon, 02 Jan 2023 10:00:00 GMT"


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        status, headers, body = self.server.answers.pop(0)
        if status is None:
            self.server.ended.wait()
            return
        self.send_response_only(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.requests, server.answers, server.ended = [], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.005,)).start()
        yield server
        server.ended.set()
        server.shutdown()


@pytest.fixture
def get(site, tmp_path):
    def run(*answers, path="/d/cabe%C3%A7as.csv", login="", known=None):
        site.answers += answers
        remote = Remote(url=f"http://{login}127.0.0.1:{site.server_port}{path}")
        return url.download(remote, tmp_path / "file", known=known or {}, source="census")

    return run


def test_an_unchanged_file_is_not_fetched_again(get, site, tmp_path):
    known = get((200, {"ETag": '"a"', "Last-Modified": MONDAY}, BODY))
    assert known["name"] == "cabeças.csv"
    assert (tmp_path / "file").read_bytes() == BODY

    assert get((304, {}, b""), known=known) is None
    asked = site.requests[-1]
    assert (asked["If-None-Match"], asked["If-Modified-Since"]) == ('"a"', MONDAY)


def test_what_is_known_of_one_address_is_not_sent_to_another(get, site):
    known = get((200, {"Last-Modified": MONDAY}, BODY))
    get((200, {}, BODY), path="/other.csv", known=known)
    assert "If-Modified-Since" not in site.requests[-1]


def test_a_time_of_change_in_the_current_second_is_not_trusted(get):
    assert "last_modified" not in get((200, {"Last-Modified": MONDAY, "Date": MONDAY}, BODY))


def test_a_redirect_is_followed_and_the_servers_name_is_only_a_name(get):
    named = {"Content-Disposition": 'attachment; filename="../../stock.csv"'}
    assert get((302, {"Location": "/new"}, b""), (200, named, BODY))["name"] == "stock.csv"


def test_a_body_packed_on_the_way_is_read(get, tmp_path):
    get((200, {"Content-Encoding": "gzip"}, gzip.compress(BODY)))
    assert open_sheets(tmp_path / "file", "a.csv")[0].head(2)[1] == ["2023", "5"]


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ((503, {}, b""), SourceDown),
        ((429, {}, b""), SourceDown),
        ((200, {"Content-Length": 500}, BODY), SourceDown),
        ((None, {}, b""), SourceDown),
        ((404, {}, b""), Unreadable),
        ((401, {}, b""), Unreadable),
        ((206, {}, BODY), Unreadable),
        ((304, {}, b""), Unreadable),
    ],
)
def test_a_failure_leaves_no_file_and_no_secret(get, tmp_path, monkeypatch, caplog, answer, error):
    if answer[0] is None:
        monkeypatch.setattr(url, "SILENCE_SECONDS", 0.05)
    caplog.set_level(logging.DEBUG)
    secret = "hush" + "123"
    with pytest.raises(error, match=r"me:\*\*\*@127.0.0.1:\d+/a.csv\?t=\*\*\*") as caught:
        get(answer, login=f"me:{secret}@", path=f"/a.csv?t={secret}")
    assert secret not in "".join(traceback.format_exception(caught.value)) + caplog.text
    assert not (tmp_path / "file").exists()


def test_a_body_is_held_to_the_limit_whatever_it_declares(get, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(Unreadable, match="larger than the limit"):
        get((200, {"Content-Length": 101}, BODY))
    with pytest.raises(Unreadable, match="larger than the limit"):
        get((200, {"Content-Encoding": "deflate"}, zlib.compress(BODY * 100)))


def test_a_download_has_an_end_in_time(get, monkeypatch):
    monkeypatch.setattr(url, "TOTAL_SECONDS", -1)
    with pytest.raises(SourceDown, match="too long"):
        get((200, {}, BODY))


def test_a_closed_port_is_worth_another_try(site, tmp_path):
    with pytest.raises(SourceDown):
        url.download(Remote(url=f"http://127.0.0.1:{free_port()}/"), tmp_path / "file", known={})


def test_the_password_comes_from_the_environment_and_is_not_kept(get, site, monkeypatch):
    monkeypatch.setenv("STOCKTAKE_PASSWORD_CENSUS", "hush")
    known = get((200, {}, BODY), login="me@", path="/?token=hush")
    assert site.requests[0]["Authorization"] == f"Basic {base64.b64encode(b'me:hush').decode()}"
    assert known["name"] == "download"
    assert "hush" not in str(known)
