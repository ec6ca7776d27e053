"""Editing `inventory.toml` and `parameters/` for a steward: on a copy first, then in place."""

import re
import shutil
import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.config.rewriting import Table, rewritten
from stocktake.contracts.decoding import read_text
from stocktake.contracts.edits import Edit, ParameterEdit, ParameterRow, SettingEdit, from_data
from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, replace_atomically

# These reach other machines or files, and may hold passwords. "*" is any source.
OPERATORS_OWN = (
    ("dask",),
    ("notify",),
    *(("sources", "*", name) for name in ("database", "query", "url")),
)


def stated(folder: Folder, path: Sequence[str] = ()) -> Any:
    """Return what `inventory.toml` says at a path, or None. Addresses and queries are left out."""
    return value_at(_shown(tomllib.loads(read_text(folder.settings)), ()), path)


def parameter_rows(folder: Folder) -> dict[tuple[str, int], ParameterRow]:
    """Return the country's own rows by file and row, as the `parameters` view names those."""
    from stocktake.methods.parameters.rewriting import stated_rows

    rows = stated_rows(folder.parameters)
    return {(f"{folder.parameters.name}/{path.name}", number): row for path, number, row in rows}


class Editor:
    """Holds edited copies of a workspace's settings and parameters, until they are saved."""

    def __init__(self, folder: Folder, history: History, scratch: Path) -> None:
        self._folder, self._history = folder, history
        self.draft = Folder(scratch / "edited")
        self.draft.parameters.mkdir(parents=True)
        self._seen = {name: (folder.root / name).read_bytes() for name in _files(folder)}
        for name, content in self._seen.items():
            (self.draft.root / name).write_bytes(content)

    def apply(self, edits: Sequence[Edit], is_undo: bool = False) -> list[Edit]:
        """Make some edits, or refuse them. Return them as the log keeps them: only what differs.

        An undo may bring back a faulty parameter row. No other edit may add one.
        """
        known = self._errors() if edits and not is_undo else {}
        made: list[Edit] = []
        for edit in edits:
            if isinstance(edit, SettingEdit):
                made += self._edit_setting(edit)
            else:
                made += self._edit_parameters(edit, is_undo)
        try:
            errors = self._errors() if made else {}
        except StocktakeError as error:
            causes = re.sub(r"(?m)^inventory\.toml(, line \d+)?: ", "", str(error))
            raise StocktakeError(f"Nothing was changed. {causes}") from None
        new = [message for cause, message in errors.items() if cause not in known]
        if new and not is_undo:
            raise StocktakeError(f"Nothing was changed. {new[0]}")
        return made

    def save(self) -> None:
        """Replace the files that were edited. The caller holds the lock."""
        drafts = {name: (self.draft.root / name).read_bytes() for name in _files(self.draft)}
        changed = [name for name, content in drafts.items() if content != self._seen.get(name)]
        for name in changed:
            path = self._folder.root / name
            if (path.read_bytes() if path.exists() else None) != self._seen.get(name):
                raise StocktakeError(f"Nothing was changed. {name} was just edited. Try again.")
        for name in changed:
            path = (self._folder.root / name).resolve()
            if path.exists():
                shutil.copymode(path, self.draft.root / name)
            replace_atomically(self.draft.root / name, path)

    def _errors(self) -> dict[tuple[str, ...], str]:
        """Return the messages of the errors in the parameter files, by their causes."""
        from stocktake.methods.parameters.loading import load_parameters

        settings = load_settings(self.draft.settings).calculation
        _, problems = load_parameters(self.draft.parameters, settings)
        return {(p.rule, p.field, p.value): p.message for p in problems if p.severity == "error"}

    def _edit_setting(self, edit: SettingEdit) -> list[SettingEdit]:
        text = read_text(self.draft.settings)
        document = tomllib.loads(text)
        leaves = list(_differences(edit.path, edit.old, edit.new))
        for leaf in leaves:
            now = value_at(document, leaf.path)
            if any(_shown(value, leaf.path) != value for value in (now, leaf.new)):
                raise StocktakeError(
                    "Nothing was changed. Addresses, queries and notifications can be changed only "
                    "in inventory.toml, by whoever runs Stocktake."
                )
            if now != leaf.old:
                self._refuse(partial(_overlaps, path=leaf.path))
            _put(document, leaf.path, leaf.new)
        if leaves:
            changed = rewritten(text, document)
            if changed is None:
                raise StocktakeError(
                    "Nothing was changed. This cannot be written into inventory.toml as that is "
                    "laid out. Ask whoever runs Stocktake to make the change there."
                )
            _write_settings(self.draft.settings, changed, like=self._folder.settings)
        return leaves

    def _edit_parameters(self, edit: ParameterEdit, is_undo: bool) -> list[ParameterEdit]:
        from stocktake.methods.parameters import rewriting

        old, new = ([rewriting.tidy(row) for row in rows] for rows in (edit.old, edit.new))
        old, new = [row for row in old if row not in new], [row for row in new if row not in old]
        names = {row.get("name") for row in (*old, *new)}

        def is_alike(other: Edit) -> bool:
            rows = (*other.old, *other.new) if isinstance(other, ParameterEdit) else ()
            return any(row.get("name") in names for row in rows)

        def find(wanted: ParameterRow) -> tuple[Path, int] | None:
            rows = rewriting.stated_rows(self.draft.parameters)
            return next(((path, number) for path, number, row in rows if row == wanted), None)

        for row in () if is_undo else new:
            rewriting.refuse_formulas(row)
        others = [row for *_, row in rewriting.stated_rows(self.draft.parameters) if row not in old]
        if not is_undo and {*map(_scope, new)} & {*map(_scope, others)}:
            self._refuse(is_alike)
        waiting = list(new)
        for row in old:
            place = find(row) or self._refuse(is_alike)
            rewriting.replace_row(*place, waiting.pop(0) if waiting else None)
        for row in waiting:
            rewriting.add_row(self.draft.parameters, row)
        return [ParameterEdit(tuple(old), tuple(new))] if old or new else []

    def _refuse(self, is_about: Callable[[Edit], bool]) -> NoReturn:
        """Refuse an edit of something that its author has not seen, and say who was first."""
        first = "It was edited in the workspace's files"
        for event in self._history.of("decision"):
            body = event.body
            if any(map(is_about, from_data(body.get("edits", [])))):
                first = (
                    f"{body['who']} changed it on {event.at[:10]} (decision {body['decision']}: "
                    f"{body['reason']})"
                )
        raise StocktakeError(
            f"Nothing was changed, since this is no longer as you saw it. {first}. Look at what is "
            "in force now, and change that if it is wrong."
        )


def _write_settings(path: Path, text: str, like: Path) -> None:
    """Write settings with the line ends of another file."""
    line_end = "\r\n" if b"\r" in like.read_bytes() else "\n"
    path.write_text(text, encoding="utf-8", newline=line_end)


def _files(folder: Folder) -> list[str]:
    tables = (path for path in folder.parameters.glob("*") if path.suffix.lower() == ".csv")
    paths = [*sorted(path for path in tables if path.is_file()), folder.settings]
    return [path.relative_to(folder.root).as_posix() for path in paths]


def _scope(row: ParameterRow) -> frozenset[tuple[str, str]]:
    """Return what a row applies to."""
    said = ("value", "low", "high", "uncertainty", "distribution", "unit", "source", "note")
    return frozenset((name, text.casefold()) for name, text in row.items() if name not in said)


def _overlaps(edit: Edit, path: tuple[str, ...]) -> bool:
    return isinstance(edit, SettingEdit) and edit.path[: len(path)] == path[: len(edit.path)]


def _differences(path: tuple[str, ...], old: Any, new: Any) -> Iterator[SettingEdit]:
    """Yield an edit for each entry that differs. A new or a removed source stays one edit."""
    is_table = all(isinstance(value, dict | None) for value in (old, new))
    is_source = len(path) == 2 and path[0] == "sources"
    if is_table and not (is_source and None in (old, new)):
        old, new = old or {}, new or {}
        for name in {**old, **new}:
            yield from _differences((*path, name), old.get(name), new.get(name))
    elif old != new:
        yield SettingEdit(path, old, new)


def _shown(value: Any, path: tuple[str, ...]) -> Any:
    """Return a value without the operator's own settings."""
    for own in OPERATORS_OWN:
        if len(path) >= len(own) and all(a in ("*", b) for a, b in zip(own, path, strict=False)):
            return None
    if not isinstance(value, dict):
        return value
    shown = {name: _shown(inner, (*path, name)) for name, inner in value.items()}
    return {name: inner for name, inner in shown.items() if inner is not None}


def value_at(table: Any, place: Sequence[str | int]) -> Any:
    """Return what is at a path of names and positions in lists, or None."""
    for key in place:
        if isinstance(table, list) and isinstance(key, int) and key < len(table):
            table = table[key]
        else:
            table = table.get(key) if isinstance(table, dict) else None
    return table


def _put(table: Table, path: tuple[str, ...], value: Any) -> None:
    """Set or remove an entry. A table that this leaves empty goes too."""
    name = path[0]
    if len(path) > 1:
        inner = table.get(name)
        table[name] = inner = inner if isinstance(inner, dict) else {}
        _put(inner, path[1:], value)
        value = inner or None
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value
