"""What the settings choose: the country's traits, and a method for each subject and item."""

from collections.abc import Iterable
from difflib import get_close_matches

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.figures import NESTING
from stocktake.methods.engine.declaration import Method
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.registry import all_methods
from stocktake.methods.vocabularies import items_of

OTHER_ITEMS = "default"  # In a table of choices by item, the key for the rest.


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, or else the known ones."""
    names = sorted(set(known))
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from {', '.join(names)}." if len(names) <= 20 else "The manual lists them."


def traits(settings: Calculation) -> dict[str, str]:
    """Return what defaults are chosen by: the country's code, region, climate and so on."""
    return pinned(settings).country_traits | settings.traits | {"country": settings.country}


def rivals(subject: str, methods: Iterable[Method]) -> list[Method]:
    """Return the alternative methods for a subject, such as "enteric"."""
    return [method for method in methods if method.competes == subject]


def choices_by_item(settings: Calculation, subject: str) -> dict[str, str]:
    """Return what `[methods]` says of a subject. A choice for all items is under `OTHER_ITEMS`."""
    given = settings.methods.get(subject, {})
    return {OTHER_ITEMS: given} if isinstance(given, str) else given


def choice_for(by_item: dict[str, str], methods: list[Method], item: str, parent: str = "") -> str:
    """Return which of a subject's methods calculates an item.

    That is the most specific choice that can calculate the item, or else the default.
    """
    path = [item, *reversed(parent.split(NESTING))]
    able = [each for each in methods if each.items is None or set(path) & set(each.items)]
    for key in (*path, OTHER_ITEMS):
        if any(method.choice == by_item.get(key) for method in able):
            return by_item[key]
    return next((method.choice for method in able if method.default), "")


def may_run(method: Method, settings: Calculation) -> bool:
    """Say whether the settings could give a method any item to calculate."""
    if method.competes is None or method.default:
        return True
    return method.choice in choices_by_item(settings, method.competes).values()


def check_methods(settings: Calculation) -> None:
    """Refuse a `[methods]` table that names what doesn't exist."""
    subjects = {method.competes for method in all_methods().values() if method.competes}
    for subject in settings.methods:
        if subject not in subjects:
            raise _wrong(f'has no subject "{subject}". {suggestion(subject, subjects)}')
        for item, choice in choices_by_item(settings, subject).items():
            _check_choice(subject, item, choice)


def _check_choice(subject: str, item: str, choice: str) -> None:
    methods = rivals(subject, all_methods().values())
    chosen = [method for method in methods if method.choice == choice]
    if not chosen:
        known = [method.choice for method in methods]
        raise _wrong(f'has no method "{choice}" for {subject}. {suggestion(choice, known)}')
    able = [method.items or _fed_items(method) for method in chosen]
    items = {name for names in able for name in names or ()}
    if item != OTHER_ITEMS and None not in able and item not in items:
        raise _wrong(f'cannot use "{choice}" for "{item}". {suggestion(item, items)}')


def _fed_items(method: Method) -> tuple[str, ...] | None:
    """Return the items that a method's feeds can have, or None if any text is accepted."""
    known = [names for feed in method.feeds if (names := items_of(feed))]
    return tuple(name for names in known for name in names) or None


def _wrong(message: str) -> StocktakeError:
    return StocktakeError(f"inventory.toml: [methods] {message}")
