"""Category codes as inventories write them, converted to CRT codes: "1A3bi", "4.A Enteric".

A figure is named by its CRT category. Its label path follows the publisher's own scheme, because
that is the tree in which the publisher's totals add up.
"""

import re
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from stocktake.contracts.figures import SKIP
from stocktake.contracts.parsing.meaning import LabelMap, Meaning, look_up, normal, steps
from stocktake.contracts.reference.vocabulary import TOTAL, load
from stocktake.contracts.text import key, read_table

CATEGORY = "category"
SCHEME = "scheme"
SCHEME_FIX = (
    "Codes are read as those of the Common Reporting Tables, such as 1.A.3.b. Name their scheme "
    '(CRT, IPCC2006 or IPCC1996) with constants = { scheme = "..." }.'
)

_CRT = "CRT"
_MEMO = "1.D"
_CODE = re.compile(
    r"([1-7])(?:\.?([A-Za-z])(?:\.?(\d+)(?:\.?([a-z])(?:\.?([ivx]+)(?:\.?(\d+))?)?)?)?)?"
    r"(\([IVX]+\)[a-z]?)?\.?"
)
_NATIONAL = re.compile(r"(?i)^(?:sectors?\W)?(?:grand |national |net |gross )?totals?\b")
# Headings that repeat the row above, while the rows below them are real categories.
_REPEATING = re.compile(r"(?i)^(?:option [a-c]\b|3\.?B(\([ab]\)))")
_BESIDE_THE_TOTAL = re.compile(r"(?i)^(?:1\.?A\([bcd]\)|1\.?D\.?4|5\.?F|4\.1\.)")


class _Code(NamedTuple):
    levels: tuple[str, ...]
    table: str  # For land use, the background table: "(II)".
    title: str

    @property
    def text(self) -> str:
        return ".".join(self.levels)


def nearest(text: str) -> str:
    """Return the CRT category of a text that starts with a CRT code, else ""."""
    code = _parse(text)
    return _in_tree(code.levels) if code else ""


def understand(text: str, label_map: LabelMap, scheme: str) -> Meaning:
    """Return what a category means. In a nested label, the innermost code counts."""
    found, table = Meaning(), ""
    for step in steps(text, label_map):
        target = (step.mapped or {}).get(CATEGORY)
        if target in (SKIP, TOTAL):
            return Meaning(skip=f"its category is mapped to {target}")
        if _BESIDE_THE_TOTAL.match(step.whole) and target is None:
            return Meaning(skip="is the reference approach or an information item")
        if (heading := _REPEATING.match(step.whole)) and target is None:
            table = heading[1] or table
            found = Meaning(found.name, found.path, skip="repeats the category above it")
            continue
        own = _one(target, _CRT) if target else _one(step.whole, scheme)
        code = _parse(step.whole)
        is_breakdown = (code.text,) == found.path[-1:] and not code.table if code else own.unknown
        if found.name and is_breakdown and target is None:
            return Meaning(skip="is a breakdown of a category that stands as a whole")
        found = own
    if table and found.path[2:]:  # Manure's tables of CH4 and of N2O each list all the animals.
        return replace(found, path=(*found.path[:2], table, *found.path[2:]))
    return found


def _one(text: str, scheme: str) -> Meaning:
    code = _parse(text)
    if code is None:
        if term := look_up(load(CATEGORY), text):
            return Meaning(term.name, term.path)
        if _NATIONAL.match(text):
            return Meaning(skip="is a national total, which is added up from the categories")
    elif scheme in ("", _CRT):
        name = _in_tree(code.levels)
        if name and (scheme or _fits_title(code)):
            return _meaning(name, code, name)
    elif name := _from_ipcc(scheme, code.text):
        return _meaning(name, code, f"{scheme} {code.text}")
    return Meaning(path=(normal(text),), unknown=text)


def _meaning(name: str, code: _Code, written: str) -> Meaning:
    lineage = load(CATEGORY).lineage(name)
    if written == name:
        beyond = range(name.count(".") + 2, len(code.levels) + 1)
        path = [*lineage, *(".".join(code.levels[:depth]) for depth in beyond)]
    elif lineage[0] == _MEMO:
        path = list(lineage)
    else:
        path = [".".join(code.levels[:depth]) for depth in range(1, len(code.levels) + 1)]
    path[-1] += code.table
    detail = path[-1] if written == name else written
    return Meaning(name, tuple(path), () if detail == name else (detail,))


def _parse(text: str) -> _Code | None:
    first, _, title = text.strip().partition(" ")
    found = _CODE.fullmatch(first.rstrip(":"))
    if not found:
        return None
    sector, letter, *rest, table = found.groups("")
    return _Code(tuple(filter(None, (sector, letter.upper(), *rest))), table, title)


@cache
def _titles() -> dict[str, str]:
    return {row["name"]: row["title"] for row in read_table(CATEGORY)}


def _in_tree(levels: tuple[str, ...]) -> str:
    """Return the narrowest known category that contains a code. Its first two levels must exist."""
    codes = (".".join(levels[:depth]) for depth in range(len(levels), min(len(levels), 2) - 1, -1))
    return next((code for code in codes if code in _titles()), "")


def _fits_title(code: _Code) -> bool:
    """Tell "4.A Forest land" from "4.A Enteric fermentation", whose code is of another scheme."""
    if not code.title or len(code.levels) > 2 or code.levels[0] in "12":
        return True
    own = load(CATEGORY).terms.get(key(code.title))
    if own:
        return own.name == code.text
    shared = set(key(code.title).split()) & set(key(_titles()[code.text]).split())
    return bool(shared - {"and", "of"})


@cache
def _from_ipcc(scheme: str, code: str) -> str:
    """Return the CRT category of an IPCC code, or "" if it has none or spans two sectors."""
    import climate_categories  # Slow to import, and few sources need it.

    tree = climate_categories.cats[scheme]
    if code not in tree:
        return ""
    listed = _ipcc_codes()
    if (scheme, code) in listed:
        return listed[scheme, code]
    if scheme == "IPCC1996" and (successor := _successors().get(code)):
        return _from_ipcc("IPCC2006", successor)
    if scheme == "IPCC2006" and code[0] in "12" and code in _titles():
        return code
    return _from_ipcc(scheme, code.rpartition(".")[0])


@cache
def _ipcc_codes() -> dict[tuple[str, str], str]:
    return {(row["scheme"], row["code"]): row["category"] for row in read_table("ipcc_codes")}


@cache
def _successors() -> dict[str, str]:
    """Return the IPCC's 1996 codes that became exactly one code of 2006, for every gas."""
    import climate_categories

    conversion = climate_categories.IPCC1996.conversion_to(climate_categories.IPCC2006)
    return {
        old.codes[0]: new.codes[0]
        for rule in conversion.rules
        if len(rule.factors_categories_a) == len(rule.factors_categories_b) == 1
        and not rule.is_restricted
        for old in rule.factors_categories_a
        for new in rule.factors_categories_b
    }
