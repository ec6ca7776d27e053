"""The known products, channels, species and so on: one table each, found by its file's name.

A table has the columns `name` and `synonyms`, separated by "|". A name's first row defines it.
Further rows add synonyms that imply more, such as a class or channel. Other columns are optional:

| Column | Holds |
|---|---|
| `parent` | the name that it is a kind of |
| `sets` | other labels that the synonyms imply: `channel=road`; `unit:KL=...` redefines a unit |
| `covers` | for a subtotal of a balance: the names that it adds up |
| `path` | its label path, if that is not its parent's path followed by its name or class |
| `rest` | the name for what remains of it after its listed parts |
| `mixed` | the different kinds that it is a total of |
| `below` | what a file nests below it: `parts` of it whatever they are called, or rows `apart` |
| `include` | another table, whose names and synonyms it has too, unless it gives them a meaning |
| `reason` | for the name `skip`: why such rows are left out |

The synonyms of the name `total` are codes for a total. `sets` may also say that a synonym is a part
(`of_which`), or a fuel in another `state` than the one that its density is for.

The synonym `cattle > dairy` applies only below cattle, and `cattle > ~heifers` for any text below
cattle that has that word.
"""

from dataclasses import dataclass, field
from functools import cache

from stocktake.contracts.figures import NESTING, SKIP
from stocktake.contracts.text import key, read_table

CLASS = "animal_class"
TOTAL = "total"


@dataclass(frozen=True)
class Term:
    """What a synonym means."""

    name: str
    path: tuple[str, ...]
    sets: dict[str, str] = field(default_factory=dict)
    reason: str = ""
    covers: tuple[str, ...] = ()


class Vocabulary:
    """One table, indexed for look-up."""

    def __init__(self, table: str) -> None:
        self.table = table
        rows = _with_included(read_table(table))
        self._defined = {r["name"]: r for r in reversed(rows) if r["name"] not in (SKIP, TOTAL)}
        self._mixed = {row["name"]: row["mixed"].split("|") for row in rows if row.get("mixed")}
        kinds = self._defined.keys() - self._mixed.keys()
        self.names = tuple(dict.fromkeys(row["name"] for row in rows if row["name"] in kinds))
        self.terms: dict[str, Term] = {}
        self._written: dict[str, str] = {}
        self._below: dict[tuple[str, str], Term] = {}
        self._words_below: dict[str, list[tuple[str, Term]]] = {}
        for row in rows:
            self._add(row)

    def lineage(self, name: str) -> tuple[str, ...]:
        parent = self._defined.get(name, {}).get("parent")
        return (*self.lineage(parent), name) if parent else (name,)

    def about(self, name: str, column: str) -> str:
        return self._defined.get(name, {}).get(column, "")

    def rest(self, name: str) -> str:
        return self.about(name, "rest")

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

    def spelling(self, synonym_key: str) -> str:
        """Return a text that means just what a synonym does: its name, if that implies no less."""
        term = self.terms[synonym_key]
        return term.name if self.terms.get(key(term.name)) == term else self._written[synonym_key]

    def _add(self, row: dict[str, str]) -> None:
        covers = tuple(filter(None, row.get("covers", "").split("|")))
        path = () if covers or row["name"] == TOTAL else self._path(row)
        term = Term(row["name"], path, _sets(row), row.get("reason", ""), covers)
        own_name = [row["name"]] if self._defined.get(row["name"]) is row else []
        for synonym in filter(None, own_name + row["synonyms"].split("|")):
            parent, _, text = synonym.rpartition(NESTING)
            if text.startswith("~"):
                self._words_below.setdefault(parent, []).append((key(text), term))
            elif parent:
                self._below[parent, key(text)] = term
            elif self.terms.setdefault(key(text), term) != term:
                raise ValueError(f"The synonym {synonym!r} has two meanings.")
            else:
                self._written.setdefault(key(text), text)

    def _path(self, row: dict[str, str]) -> tuple[str, ...]:
        own = self._own_path(row)
        root = self.lineage(own[0] if own[0] in self._defined else row["name"])[0]
        totals = tuple(name for name, kinds in self._mixed.items() if root in kinds)
        return totals + own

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


def _with_included(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Replace a row that includes a table by that table's rows of single kinds."""
    own = [row for row in rows if not row.get("include")]
    taken = {key(text) for row in own for text in row["synonyms"].split("|")}
    taken |= {key(row["name"]) for row in own if row.get("mixed")}
    for table in filter(None, (row.get("include") for row in rows)):
        for row in read_table(table):
            is_plain = _sets(row).keys() <= {"state"} and not row.get("mixed")
            if is_plain and row["name"] not in (SKIP, TOTAL):
                texts = (text for text in row["synonyms"].split("|") if key(text) not in taken)
                own.append(row | {"synonyms": "|".join(texts)})
    return own


def _sets(row: dict[str, str]) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in row.get("sets", "").split(";") if pair)
    return {label: value for label, _, value in pairs}


@cache
def load(table: str) -> Vocabulary:
    return Vocabulary(table)
