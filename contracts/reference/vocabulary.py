"""The known products, channels, species and so on: one table each, found by its file's name.

A table has the columns `name` and `synonyms`, separated by "|". A name's first row defines it.
Further rows add synonyms that imply more, such as a class or channel. Other columns are optional:

| Column | Holds |
|---|---|
| `parent` | the name that it is a kind of |
| `sets` | other labels that the synonyms imply: `channel=road` |
| `path` | its label path, if that is not its parent's path followed by its name or class |
| `rest` | the name for what remains of it after its listed parts |
| `mixed` | the different kinds that it is a total of |
| `reason` | for the name `skip`: why such rows are left out |

The synonym `cattle > dairy` applies only below cattle, and `cattle > ~heifers` for any text below
cattle that has that word.
"""

import difflib
from dataclasses import dataclass, field
from functools import cache

from stocktake.contracts.figures import NESTING, SKIP
from stocktake.contracts.text import key, read_table

CLASS = "animal_class"


@dataclass(frozen=True)
class Term:
    """What a synonym means."""

    name: str
    path: tuple[str, ...]
    sets: dict[str, str] = field(default_factory=dict)
    reason: str = ""


class Vocabulary:
    """One table, indexed for look-up."""

    def __init__(self, table: str) -> None:
        self.table = table
        rows = read_table(table)
        self._defined = {row["name"]: row for row in reversed(rows) if row["name"] != SKIP}
        self._mixed = {row["name"]: row["mixed"].split("|") for row in rows if row.get("mixed")}
        self.names = tuple(
            dict.fromkeys(row["name"] for row in rows if row["name"] not in (SKIP, *self._mixed))
        )
        self.terms: dict[str, Term] = {}
        self._below: dict[tuple[str, str], Term] = {}
        self._words_below: dict[str, list[tuple[str, Term]]] = {}
        for row in rows:
            self._add(row)

    def lineage(self, name: str) -> tuple[str, ...]:
        parent = self._defined.get(name, {}).get("parent")
        return (*self.lineage(parent), name) if parent else (name,)

    def rest(self, name: str) -> str:
        return self._defined.get(name, {}).get("rest", "")

    def is_mixed(self, name: str) -> bool:
        return name in self._mixed

    def below(self, parent: str, text: str) -> Term | None:
        """Return what a text means below a name, where it means something only there."""
        return self._below.get((parent, key(text)))

    def hinted(self, parent: str, text: str) -> Term | None:
        """Return the term that a word in a text implies: dairy "calves" are other cattle."""
        spaced = f" {key(text)} "
        hints = self._words_below.get(parent, [])
        return next((term for word, term in hints if f" {word} " in spaced), None)

    def nearest(self, text: str) -> tuple[str, ...]:
        """Return up to three names that a text may have meant."""
        wanted = key(text)[:80]
        inside = sorted((k for k in self.terms if f" {k} " in f" {wanted} "), key=len, reverse=True)
        close = difflib.get_close_matches(wanted, self.terms, n=8, cutoff=0.7)
        around = [spelling for spelling in self.terms if f" {wanted} " in f" {spelling} "]
        found = [self.terms[spelling].name for spelling in close + inside + around]
        return tuple(name for name in dict.fromkeys(found) if name in self.names)[:3]

    def _add(self, row: dict[str, str]) -> None:
        term = Term(row["name"], self._path(row), _sets(row), row.get("reason", ""))
        own_name = [row["name"]] if self._defined.get(row["name"]) is row else []
        for synonym in filter(None, own_name + row["synonyms"].split("|")):
            parent, _, text = synonym.rpartition(NESTING)
            if text.startswith("~"):
                self._words_below.setdefault(parent, []).append((key(text), term))
            elif parent:
                self._below[parent, key(text)] = term
            elif self.terms.setdefault(key(text), term) != term:
                raise ValueError(f"The synonym {synonym!r} has two meanings.")

    def _path(self, row: dict[str, str]) -> tuple[str, ...]:
        root = self.lineage(row["name"])[0]
        totals = tuple(name for name, kinds in self._mixed.items() if root in kinds)
        return totals + self._own_path(row)

    def _own_path(self, row: dict[str, str]) -> tuple[str, ...]:
        if row.get("path"):
            return tuple(row["path"].split(NESTING))
        first = self._defined.get(row["name"], row)
        if first is not row:
            return self._own_path(first) + tuple(
                filter(None, _sets(row).get(CLASS, "").split(NESTING))
            )
        above = self._own_path(self._defined[row["parent"]]) if row.get("parent") else ()
        return (*above, row["name"])


def _sets(row: dict[str, str]) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in row.get("sets", "").split(";") if pair)
    return {label: value for label, _, value in pairs}


@cache
def load(table: str) -> Vocabulary:
    return Vocabulary(table)
