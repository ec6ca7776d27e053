"""What a steward is told about a figure's own value."""

from functools import cache

from stocktake.contracts.feed import Measure
from stocktake.contracts.figures import RowFault
from stocktake.contracts.parsing.values import BELOW_LIMIT

LARGEST = 1e18  # Far above any real figure, and within what the store's sums can hold.

_NUMBER_OR_KEY = "Write the number, or a notation key such as NE if there is none."
_PROBLEMS = {
    "ragged_row": (
        "The row has more or fewer cells than the header, so they may be in the wrong columns.",
        "Look for a missing separator, or for one inside a value that needs quotes around it.",
    ),
    "error_cell": (
        'The cell shows the spreadsheet error "{value}".',
        "Mend its formula, or write a notation key such as NE if there is no number.",
    ),
    "uncalculated_formula": (
        "The cell has a formula that was never calculated.",
        "Open the file in a spreadsheet program, save it, and deliver it again.",
    ),
    "ambiguous_number": (
        '"{value}" may have a decimal or a thousands mark, and its column does not show which.',
        'Set decimal = "." or decimal = "," for this source.',
    ),
    "not_a_number": ('"{value}" is not a number.', _NUMBER_OR_KEY),
    BELOW_LIMIT: (
        '"{value}" is a limit, which only a laboratory result may be.',
        _NUMBER_OR_KEY,
    ),
}


@cache
def problem_fault(rule: str, field: str) -> RowFault:
    """Return the fault for a rule that a reader found broken."""
    general = ('The cell "{value}" could not be read.', _NUMBER_OR_KEY)
    return RowFault(rule, field, None, *_PROBLEMS.get(rule, general))


@cache
def range_fault(side: str, measure: Measure) -> RowFault:
    """Return the fault for a value below the "minimum", above the "maximum" or beyond "reason"."""
    field, unit = measure.field, measure.unit
    check = "Check the number and its unit."
    if side == "reason":
        return RowFault("out_of_range", field, None, "{value} is too large to be real.", check)
    if side == "minimum" and measure.minimum == 0:
        fix = "Correct it, or accept it if it is a return or an adjustment."
        return RowFault("negative", field, None, "{value} is negative.", fix, acceptable=True)
    limit = (
        f"below the least expected, {measure.minimum:,.10g}"
        if side == "minimum"
        else f"above the most expected, {measure.maximum:,.10g}"
    )
    fix = f"{check} If it is right, accept it."
    cause = f"{{value}} {unit} is {limit} {unit}."
    return RowFault("out_of_range", field, None, cause, fix, acceptable=True)
