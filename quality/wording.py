"""What a steward is told about a finding."""

from dataclasses import dataclass
from typing import Any

ACCEPT = "If it is right, accept it."


@dataclass(frozen=True)
class Subject:
    """The first figure of an item, in the words and the unit of its file."""

    words: str  # Its labels and period.
    field: str
    amount: float
    expected: float | None
    other: float | None  # The figure that it was compared with, over it, in their measures' units.
    unit: str
    figures: int


def number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"


def roughly(value: float) -> str:
    return number(float(f"{value:.3g}"))


def doubt(rule: str, it: Subject, about: dict[str, Any], is_held: bool) -> str:
    """Return the message about figures that are there: what is odd, what follows, and the mend."""
    stated = f"{it.words} is {number(it.amount)} {it.unit}".rstrip()
    if about.get("is_crowd"):
        odd = f"{stated}, the first of many smaller figures that fail the check {rule}."
        fix = "Look through them, or accept them all."
    else:
        odd, fix = _WORDS[rule](stated, it, about)
    more = f" The same goes for {it.figures - 1:,} more." if it.figures > 1 else ""
    they = "They are" if it.figures > 1 else "It is"
    return f"{odd}{more} {they} {'held' if is_held else 'counted as given'}. {fix}"


def absence(rule: str, about: dict[str, Any], source: str, when: str, titles: list[str]) -> str:
    """Return the message about figures that did not come."""
    fix = "Ask for the figures, or enter them with `stocktake review set`."
    if rule == "gone_missing" and about.get("is_whole"):
        return (
            f'The {about["label"]} "{about["value"]}" was in {source} before, and has no figures '
            f"for {when}. Nothing is counted for it. {fix} If it has closed or has a new name, "
            "accept this."
        )
    what = "no figures at all"
    if not about.get("is_whole"):
        what = f'no figure for "{titles[0]}"'
        what += f" and {len(titles) - 1:,} more" if len(titles) > 1 else ""
    return (
        f"{source} has {what} for {when}, unlike the periods before. Nothing is counted in their "
        f"place. {fix} If there was nothing to report, accept this."
    )


def _jump(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    fix = f"Check it with the provider, and correct it. {ACCEPT}"
    if not it.expected:
        return f"{stated}, which is far from its history.", fix
    odd = f"{stated}, where its history suggests about {roughly(it.expected)}."
    if it.amount == 0:
        fix = f"If the figure is not known, correct it to NE. {ACCEPT}"
    return odd, fix


def _unit_slip(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    factor = about["factor"]
    size = f"{roughly(max(factor, 1 / factor))} times too {'large' if factor > 1 else 'small'}"
    odd = f"{stated}, which by its history is about {size}: perhaps {about['likely']}."
    if about.get("is_unsure"):
        return odd, f"Its history is uneven or short, so ask the provider. {ACCEPT}"
    if it.figures > 1 and about.get("unit"):
        return odd, f'Correct the unit to "{about["unit"]}". If they are right, accept them.'
    if it.figures > 1:
        return odd, "Ask for the file again, or correct each. If they are right, accept them."
    return odd, f"Correct it, probably to {number(it.amount / factor)}. {ACCEPT}"


def _sent_again(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    odd = f"{stated}, exactly as in {about['earlier']}, so old figures may have been sent again."
    return odd, "Ask for the right ones. If nothing changed, accept this."


def _looks_like_total(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    odd = f"{stated}, the sum of the other rows. If it is their total, they count twice."
    return odd, f'If so, map "{about["value"]}" to "total". If it is a {about["label"]}, accept it.'


def _bod_above_cod(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    name, other = ("BOD", "COD") if it.field.startswith("bod") else ("COD", "BOD")
    odd = (
        f"The {name} of {stated}, and its {other} is {roughly(it.amount * (it.other or 1))}. "
        "BOD is a part of COD, so it cannot be the larger."
    )
    return odd, "See whether the two were swapped, and correct the wrong one."


def _weight_per_bird(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    ratio = it.other or 1
    each, name = (ratio, "count") if it.field == "birds" else (1 / ratio, "weight")
    least, most = about["range"]
    odd = (
        f"The {name} of {stated}, which makes {roughly(each)} kg a bird; such birds weigh "
        f"{least:g} to {most:g} kg."
    )
    return odd, "Check the units of the count and the weight, and correct the wrong one."


def _flock_and_census(stated: str, it: Subject, about: dict[str, Any]) -> tuple[str, str]:
    odd = (
        f"{stated} in the census, but the birds processed that year and their age at slaughter "
        f"imply about {roughly(it.expected or 0)} alive."
    )
    return odd, (
        "Check that the census counts birds alive, not birds raised in the year, and that all "
        "processors report. If both are right, accept this."
    )


_WORDS = {
    "jump": _jump,
    "unit_slip": _unit_slip,
    "sent_again": _sent_again,
    "looks_like_total": _looks_like_total,
    "bod_above_cod": _bod_above_cod,
    "weight_per_bird": _weight_per_bird,
    "flock_and_census": _flock_and_census,
}
