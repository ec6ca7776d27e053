"""The order and the filters of the review queue, as SQL that the desk and the terminal share."""

from datetime import date

LARGEST_EFFECT_FIRST = 'severity, co2e_at_stake DESC NULLS LAST, source, file, "row", failure'


def due() -> str:
    return f"status = 'open' AND coalesce(deferred_until <= DATE '{date.today()}', true)"


def deferred() -> str:
    return f"status = 'open' AND NOT ({due()})"
