"""Numbers that a steward types, of which "1,234" and "1.234" could be read in two ways."""

import re
from typing import Any

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def clearly(text: str) -> str:
    """Respell a number that Stocktake wrote, so that it has only one reading."""
    if not _EITHER_WAY.fullmatch(text):
        return text
    return text.replace(",", "") if "," in text else f"{text}0"


def as_meant(typed: str, failure: dict[str, Any]) -> str:
    """Read a number that was copied from an item's own words as the item meant it."""
    own = re.sub(r'"[^"]*"', "", failure["message"])  # What is quoted is the file's spelling.
    is_copied = re.search(rf"(?<![\d.,]){re.escape(typed)}(?![.,]?\d)", own)
    is_suggested = typed == failure["suggestion"]
    is_ours = is_suggested or (is_copied and typed not in (failure["value"] or ""))
    return clearly(typed) if is_ours else typed


def unclear(typed: str) -> str:
    whole, decimals = re.sub("[.,]", "", typed), typed.replace(",", ".")
    return f'"{typed}" may have a decimal or a thousands mark. Write {whole} or {decimals}0.'
