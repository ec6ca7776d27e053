"""Follows the pages of a reply, and joins them into one file."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import httpx

from stocktake.contracts.errors import SourceDown, Unreadable
from stocktake.readers import limits
from stocktake.readers.formats.content import Content
from stocktake.readers.formats.json_tables import parse_document
from stocktake.readers.formats.pages import Page, one_page, written
from stocktake.readers.formats.sheet import reading
from stocktake.readers.formats.text import TextFile
from stocktake.readers.sources.output import Output

Fetch = Callable[[httpx.URL, Path], httpx.Response]  # Saves the body of an address to a file.

_START_BYTES = 4096
_WHOLE = "Set `url` to a download of the whole table."


def join_pages(
    first: httpx.Response, file: Path, client: httpx.Client, fetch: Fetch, shown: str
) -> bool:
    """Replace a first page in `file` by all the pages. Return False if there are no others."""
    document = _document(file)
    page = None if document is None else Page.of(document)
    if not _link(first, page):
        return False
    # The hook sees redirects too.
    client.event_hooks["request"].append(lambda request: _stay(request.url, first.url, shown))
    later = file.with_name(f"{file.name}.page")
    try:
        pages = _later_pages(first, page, later, fetch, shown)
        whole = _joined_text(file, later, pages) if page is None else _joined(page, pages, shown)
    finally:
        later.unlink(missing_ok=True)
    with Output.open(file) as output:
        output.write(whole)
    return True


def _later_pages(
    response: httpx.Response, page: Page | None, file: Path, fetch: Fetch, shown: str
) -> Iterator[Page | None]:
    """Save each page after the first to `file`, and yield it if it is JSON."""
    site, size = response.url, 0
    seen: set[bytes] = set()
    count = len(page.records) if page else 0
    total = page.total if page else None
    while (link := _link(response, page)) and (total is None or count < total):
        if len(seen) + 1 >= limits.PAGES:
            raise Unreadable(
                "too_large",
                f"{shown} has more pages than the limit of {limits.PAGES:,}. Ask in `url` for "
                "more records a page, or for fewer records.",
            )
        url = response.url.join(link).copy_with(userinfo=b"")
        if url.port is None and site.scheme == "https":  # Behind a proxy, servers write "http".
            url = url.copy_with(scheme="https")
        response = fetch(url, file)
        data = _content(file).whole(limits.JSON_BYTES, "One page")
        size += len(data)
        limits.check_bytes(size, limits.JSON_BYTES, "Joined, the paged reply")
        if page:
            page = _next_page(file, page, shown)
            count += len(page.records)
        digest = hashlib.sha256(data).digest()
        if digest in seen:
            raise _repeats(shown)
        seen.add(digest)
        yield page
        if page and not page.records and "records" in page.path:
            break


def _next_page(file: Path, before: Page, shown: str) -> Page:
    document = _document(file)
    page = None if document is None else Page.of(document, before.path)
    if page is None or not page.has_records:
        raise SourceDown(f"A later page of {shown} is not like the first, and may be an error.")
    if page.records and page.records == before.records:
        raise _repeats(shown)
    return page


def _joined(first: Page, later: Iterator[Page | None], shown: str) -> bytes:
    if first.has_earlier:
        raise one_page("other records come before the page that `url` names")
    records, last = list(first.records), first
    for page in filter(None, later):
        records += page.records
        last = page
    if first.total not in (None, len(records)):
        raise SourceDown(
            f"The pages of {shown} have {len(records):,} records, and the first announced "
            f"{first.total:,}. The table may have changed while it was being fetched."
        )
    if first.total is None and last.records and last.has_more:
        raise one_page("its last page says that more records follow, and has no link to them")
    return "".join(written(first.with_records(records))).encode()


def _joined_text(first: Path, later: Path, pages: Iterator[Page | None]) -> bytes:
    """Join pages of delimited text or JSON Lines. A header that each page repeats is kept once."""
    parts = [_content(first).whole(limits.JSON_BYTES, "One page")]
    if b"\0" in parts[0]:
        raise Unreadable("partial_reply", f"Only pages of JSON or CSV can be joined. {_WHOLE}")
    header = next(iter(parts[0].splitlines()), b"")
    for _ in pages:
        data = _content(later).whole(limits.JSON_BYTES, "One page")
        if not header.startswith(b"{"):
            line, _, data = data.partition(b"\n")
            if line.strip() and line.rstrip(b"\r") != header:
                raise Unreadable(
                    "partial_reply",
                    f"A later page does not start with the first page's header. {_WHOLE}",
                )
        parts.append(data)
    return b"".join(part + b"\n" * (not part.endswith(b"\n")) for part in parts if part)


def _link(response: httpx.Response, page: Page | None) -> str:
    links = (link for link in response.links.values() if "next" in link.get("rel", "").split())
    return (page.link if page else "") or next((link["url"] for link in links), "")


def _stay(url: httpx.URL, site: httpx.URL, shown: str) -> None:
    """Refuse to leave the first page's server."""
    if (url.scheme, url.host, url.port) != (site.scheme, site.host, site.port):
        raise Unreadable(
            "partial_reply",
            f"The next page of {shown} is on another server, {url.netloc.decode()}, and pages are "
            "followed only on one. If you trust that server, set `url` to the first page there.",
        )


def _repeats(shown: str) -> Unreadable:
    return Unreadable("partial_reply", f"{shown} gives the same page again and again. {_WHOLE}")


def _content(file: Path) -> Content:
    content = Content.of(file)
    return content.gunzipped() if content.start(2) == b"\x1f\x8b" else content


def _document(file: Path) -> Any:
    """Return a file's JSON, or None. The reader says later what is wrong with other files."""
    try:
        with reading("reply"):
            content = _content(file)
            start = content.start(_START_BYTES)
            if not start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"[")):
                return None
            return parse_document(TextFile.of(content, start, None))
    except Unreadable:
        return None
