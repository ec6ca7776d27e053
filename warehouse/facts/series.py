"""Numbering series in `store.series`, so that a figure stores an id instead of its labels."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import RowFault, Series
from stocktake.contracts.parsing.labels import normal
from stocktake.warehouse import tables
from stocktake.warehouse.facts.spellings import folded, name_labels
from stocktake.warehouse.query import Connection


def spelling(feed: Feed, written: dict[str, str], field: str) -> int:
    """Return a hash of a field and its labels as written, ignoring case and spacing."""
    keyed = [normal(written.get(label.name, "")) for label in feed.labels if label.keyed]
    return _number("\x1f".join((feed.name, field, *keyed)))


def title(feed: Feed, series: Series) -> str:
    """Return a series' labels as its file writes them."""
    return ", ".join(filter(None, map(series.written.get, feed.label_names)))


@lru_cache(maxsize=2**17)  # Each batch of a census lists the same series again.
def decode(meaning: str) -> Series:
    fields = json.loads(meaning)
    paths = {name: tuple(path) for name, path in fields["paths"].items()}
    series = Series(**{**fields, "paths": paths, "totals": frozenset(fields["totals"])})
    if len(fields) == len(Series.__dataclass_fields__):  # Then it need not be encoded again.
        vars(series)["as_json"] = meaning
    return series


class Register:
    """Gives each series and each fault an id, and stores those that are new."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._series = dict(db.execute("SELECT identity, series FROM store.series").fetchall())
        self._faults = dict(db.execute("SELECT identity, fault FROM store.faults").fetchall())
        # A cache by `id()`, since batches share their Series objects. It keeps each object alive,
        # so that Python cannot reuse the id.
        self._seen: dict[tuple[str, int], tuple[Series, int]] = {}

    def series(self, source: str, feed: Feed, many: Sequence[Series]) -> list[int]:
        rows = []
        keyed, names = [label.name for label in feed.labels if label.keyed], name_labels(feed)
        for series in many:
            if (source, id(series)) in self._seen:
                continue
            complete = with_every_label(feed, series)
            meaning = complete.as_json
            identity = _number(f"{source}\x1f{feed.name}\x1f{meaning}")
            if identity not in self._series:
                number = self._series[identity] = len(self._series)
                row = {"series": number, "identity": identity, "source": source, "meaning": meaning}
                rows.append(row | _columns(feed, complete, keyed, names))
            self._seen[source, id(series)] = series, self._series[identity]
        if rows:
            self._insert(rows)
        return [self._seen[source, id(series)][1] for series in many]

    def faults(self, many: Sequence[RowFault]) -> list[int]:
        numbers, rows = [], []
        for fault in many:
            identity = _number(repr(fault))
            if identity not in self._faults:
                self._faults[identity] = len(self._faults)
                rows.append({"fault": self._faults[identity], "identity": identity, **vars(fault)})
            numbers.append(self._faults[identity])
        tables.insert(self._db, "store.faults", rows)
        return numbers

    def _insert(self, rows: list[dict[str, Any]]) -> None:
        """Insert new series through Arrow, which is faster than JSON for a census."""
        import pyarrow as pa

        columns = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
        self._db.register("new_series", pa.table(columns))
        self._db.execute("INSERT INTO store.series BY NAME FROM new_series")
        self._db.unregister("new_series")


def with_every_label(feed: Feed, series: Series) -> Series:
    """Leave blank the labels that the feed has gained since a kept series was read."""
    new = [label for label in feed.labels if label.name not in series.labels]
    if not new:
        return series
    paths = {label.name: () for label in new if label.keyed and not label.refines}
    labels = series.labels | {label.name: "" for label in new}
    return replace(series, labels=labels, paths=series.paths | paths)


def unknown_labels(feed: Feed, series: Series) -> list[str]:
    """Return the labels that could not be mapped: unrecognised, or required and blank."""
    return [
        label.name
        for label in feed.labels
        if label.keyed
        and not series.labels[label.name]
        and label.name not in series.totals
        and (label.required or (label.vocabulary and series.written.get(label.name)))
    ]


def _columns(feed: Feed, series: Series, keyed: list[str], names: list[str]) -> dict[str, Any]:
    """Return a row of `store.series`. `names` are the `name_labels` among the `keyed` ones."""
    subject = "\x1f".join((feed.name, *(normal(series.labels[name]) for name in keyed)))
    as_written = spelling(feed, series.written, series.field)
    is_known = not unknown_labels(feed, series)
    written = {name: series.written.get(name, "") for name in keyed}
    wording = "\x1f".join([normal(written[name]) for name in keyed if name not in names])
    loosely = (series.field, subject, wording, *[folded(written[name]) for name in names])
    return {
        "feed": feed.name,
        "field": series.field,
        "measure": series.measure,
        "unit": series.unit,
        "item": series.labels[feed.item] or None,
        "title": title(feed, series),
        "spelling": as_written,
        "loose_spelling": _number("\x1f".join(loosely)),
        "wording": _number(wording),
        "key": _number(f"{subject}\x1f{series.field}\x1e") if is_known else as_written,
        "subject": _number(subject),
        "is_known": is_known,
        "is_total": bool(series.totals) or series.only_check,
        "skip": series.skip or None,
        **{name: text for name, text in series.labels.items() if text},
        **{f"{name}_written": text for name, text in series.written.items() if text},
    }


def _number(text: str) -> int:
    hashed = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(hashed, signed=True)
