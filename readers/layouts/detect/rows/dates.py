"""Works out the order of day and month, and whether dates stand for longer periods."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from statistics import median

from stocktake.contracts.coded import Coded
from stocktake.contracts.config.layout import Dates
from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Kind
from stocktake.contracts.parsing.periods import date_order
from stocktake.contracts.parsing.units import conversion
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Figures, Plan
from stocktake.readers.layouts.detect.words.headings import SYNONYM, fold, rank
from stocktake.readers.layouts.periods import as_part, is_serial, period_of
from stocktake.readers.layouts.resolved import DateFormat

_BY_HEADING: dict[str, Dates] = {"month": "months", "quarter": "quarters", "year": "years"}
_MONTHS_IN: dict[Dates, int] = {"months": 1, "quarters": 3, "years": 12}
_SAYS = {
    "week": re.compile(r"\b(?:week|semana|semaine|hebdo|woche)"),
    "month": re.compile(r"\b(?:month|mensu|mensa|monat)"),
}
_STARTING = re.compile(r"\b(?:start|begin|commenc|inicio|debut)")
_SAMPLING = re.compile(r"\b(?:sampl|muestr|amostr|echantillon|prelev)")
_AVERAGE = re.compile(r"\b(?:average|avg|mean|promedio|medi[ao]|moyen)")
_DAY_AND_MONTH = re.compile(r"(?<![\d/.-])\d\d?[-/.]\d\d?[-/.]\d\d|^\w{1,3}-\d\d?/\d\d?/\d\d")


class DateDetector:
    """`order` and `dates` come from the settings, or else from the table's first periods."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.order: str | None = plan.layout.date_order
        self.dates = plan.layout.dates
        self._has_looked = False
        columns = plan.roles.get("period", [])
        if serial := next((t for c in columns if c.numeric for t in c.counts if is_serial(t)), ""):
            plan.notes.append(
                f"Periods are a spreadsheet's day counts: {serial} is {as_part('period', serial)}."
            )

    def find(self, periods: Coded) -> DateFormat:
        if not self._has_looked:
            self._has_looked = True
            texts = list(periods.counts())
            if not self.order and has_two_readings(texts):
                self.order = date_order(texts) or self._order_further_on()
            self.dates = self.dates or self._guess_dates(texts)
        return DateFormat(self.order, self.dates)

    def _order_further_on(self) -> str | None:
        """Read ahead in a streamed sheet, up to the first date that shows its order."""
        table = self.plan.table
        if table.whole or "period" not in self.plan.roles:
            return None
        at = self.plan.roles["period"][0].position
        for block in table.sheet.blocks(int(table.body.rows[0]), needed=[at]):
            if order := date_order(Coded.of(block.column(at)).texts):
                return order
        return None

    def _guess_dates(self, texts: list[str]) -> Dates | None:
        """Spreadsheets keep a month as its first day, and reports often give its last."""
        plan = self.plan
        fields = {figures.field for figures in plan.read}
        if not any(m.kind is Kind.FLOW and fields & {m.field, ""} for m in plan.feed.measures):
            return None
        periods = [period for text in texts if (period := period_of(text, self.order))]
        lengths = {(end - start).days for start, end in periods}
        if not periods or not plan.table.whole or max(lengths) > 30:
            return None
        if lengths == {0}:
            return self._of_days({start for start, _ in periods})
        ends = (
            guess_dates(set(days), thresholds.PERIODS_IN_A_ROW_OF_DATES)
            for days in zip(*periods, strict=True)
        )
        return self._noted("quarters" if min(lengths) > 26 and "quarters" in ends else None)

    def _of_days(self, days: set[date]) -> Dates | None:
        plan = self.plan
        name = " ".join(column.name for role in plan.time_roles for column in plan.roles[role])
        for role, dates in _BY_HEADING.items():
            if len(plan.time_roles) == 1 and rank(role, name) >= SYNONYM:
                return dates
        at = plan.roles["period"][0].position if "period" in plan.roles else None
        if fold(name) == "period" and at not in plan.table.body.kinds and not self.order:
            return None  # In a feed's own column, a day in ISO form is a day.
        is_date = rank("date", name) or rank("day", name)
        least = (
            thresholds.PERIODS_IN_A_ROW_OF_DATES
            if is_date and "end" not in fold(name)
            else thresholds.PERIODS_IN_A_ROW
        )
        return self._noted(guess_dates(days, least)) or self._of_spaced_days(days, name)

    def _of_spaced_days(self, days: set[date], heading: str) -> Dates | None:
        """Dates a week or a month apart stand for it, if the table says so or gives rates.

        The days on which a plant takes samples stay days, unless the figures are called averages.
        """
        plan, step = self.plan, spacing(days)
        if not step:
            return None
        names = (figures.column.name for figures in plan.read)
        text = fold(" ".join([heading, *plan.table.title, plan.table.sheet.name, *names]))
        is_said = bool(_SAYS[step].search(text))
        if any(measure.load for measure in plan.feed.measures):
            samples = {m.field for m in plan.feed.measures if m.kind is Kind.SAMPLE}
            is_sampled = any(f.field in samples for f in plan.read) or _SAMPLING.search(text)
            is_said = is_said and bool(_AVERAGE.search(text) or not is_sampled)
        else:
            is_said = is_said or any(_is_daily_rate(plan, figures) for figures in plan.read)
        if not is_said:
            return None
        found: Dates = "weeks starting" if _STARTING.search(fold(heading)) else "weeks ending"
        found = found if step == "week" else "months"
        plan.notes.append(
            f"The dates are a {step} apart, and were read as {found}"
            f'{" on them" * (step == "week")}. Set dates = "{found}" to confirm that, or '
            'dates = "days".'
        )
        return found

    def _noted(self, found: Dates | None) -> Dates | None:
        if found:
            self.plan.notes.append(
                f"Each date starts or ends one of a run of {found}, and was read as the whole "
                f'{found[:-1]}. Set dates = "{found}" to confirm that, or dates = "days".'
            )
        return found


def _is_daily_rate(plan: Plan, figures: Figures) -> bool:
    try:
        return (
            conversion(plan.feed, figures.field or plan.feed.fields[0], figures.unit).per == "day"
        )
    except Refused:
        return False


def spacing(days: set[date]) -> str:
    """Return "week" or "month" if dates are on one day of it, and mostly in a row; else ""."""
    if len(days) < thresholds.PERIODS_IN_A_ROW_OF_DATES:
        return ""
    steps = [(later - day).days for day, later in pairwise(sorted(days))]
    if all(step % 7 == 0 for step in steps) and median(steps) == 7:
        return "week"
    return "month" if len({day.day for day in days}) == 1 and median(steps) <= 31 else ""


def has_two_readings(texts: Iterable[str]) -> bool:
    """Say whether some dates have a day and a month in figures, whose order must be known."""
    return any(_DAY_AND_MONTH.search(text) for text in texts)


def guess_dates(days: set[date], least: int) -> Dates | None:
    """Say what dates stand for if they start, or end, at least `least` periods in a row."""
    are_first = all(day.day == 1 for day in days)
    are_last = all(day.day == monthrange(day.year, day.month)[1] for day in days)
    if len(days) < least or not (are_first or are_last):
        return None
    months = sorted({day.year * 12 + day.month - are_first for day in days})
    steps = [later - month for month, later in pairwise(months)]
    for name, size in reversed(_MONTHS_IN.items()):
        if all(month % size == 0 for month in months) and steps.count(size) * 2 > len(steps):
            return name
    return None
