"""Tells a JSON reply that is only one page of its table, and joins the pages of one."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats.json_values import JsonNumber

Json = dict[str, Any]
Path = tuple[str | int, ...]

# Names are compared in lower case, and without anything but their letters.
_NEXT = ("next", "nextlink", "odatanextlink", "nexturl", "nextpage", "nextpageurl", "nextpagelink")
_MORE = (
    *("exceededtransferlimit", "hasmore", "hasnext", "hasnextpage", "truncated", "istruncated"),
    *("nextpagetoken", "nextcursor", "nexttoken", "continuationtoken"),
)
_RECORDS = (
    *("odatacount", "numbermatched", "totalcount", "totalrecords", "recordstotal", "totalrows"),
    *("totalresults", "totalelements", "totalitems", "nhits", "numfound"),
)
_PAGES = ("pages", "totalpages", "pagecount", "lastpage", "numpages")
_SIZE = ("limit", "perpage", "pagesize")
_OFFSET = ("offset", "skip")
_PREVIOUS = ("prev", "previous")
_PAGING = {*_NEXT, *_PAGES, *_SIZE, *_OFFSET, *_PREVIOUS, "page", "currentpage"}
_MARKERS = {*_PAGING, *_MORE, *_RECORDS, "total", "count", "totalwasestimated"}
_NOT_RECORDS = ("fields", "links", "columns", "schema", "meta", "metadata", "facets")


@dataclass
class Page:
    """A reply's records, and what the values around them say about the other pages."""

    document: Any
    path: Path  # Where the records are.
    records: list[Any]
    said: Json
    has_records: bool  # False if there is no list at `path`, not even an empty one.

    @classmethod
    def of(cls, document: Any, path: Path | None = None) -> "Page":
        """Find the records: at the `path` of an earlier page, or else in the longest list."""
        lists = dict(_lists(document, ()))
        if path is None:
            path = max(lists, key=lambda at: len(lists[at]), default=())
        said: Json = {}
        for around in _envelopes(document):
            said |= {_name(key): value for key, value in around.items() if _name(key) not in said}
            for link in around["links"] if isinstance(around.get("links"), list) else ():
                if isinstance(link, dict) and link.get("rel") in (*_NEXT, *_PREVIOUS):
                    said[link["rel"]] = link
            if "__count" in around:  # OData 2.
                said["odatacount"] = around["__count"]
        return cls(document, path, lists.get(path, []), said, path in lists)

    @property
    def total(self) -> int | None:
        """Return how many records all the pages have, if the reply says so exactly."""
        if self.said.get("totalwasestimated") is True:
            return None
        if _PAGING.isdisjoint(self.said):  # Then "total" may be a sum of the figures.
            return self._number(_RECORDS)
        # Some servers count only this page's records in "count".
        is_of_all = (self._number(("count",)) or 0) > len(self.records)
        return self._number((*_RECORDS, "total", *["count"] * is_of_all))

    @property
    def link(self) -> str:
        """Return the address of the next page, unless this is the last."""
        links = (self.said.get(name) for name in _NEXT)
        found = (link.get("href") if isinstance(link, dict) else link for link in links)
        link = next((text for text in found if type(text) is str and {*"/?"} & {*text}), "")
        # CKAN gives a link on the last page too, and on every empty page after it.
        size, offset = self._number(_SIZE), self._number(_OFFSET) or 0
        if self.total is not None:
            return link if offset + len(self.records) < self.total else ""
        return "" if size and "records" in self.path and len(self.records) < size else link

    @property
    def has_more(self) -> bool:
        """Say whether records follow, though perhaps with no link to them."""
        is_cursor = any(self.said.get(name) and "/" not in str(self.said[name]) for name in _NEXT)
        flags = (self.said.get(name) for name in _MORE)
        return bool(self.link) or is_cursor or any(f and f not in ("0", "false") for f in flags)

    @property
    def has_earlier(self) -> bool:
        return bool(self._number(_OFFSET)) or any(self.said.get(name) for name in _PREVIOUS)

    def lacks(self) -> str:
        """Say how the reply shows that it is only a part; "" if it does not."""
        if self.total is not None and self.total > len(self.records):
            return f"it has {len(self.records):,} of {self.total:,} records"
        if (pages := self._number(_PAGES) or 0) > 1:
            return f"it is one of {pages:,} pages"
        if self.has_more:
            return "it says that more records follow"
        return "it says that other records come before" if self.has_earlier else ""

    def with_records(self, records: list[Any]) -> Any:
        """Return the reply with all the pages' records, and nothing that speaks of pages."""
        self.records[:] = records
        for around in list(_envelopes(self.document)):
            for key in list(around):
                is_marker = _name(key) in _MARKERS and around[key] is not self.records
                if is_marker or _name(key) == "links":
                    del around[key]
        return self.document

    def _number(self, names: tuple[str, ...]) -> int | None:
        values = (self.said.get(name) for name in names)
        return next((int(v) for v in values if isinstance(v, str) and v.isdecimal()), None)


def refuse_one_page(document: Any) -> None:
    page = Page.of(document)
    if page.records and (lack := page.lacks()):
        raise one_page(lack)


def one_page(lack: str) -> Unreadable:
    return Unreadable(
        "partial_reply",
        f"This is only one page of a longer reply: {lack}. Its sums would be too low. Download "
        "the whole table, or give the source the first page's address as `url`, which follows "
        "the links to the other pages. If there are no links, ask for all records in one reply.",
    )


def written(value: Any) -> Iterator[str]:
    """Yield parsed JSON as text again, with every number as it was written."""
    if isinstance(value, dict):
        yield "{"
        for at, (name, item) in enumerate(value.items()):
            yield f"{',' * bool(at)}{json.dumps(name)}:"
            yield from written(item)
        yield "}"
    elif isinstance(value, list):
        yield "["
        for at, item in enumerate(value):
            yield "," * bool(at)
            yield from written(item)
        yield "]"
    else:
        yield value if isinstance(value, JsonNumber) else json.dumps(value)


def _name(key: str) -> str:
    return "".join(filter(str.isalpha, key.lower()))


def _envelopes(value: Any) -> Iterator[Json]:
    """Yield the objects around the records, outermost first."""
    if isinstance(value, dict):
        yield value
        for key, item in value.items():
            if isinstance(item, dict) and key != "dimension":  # JSON-stat's codes may be any word.
                yield from _envelopes(item)
    elif _has_heading(value):
        yield value[0]


def _has_heading(value: Any) -> bool:
    """Say whether a value is a list of an object about the records, and then the records."""
    return isinstance(value, list) and list(map(type, value)) == [dict, list]


def _lists(value: Any, path: Path) -> Iterator[tuple[Path, list[Any]]]:
    if _has_heading(value):
        yield (*path, 1), value[1]
    elif isinstance(value, list) and all(isinstance(item, dict | list) for item in value):
        yield path, value
    elif isinstance(value, dict):
        for key, item in value.items():
            if _name(key) not in _NOT_RECORDS:
                yield from _lists(item, (*path, key))
