"""How far a total and the sum of its parts may differ by rounding alone."""

from collections.abc import Sequence

COARSEST_SHARE = 0.001
FLOAT_NOISE = 1e-9


def tolerance(numbers: Sequence[tuple[float, float]]) -> float:
    """Return the sum of half the last digit of each number as written, times its unit's factor.

    Zeros at the end may be digits or rounding: 2.0 among tenths, 26,800 among hundreds. So a
    number is allowed more than the finest of them only up to a thousandth of itself.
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
    """Return the place value of the last digit that isn't 0."""
    digits, exponent = f"{number:.11e}".split("e")
    return float(10.0 ** (int(exponent) - len(digits.split(".")[1].rstrip("0"))))
