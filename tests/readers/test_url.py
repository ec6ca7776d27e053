import base64
import gzip
import json
import logging
import threading
import traceback
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from postgres import free_port
from sample_files import opened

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


def reply(document, **headers):
    return 200, headers, json.dumps(document).encode()


def herds(*heads):
    return [{"year": 2020, "head": head} for head in heads]


def ckan(records, offset=0, **more):
    links = {"next": f"/search?offset={offset + 2}"}
    return {"result": {"records": records, "limit": 2, "offset": offset, "_links": links, **more}}


PAGED = {
    "ckan": [ckan(herds(1, 2), total=4), ckan(herds(3, 4), 2, total=4)],
    "ckan without a total": [ckan(herds(1, 2)), ckan(herds(3, 4), 2), ckan([], 4)],
    "odata 2": [
        {"d": {"results": herds(1, 2), "__count": "4", "__next": "Herds?$skiptoken=2"}},
        {"d": {"results": herds(3, 4), "__count": "4"}},
    ],
    "odata 4": [
        {"value": herds(1), "@odata.nextLink": "?page=2"},
        {"value": [], "@odata.nextLink": "?page=3"},
        {"value": herds(2, 3, 4)},
    ],
    "links": [
        {"data": herds(1, 2, 3), "links": [{"rel": "next", "href": "/2"}]},
        {"data": herds(4), "links": [{"rel": "prev", "href": "/1"}]},
    ],
}
NEXT = {"Link": '</2>; rel="next", </9>; rel="last"', "ETag": '"a"'}


@pytest.mark.parametrize(
    "answers",
    [
        *([reply(page, ETag='"a"') for page in pages] for pages in PAGED.values()),
        [reply(herds(1, 2), **NEXT), reply(herds(3, 4))],
        [(200, NEXT, b"year,head\r\n2020,1\r\n2020,2"), (200, {}, b"year,head\n2020,3\n2020,4\n")],
    ],
)
def test_the_pages_of_a_reply_are_one_file(get, site, tmp_path, answers):
    known = get(*answers, login="me:pw@")

    [sheet] = open_sheets(tmp_path / "file", "reply")
    assert sheet.head(9) == [["year", "head"], *(["2020", head] for head in "1234")]
    assert "etag" not in known
    assert ["Authorization" in asked for asked in site.requests] == [True] * len(answers)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    "document",
    [
        *(pages[0] for pages in PAGED.values()),
        PAGED["ckan"][1],
        PAGED["odata 2"][1],
        PAGED["links"][1],
        {"features": [{"attributes": {"head": 1}}], "exceededTransferLimit": True},
        [{"page": 1, "pages": 3, "per_page": "1"}, herds(1)],
        {"count": 9, "next": None, "previous": None, "results": herds(1)},
        {"items": herds(1), "nextPageToken": "abc"},
    ],
)
def test_one_page_alone_is_refused(tmp_path, document):
    with pytest.raises(Unreadable, match="only one page of a longer reply"):
        opened(tmp_path, json.dumps(document))


@pytest.mark.parametrize(
    "document",
    [
        ckan(herds(1, 2), total=2),
        ckan(herds(1)),
        {"total": 250, "rows": herds(100, 150)},
        {"count": 1, "next": None, "previous": None, "results": herds(1)},
        [{"page": 1, "pages": 1, "total": 1}, herds(1)],
    ],
)
def test_a_whole_reply_is_not_taken_for_a_page(get, site, tmp_path, document):
    get(reply(document))
    assert "head" in open_sheets(tmp_path / "file", "reply")[0].head(1)[0]
    assert len(site.requests) == 1


@pytest.mark.parametrize(
    ("later", "error", "said"),
    [
        ([(503, {}, b"")], SourceDown, "503"),
        ([reply({"error": "busy"})], SourceDown, "not like the first"),
        ([reply(ckan([], 2, total=9))], SourceDown, "have 2 records, and the first announced 9"),
        ([reply(ckan(herds(1, 2), total=9))], Unreadable, "same page again"),
        ([reply(ckan(herds(n, n), n, total=9)) for n in (2, 4)], Unreadable, "limit of 3"),
    ],
)
def test_pages_that_cannot_all_be_had_leave_nothing(get, tmp_path, monkeypatch, later, error, said):
    monkeypatch.setattr(limits, "PAGES", 3)
    with pytest.raises(error, match=said):
        get(reply(ckan(herds(1, 2), total=9)), *later)
    assert not list(tmp_path.iterdir())


def test_pages_are_not_followed_to_another_server(get, site):
    elsewhere = f"http://localhost:{site.server_port}/2"  # This same server, by another name.
    linked = [reply({"value": herds(1), "@odata.nextLink": elsewhere})]
    redirected = [reply(herds(1), **NEXT), (302, {"Location": elsewhere}, b"")]
    for answers in (linked, redirected):
        with pytest.raises(Unreadable, match="on another server, localhost"):
            get(*answers)
    assert len(site.requests) == 3


def test_a_server_that_asks_for_a_pause_gets_it_within_a_limit(get, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(url.time, "sleep", pauses.append)
    dated = {"Date": MONDAY, "Retry-After": MONDAY.replace("10:00", "10:01")}

    get((429, {"Retry-After": "7"}, b""), (503, dated, b""), (200, {}, BODY))
    assert (tmp_path / "file").read_bytes() == BODY
    with pytest.raises(Unreadable, match="3,600 more seconds"):
        get((429, {"Retry-After": "3600"}, b""))
    assert pauses == [7, 60]
