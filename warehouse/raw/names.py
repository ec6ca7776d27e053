"""Telling what a file is from its name and its bytes: unchanged, a copy, renamed, or an edition."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from stocktake.warehouse.events.history import Body, Delivery, History


class Names:
    """What one source has had under each name. `present` are the names that it has now."""

    def __init__(self, history: History, source: str, present: set[str]) -> None:
        self._source, self._present = source, present
        self._hashes: dict[str, str] = {}
        self._removed: set[str] = set()
        self._lineages: dict[str, str] = {}  # Of the names that have had a delivery.
        self._holders: dict[str, str] = {}  # The name of each lineage's last edition.
        self._copied: dict[str, Delivery] = {}
        self._by_hash: dict[str, Delivery] = {}
        for event in history.events:
            body = event.body
            if event.kind == "arrival" and body["source"] == source:
                self._deliver(history.deliveries[body["delivery"]])
            elif event.kind == "inbox" and body["source"] == source:
                self._removed = self._removed.union(body["removed"]).difference(body["back"])
            elif event.kind == "reread" and body["source"] == source:
                self._hashes[body["lineage"]] = ""
            elif event.kind == "copy" and body["source"] == source:
                self._copy(body["lineage"], body["sha256"])
        in_inbox = {name for name in self._hashes if name.startswith("inbox/")}
        self._just_removed = sorted(in_inbox - present - self._removed)
        self._vacated = {self._hashes[name]: name for name in self._just_removed}

    def changes(self) -> Iterator[Body]:
        """Yield an `inbox` event if any names have gone or come back."""
        back = sorted(self._removed & self._present)
        if self._just_removed or back:
            yield {"source": self._source, "removed": self._just_removed, "back": back}

    def classify(self, found: Delivery, is_revised: Callable[[Delivery], bool]) -> Delivery | Body:
        """Return a file as a delivery, or as a `copy` event, which is empty if nothing is new."""
        name = found.name
        if self._hashes.get(name) == found.sha256:
            return {}
        original = None if name in self._hashes else self._by_hash.get(found.sha256)
        was = self._vacated.get(found.sha256)
        if original and (was or not is_revised(original)):
            self._copy(name, found.sha256)
            copy = {"source": self._source, "lineage": name, "sha256": found.sha256}
            return copy | ({"was": was} if was else {})
        lineage = self._lineage(found)
        delivery = replace(
            found,
            continues=None if lineage == name else lineage,
            returns_to=original.delivery if original else None,
            is_guarded=True,
        )
        self._deliver(delivery)
        return delivery

    def _lineage(self, found: Delivery) -> str:
        """A copy takes over its original's editions, if the original is gone when it changes."""
        if found.name in self._lineages:
            return self._lineages[found.name]
        original = self._copied.get(found.name)
        is_file = original and original.origin == "inbox"
        if original and is_file and self._holders[original.lineage] not in self._present:
            return original.lineage
        return f"{found.name}#{found.delivery}" if found.name in self._holders else found.name

    def _deliver(self, delivery: Delivery) -> None:
        name, former = delivery.name, self._holders.get(delivery.lineage)
        if former and former != name:  # A file under the former name is now another file.
            del self._hashes[former], self._lineages[former]
        self._hashes[name], self._by_hash[delivery.sha256] = delivery.sha256, delivery
        self._lineages[name], self._holders[delivery.lineage] = delivery.lineage, name
        self._copied.pop(name, None)

    def _copy(self, name: str, sha256: str) -> None:
        self._hashes[name], self._copied[name] = sha256, self._by_hash[sha256]


def copies(history: History, after: int = 0) -> Iterator[Body]:
    """Yield the files that were not read, since a position in the log, as rows of `copies`."""
    same = defaultdict(list)
    for each in history.deliveries.values():
        same[each.source, each.sha256].append(each)
    withdrawn = history.withdrawn
    for event in (each for each in history.of("copy") if each.position > after):
        body = event.body
        *_, original = (
            each
            for each in same[body["source"], body["sha256"]]
            if history.arrivals[each.delivery].position < event.position
        )
        reason = f"has the same bytes as {original.file} (delivery {original.delivery})"
        if "was" in body:
            reason = f"is {_file(body['was'])}, renamed (delivery {original.delivery})"
        if original.delivery in withdrawn:
            reason += ", which a steward has withdrawn"
        yield {
            "source": body["source"],
            "file": _file(body["lineage"]),
            "found_at": event.at,
            "delivery": original.delivery,
            "reason": reason,
        }


def _file(name: str) -> str:
    return name.removeprefix("inbox/")
