"""What the settings choose: the country's traits, and a method for each subject and item."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import read_rows
from stocktake.methods.engine.declaration import Method
from stocktake.methods.engine.registry import FOLDER, all_methods
from stocktake.methods.vocabularies import items_of

OTHER_ITEMS = "default"  # In a table of choices by item, the key for the rest.


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, or else the known ones."""
    names = sorted(set(known))
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from {', '.join(names)}." if len(names) <= 20 else "The manual lists them."


@cache
def countries() -> dict[str, dict[str, str]]:
    """Return each country's row of traits by its ISO code."""
    return {row["country"]: row for row in read_rows(FOLDER / "countries.csv")}


@cache
def trait_names() -> tuple[str, ...]:
    """Return the columns of the table of countries, but for those that only describe a row."""
    columns = next(iter(countries().values()))
    return tuple(name for name in columns if name != "name" and not name.endswith("_basis"))


def traits(settings: Calculation) -> dict[str, str]:
    """Return what default rows may match on: the country's code, region, climate and so on."""
    row = countries().get(settings.country, {})
    known = {name: row.get(name, "") for name in trait_names()}
    return known | settings.traits | {"country": settings.country}


def rivals(subject: str) -> list[Method]:
    return [method for method in all_methods().values() if method.competes == subject]


def choice_for(settings: Calculation, subject: str, item: str, parent: str = "") -> str:
    """Return the choice that calculates an item. A general one yields where it cannot."""
    given = settings.methods.get(subject, {})
    by_item = {OTHER_ITEMS: given} if isinstance(given, str) else given
    line = [item, *reversed(parent.split(NESTING))]
    able = [each for each in rivals(subject) if each.items is None or set(line) & set(each.items)]
    for key in (*line, OTHER_ITEMS):
        if any(method.choice == by_item.get(key) for method in able):
            return by_item[key]
    return next((method.choice for method in able if method.default), "")


def may_run(method: Method, settings: Calculation) -> bool:
    """Say whether any item could fall to a method."""
    if method.competes is None or method.default:
        return True
    given = settings.methods.get(method.competes, {})
    return method.choice in ([given] if isinstance(given, str) else given.values())


def check_methods(settings: Calculation) -> None:
    """Refuse a `[methods]` table that names what doesn't exist."""
    subjects = {method.competes for method in all_methods().values() if method.competes}
    for subject, given in settings.methods.items():
        if subject not in subjects:
            raise _wrong(f'has no subject "{subject}". {suggestion(subject, subjects)}')
        for item, choice in ({OTHER_ITEMS: given} if isinstance(given, str) else given).items():
            _check_choice(subject, item, choice)


def _check_choice(subject: str, item: str, choice: str) -> None:
    chosen = [method for method in rivals(subject) if method.choice == choice]
    if not chosen:
        known = [method.choice for method in rivals(subject)]
        raise _wrong(f'has no method "{choice}" for {subject}. {suggestion(choice, known)}')
    able = [method.items or _fed_items(method) for method in chosen]
    items = {name for names in able for name in names or ()}
    if item != OTHER_ITEMS and None not in able and item not in items:
        raise _wrong(f'cannot use "{choice}" for "{item}". {suggestion(item, items)}')


def _fed_items(method: Method) -> tuple[str, ...] | None:
    """Return the items that a method's feeds can have, or None if they are free."""
    known = [names for feed in method.feeds if (names := items_of(feed))]
    return tuple(name for names in known for name in names) or None


def _wrong(message: str) -> StocktakeError:
    return StocktakeError(f"inventory.toml: [methods] {message}")
