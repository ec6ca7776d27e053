"""Changes to a source's table, as plain data that a form can carry."""

import json
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from stocktake.adding.draft import Table, as_source
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.settings import Source
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.editing import value_at

Place = tuple[str | int, ...]  # A setting's path in the table. A number picks one of `layouts`.
Put = tuple[Place, Any]  # A value of None removes the setting.

# A browser may not say where a source is fetched from. Its feed is chosen once.
EDITABLE = frozenset(Source.model_fields) - {"database", "query", "url", "feed"}
OF_A_LAYOUT = frozenset(Layout.model_fields) - {"layouts", "encoding", "separator", "disregard"}
ORIGINS = {
    "{title}": "as the title says",
    "{sheet}": "as the sheet's name says",
    "{file}": "as the file's name says",
}
_LISTS = ("sheets", "columns", "across", "keep", "skip", "disregard", "fill_down", "nesting")
_NUMBERS = {"priority": float, "window_days": int}


@dataclass(frozen=True)
class Scope:
    """A source's table, and the one of its `layouts` that is being changed, if it has several."""

    table: Table
    layout: int | None = None

    def place(self, setting: str, *keys: str) -> Place:
        is_own = self.layout is not None and setting in OF_A_LAYOUT
        return ("layouts", self.layout or 0, setting, *keys) if is_own else (setting, *keys)

    def get(self, setting: str, *keys: str) -> Any:
        own = value_at(self.table, self.place(setting, *keys))
        return value_at(self.table, (setting, *keys)) if own is None else own

    def texts(self, setting: str, *keys: str) -> list[str]:
        return as_texts(self.get(setting, *keys))

    def put(self, *path: str, value: Any) -> Put:
        return self.place(*path), value

    def add(self, *path: str, texts: Sequence[str]) -> Put:
        return self.put(*path, value=list(dict.fromkeys([*self.texts(*path), *texts])))

    def remove(self, *path: str, text: str) -> list[Put]:
        rest = [each for each in self.texts(*path) if each != text]
        return [self.put(*path, value=rest or None)] * (text in self.texts(*path))


def as_texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [] if value is None else [value]
    return list(map(str, values))


def changed(table: Table, puts: Sequence[Put]) -> Table:
    """Return a table with some settings changed. Raise if it is then no valid source."""
    table = deepcopy(table)
    for place, value in puts:
        if place[0] not in EDITABLE:
            raise StocktakeError("That cannot be changed at the desk")
        if place[0] == "labels" and len(place) == 4:
            place, value = _whole_meaning(table, place, value)
        _put(table, place, value[0] if _is_lone_text(value) else value)
    as_source(table)
    return table


def typed(place: Place, texts: Sequence[str]) -> Put:
    """Return the change that a form's inputs of one name stand for."""
    setting = place[2] if place[0] == "layouts" else place[0]
    given = [text for text in texts if text]
    text = " ".join(given)
    if not given:
        return place, None
    if setting in _LISTS:
        return place, list(dict.fromkeys(given))
    if setting == "confidential":
        return place, True
    if setting in _NUMBERS:
        try:
            return place, _NUMBERS[str(setting)](text)
        except ValueError:
            raise StocktakeError(f'"{text}" is not a number that fits here') from None
    if setting == "constants":
        text = next((origin for origin, words in ORIGINS.items() if words == text), text)
    return place, "\t" if (setting, text) == ("separator", "tab") else text


def as_field(value: Place | Sequence[Put]) -> str:
    """Return a place as an input's name, or some changes as an input's value."""
    return json.dumps(value, separators=(",", ":"))


def with_layout(table: Table, new: Table, *, is_first: bool) -> list[Put]:
    """Return the changes that give a source one more layout. The first that fits is used."""
    own = {name: value for name, value in table.items() if name in OF_A_LAYOUT}
    earlier = [_over(own, layout) for layout in table.get("layouts", [{}])]
    layouts = [new, *earlier] if is_first else [*earlier, new]
    return [*(((name,), None) for name in own), (("layouts",), layouts)]


def _over(shared: Table, own: Table) -> Table:
    both = {n: shared[n] | v for n, v in own.items() if type(v) is type(shared.get(n)) is dict}
    return shared | own | both


def _is_lone_text(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1 and not isinstance(value[0], dict)


def _whole_meaning(table: Table, place: Place, value: Any) -> Put:
    """A text may mean several labels, as "Petrol" may mean petrol that is sold for the road."""
    _, label, _, part = place
    now = value_at(table, place[:3]) or {}
    parts = {
        k: v
        for k, v in ((now if isinstance(now, dict) else {label: now}) | {part: value}).items()
        if v
    }
    return place[:3], parts[label] if set(parts) == {label} else parts or None


def _put(holder: Any, place: Place, value: Any) -> None:
    key, rest = place[0], place[1:]
    if isinstance(holder, list):
        if rest:
            _put(holder[int(key)], rest, value)
        else:
            del holder[int(key)]
        return
    if rest:
        is_container = isinstance(holder.get(key), list if key == "layouts" else dict)
        if not is_container and value is None:
            return
        inner = holder[key] if is_container or key == "layouts" else {}
        _put(inner, rest, value)
        value = inner or None
    if value is None:
        holder.pop(key, None)
    else:
        holder[key] = value
