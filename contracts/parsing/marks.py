"""The marks that replace a missing number, and the flags that qualify a number."""

import re
from functools import cache, lru_cache
from typing import Literal, NamedTuple

from stocktake.contracts.text import plain, read_table, unmarked

NOTATION_KEYS = ("NO", "NE", "NA", "IE", "C")
FORECAST, FLAGGED_MISSING = "forecast", "flagged_missing"  # The problems that a flag can raise.

# SDMX's two code lists, and any other column of flags. One letter means something else in each.
CodeList = Literal["obs_status", "conf_status", "flag"]


class Flag(NamedTuple):
    """What a flag does to its cell. Most, such as "provisional", do nothing."""

    notation: str = ""  # Replaces a blank or a zero.
    problem: str = ""  # Holds any number that is left.


_CONFIDENTIAL, _MISSING = Flag("C"), Flag("NE", FLAGGED_MISSING)
_NOT_APPLICABLE, _FORECAST = Flag("NA", FLAGGED_MISSING), Flag(problem=FORECAST)
# SDMX's CL_OBS_STATUS. M is "cannot exist", but publishers write it for any gap. N, "not
# significant", is a true zero after rounding.
_OBS_STATUS = {
    **dict.fromkeys("HLMO", _MISSING),
    "C": _CONFIDENTIAL,  # No code of the list, but of those that Eurostat's was merged from.
    "F": _FORECAST,
    "J": Flag("NE"),  # A derogation: the figure need not be sent.
    "K": Flag("IE", FLAGGED_MISSING),
    "Q": Flag("C", FLAGGED_MISSING),
    "Z": _NOT_APPLICABLE,
}
# Eurostat's letters combine, as in "bdep". A confidentiality status may follow: "p@C", "|C".
_LETTERS = re.compile(r"(?=.)(b?c?d?e?f?i?m?n?p?r?s?u?z?)(?:[@|]([A-Z]))?")
_WORDS = {
    "confidential|suppressed": _CONFIDENTIAL,
    "forecast": _FORECAST,
    "missing value": _MISSING,
    "not applicable": _NOT_APPLICABLE,
}
# How programs write that there is no flag, and marks that may as well mean "see the note".
_NO_FLAG = re.compile(r"(?i)[-‐-―_.*]?|\*+|nan|null|none|<na>|\\n|#n/a|f")
_AFTER_NUMBER = re.compile(
    r"(?<=\d)(?: ?[(\[](?P<bracketed>[^\W\d_]+)[)\]]"
    r"| (?P<bare>[A-Za-z]{0,5}(?:[@|][A-Z])?)| ?(?P<joined>[ceprxCEPR]))$"
)
_LEAVE_A_NUMBER = re.compile(r"(?!bn$)[bcdefinprsu]{1,3}|[EPR]")


def notation_of(text: str) -> str:
    """Return the notation keys for a blank, or for a mark that replaces a number; else ""."""
    whole = re.sub("[‐-―−]", "-", plain(" ".join(text.split())))
    mark = re.sub(r"(?<=\D) ?\(\d\d?\)$", "", unmarked(whole))
    if not mark:
        return "NE"
    if listed := _marks().get(whole) or _marks().get(mark):
        return listed
    if flagged := re.fullmatch(r": ?(?=\S)([a-z]{0,5}) ?(?:[@|]([a-z]))?", mark):
        return _combined(flagged[1], flagged[2] or "").notation or "NE"
    if re.fullmatch(r"nodi\W{0,3}\w\)?", mark):  # A no-data indicator, with its reason's code.
        return "NE"
    keys = set(re.split(r" ?[,;/] ?| ", mark.upper()))
    return (
        ",".join(key for key in NOTATION_KEYS if key in keys) if keys <= set(NOTATION_KEYS) else ""
    )


@lru_cache(maxsize=4096)
def flag_of(text: str, codes: CodeList = "flag") -> Flag:
    """Return what a flag means. SDMX may write its name after it, as in "O: Missing value"."""
    text = text.strip()
    code = named[1] if (named := re.match(r"(\w{1,5}): ?\w", text)) else text
    if codes == "conf_status" and len(code) == 1 and code.isalpha():
        return _combined("", code)
    if codes == "obs_status" and len(code) == 1:
        return _OBS_STATUS.get(code.upper(), Flag())
    if letters := _LETTERS.fullmatch(code):
        return _combined(letters[1], letters[2] or "")
    for words, flag in _WORDS.items():
        if re.search(rf"(?i)(?<!non.)(?<!not )\b(?:{words})", text):
            return flag
    if _NO_FLAG.fullmatch(text):
        return Flag()
    return Flag("NE" if code in ("L", "M", "O") else notation_of(text) or notation_of(f"[{text}]"))


def split_flag(text: str) -> tuple[str, Flag]:
    """Return a number without the flag after it, and the flag. Other text is left on."""
    found = _AFTER_NUMBER.search(text)
    if not found:
        return text, Flag()
    number, written = text[: found.start()], found[found.lastgroup or 0]
    if found["bracketed"]:
        # A small letter in round brackets usually points to a footnote.
        is_footnote = bool(re.fullmatch(r" ?\([abd-z]\)", found[0]))
        mark = Flag(notation_of(found[0]))
        flag = Flag() if is_footnote else mark if mark.notation else flag_of(written)
        is_known = len(written) == 1 or written in ("provisional", "revised") or any(flag)
    else:
        flag = flag_of(written)
        # After any number but zero, "m" and "bn" may be a scale.
        is_eurostat = _LETTERS.fullmatch(written) and not re.fullmatch("bn|.*m.*", written)
        is_known = bool(is_eurostat or _LEAVE_A_NUMBER.fullmatch(written))
        if re.fullmatch("0+(?:[.,]0+)?", number):
            is_known = is_known or any(flag) or bool(_LETTERS.fullmatch(written))
    return (number, flag) if is_known else (text, Flag())


def _combined(letters: str, confidentiality: str) -> Flag:
    """Return the meaning of Eurostat's letters, with a code of SDMX's CL_CONF_STATUS."""
    flags = [_OBS_STATUS[letter] for letter in "CZMF" if letter in letters.upper()]
    if confidentiality.upper() not in ("", "F"):  # All but "free" restrict publication.
        flags.insert(0, _CONFIDENTIAL)
    return Flag(*(next(filter(None, parts), "") for parts in zip(*flags, strict=True)))


@cache
def _marks() -> dict[str, str]:
    rows = read_table("marks")
    return {plain(mark): row["notation"] for row in rows for mark in row["marks"].split("|")}
