"""`[crt_cells]`: the cell of the reporting tool that takes a figure which has none of its own."""

from typing import Any, NamedTuple

from stocktake.contracts.config.calculation import category_codes


class Choice(NamedTuple):
    """A code, and what narrows it: an item in a key, or the names of rows in a value."""

    category: str
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, text: str) -> "Choice":
        code, _, names = text.partition(":")
        return cls(code.strip(), tuple(filter(None, map(str.strip, names.split(" > ")))))

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.category, " > ".join(self.names))))


def checked_cells(given: Any) -> Any:
    for subject, cell in given.items() if isinstance(given, dict) else ():
        if not isinstance(cell, str):
            raise ValueError('write both codes in quotes, as "1.A.3.b" = "1.A.3.b.i"')
        whole, part = Choice.of(subject).category, Choice.of(cell).category
        category_codes([whole, part])
        if not f"{part}.".startswith(f"{whole}."):
            raise ValueError(f'"{part}" is no part of "{whole}". Choose a cell within the category')
    return given
