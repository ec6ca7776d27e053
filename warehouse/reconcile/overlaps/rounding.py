"""How far a total and the sum of its parts may differ by rounding alone."""

from collections.abc import Sequence

COARSEST_SHARE = 0.001
FLOAT_NOISE = 1e-9


def tolerance(numbers: Sequence[tuple[float, float]]) -> float:
    """Return the largest difference that rounding explains, in the measure's unit.

    `numbers` are the total and its parts, each as written and with its unit's factor. Each may be
    off by half its last digit, so four whole numbers allow a difference of 2.

    Trailing zeros are ambiguous: 26,800 may be exact, or rounded to hundreds. They are taken as
    rounding only as far as all the numbers have them, and never for more than a thousandth of the
    number. So 600 is not accepted as the total of 300 and 200.
    """
    steps = [_last_digit(number) * factor for number, factor in numbers if number]
    if not steps:
        return 0.0
    common = min(steps)
    finest = min(min(_last_digit(number), 1) * factor for number, factor in numbers if number)
    allowed = 0.0
    for number, factor in numbers:
        size = abs(number * factor)
        step = max(common, min(_last_digit(number), 1) * factor)
        allowed += min(step / 2, max(finest / 2, size * COARSEST_SHARE)) + size * FLOAT_NOISE
    return allowed


def _last_digit(number: float) -> float:
    """Return the place value of the last non-zero digit: 100 for 26,800, and 0.1 for 1.3."""
    digits, exponent = f"{number:.11e}".split("e")
    return float(10.0 ** (int(exponent) - len(digits.split(".")[1].rstrip("0"))))
