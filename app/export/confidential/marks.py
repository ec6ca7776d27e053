"""The sources and categories that are marked as confidential, and texts that may quote them."""

import re
from dataclasses import dataclass

from stocktake.contracts.config.loading import load_settings
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder

C = "C"
UNSHOWN = "Not shown, as it is about a confidential source."
_POINTER = r"(?:row|column|line|delivery|decision|tier|approach|table|equation|section|annex|box"
_POINTER += r"|chapter|volume|version|page|vol\.|eq\.|ch\.|pp?\.)s?"
_YEAR = r"(?:19[5-9]|20[0-4])\d"
_UNIT = r"(?:[kMG]?t|tonnes?|tons?|[kMG]g|[kMGTP]J|[kMG]Wh|m3|m³|l|litres?|ha|head|birds)\b"
_NUMBER = re.compile(
    rf"""(?P<kept>
        \b{_POINTER}\ \d+(?:[A-Z]?[.-]\d+[a-z]?)*(?![.,]?\d|\ ?{_UNIT})
      | (?<![\w.,]){_YEAR}(?:-Q[1-4]|(?:-[0-3]\d){{1,2}})?(?![.,]?\d|\ ?(?:%|{_UNIT}))
      | \b(?:CO2|CH4|N2O|SF6|NF3|AR[456]|m3|[HP]FC-\d+)
    ) | (?P<code>\b[1-6](?-i:\.[A-Z])(?:\.\w+)*) | \d(?:[.,'’\ \u00a0\u202f]?\d)*(?:e[-+]?\d+)?""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True)
class Marks:
    sources: frozenset[str] = frozenset()
    categories: tuple[str, ...] = ()

    @classmethod
    def read(cls, folder: Folder, history: History) -> "Marks":
        """Take today's settings, whichever snapshot is wanted. A removed source keeps its mark."""
        settings = load_settings(folder.settings)
        logged = history.last("settings").get("rules", {})
        marked = {name: bool(rules.get("confidential")) for name, rules in logged.items()}
        marked |= {name: source.confidential for name, source in settings.all_sources.items()}
        return cls(frozenset(name for name in marked if marked[name]), settings.confidential)

    def __bool__(self) -> bool:
        return bool(self.sources or self.categories)

    def category_of(self, code: str) -> str | None:
        """Return the widest marked category that contains one."""
        return next((each for each in lineage(code)[::-1] if each in self.categories), None)

    def text(self, text: str, source: str | None = None) -> str:
        """Return a message, reason or note with C for each number that could be a figure.

        Any message may compare with a withheld figure, and no rule can tell which does. So only
        years, dates, categories and pointers such as "row 7" stay.
        """
        if source in self.sources:
            return UNSHOWN
        return _NUMBER.sub(_masked, text) if self else text


def _masked(found: re.Match[str]) -> str:
    return found[0] if found["kept"] or found["code"] in CATEGORIES else C
