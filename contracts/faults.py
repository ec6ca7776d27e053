"""The messages for a figure whose value is at fault, rather than its period, labels or unit."""

from functools import cache

from stocktake.contracts.feed import Measure
from stocktake.contracts.figures import RowFault
from stocktake.contracts.parsing.marks import FLAGGED_MISSING, FORECAST
from stocktake.contracts.parsing.values import BELOW_LIMIT

LARGEST = 1e18  # Far above any real figure, and within what the store's sums can hold.

_NUMBER_OR_KEY = "Write the number, or a notation key such as NE if there is none."
_CHECK_IT = "Check the number and its unit."
_PROBLEMS = {
    "ragged_row": (
        "The row has more or fewer cells than the header, so they may be in the wrong columns.",
        "Look for a missing separator, or for one inside a value that needs quotes around it.",
    ),
    "error_cell": (
        'The cell shows the spreadsheet error "{value}".',
        "Fix its formula, or write a notation key such as NE if there is no number.",
    ),
    "uncalculated_formula": (
        "The cell has a formula that was never calculated.",
        "Open the file in a spreadsheet program, save it, and deliver it again.",
    ),
    "ambiguous_number": (
        '"{value}" may have a decimal or a thousands mark, and its column does not show which.',
        'Set decimal = "..." for this source: "." or ",", whichever marks its decimals.',
    ),
    FORECAST: (
        "{value} is flagged as a forecast, not an observation.",
        "Deliver the observed figure, or accept the forecast until there is one.",
    ),
    FLAGGED_MISSING: (
        "{value} is flagged as missing or not applicable, so it may only be a placeholder.",
        "Ask the publisher, and accept it if it is a real figure.",
    ),
    "not_a_number": ('"{value}" is not a number.', _NUMBER_OR_KEY),
    BELOW_LIMIT: (
        '"{value}" is a limit, not a number. Only a laboratory result may be given as a limit.',
        _NUMBER_OR_KEY,
    ),
}


@cache
def cell_fault(rule: str, field: str) -> RowFault:
    """Return the fault for a cell that a reader could not read as a number."""
    general = ('The cell "{value}" could not be read.', _NUMBER_OR_KEY)
    cause, fix = _PROBLEMS.get(rule, general)
    return RowFault(rule, field, None, cause, fix, acceptable=rule in (FORECAST, FLAGGED_MISSING))


def too_large(measure: Measure) -> RowFault:
    """Return the fault for a value beyond `LARGEST`, which a steward cannot accept."""
    cause = "{value} is too large to be real."
    return RowFault("out_of_range", measure.field, None, cause, _CHECK_IT)


def below_minimum(measure: Measure) -> RowFault:
    if measure.minimum != 0:
        return _out_of_range(measure, f"below the least expected, {measure.minimum:,.10g}")
    fix = "Correct it, or accept it if it is a return or an adjustment."
    return RowFault("negative", measure.field, None, "{value} is negative.", fix, acceptable=True)


def above_maximum(measure: Measure) -> RowFault:
    return _out_of_range(measure, f"above the most expected, {measure.maximum:,.10g}")


def _out_of_range(measure: Measure, limit: str) -> RowFault:
    cause = f"{{value}} {measure.unit} is {limit} {measure.unit}."
    fix = f"{_CHECK_IT} If it is right, accept it."
    return RowFault("out_of_range", measure.field, None, cause, fix, acceptable=True)
