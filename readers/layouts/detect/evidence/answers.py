"""Says whether a table's reading, or a setting, has already answered a sign in its texts."""

from functools import cached_property

from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import SKIP, Period
from stocktake.contracts.parsing.labels import normal
from stocktake.contracts.parsing.units import find_unit
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.columns.measures import is_count, is_own_name
from stocktake.readers.layouts.detect.columns.surroundings import is_about_all, patterns_for
from stocktake.readers.layouts.detect.evidence.left_out import A_FORECAST
from stocktake.readers.layouts.detect.evidence.record import TableRecord
from stocktake.readers.layouts.detect.rows.scales import converted
from stocktake.readers.layouts.detect.tables.remarks import HEADER, NOTE, Remark
from stocktake.readers.layouts.detect.words.headings import fold
from stocktake.readers.layouts.detect.words.phrases import is_scale, periods_in
from stocktake.readers.layouts.detect.words.signs import (
    CHANGE,
    FORECAST,
    MONEY,
    PART,
    RATE,
    RATIO,
    RUNNING,
    SCALE,
    SHARE,
    SUPPLY,
    TOPICS,
    UNIT,
    Sign,
    has,
    has_sign,
    scale_of,
    signs,
    states,
)
from stocktake.readers.layouts.periods import period_of

ABOUT_UNIT = (SCALE, RATE, UNIT, MONEY, SHARE, PART)  # The signs that a stated unit answers.
SAME_LENGTH = 1.5  # A rate is the period's own figure if their lengths differ by less than this.
_YEAR_DAYS = 365

Units = list[tuple[str, str]]  # Fields, each with a unit.


class Answers:
    """What a table's figures were taken to be. `units` are theirs, after the source's map."""

    def __init__(self, record: TableRecord) -> None:
        self.record, self.plan, self.feed = record, record.plan, record.plan.feed
        units = ((field, self.mapped(unit)) for field, unit in record.units)
        self.units: Units = [(field, unit) for field, unit in units if unit != SKIP]

    def mapped(self, unit: str) -> str:
        for text, target in self.plan.maps.get("unit", {}).items():
            if normal(text) == normal(unit):
                return target if isinstance(target, str) else target.get("unit", unit)
        return unit

    def is_open(self, sign: Sign, remark: Remark, units: Units) -> bool:
        """Say whether a sign bears on figures in some units, and nothing has answered it."""
        kinds = {measure.field: measure.kind for measure in self.feed.measures}
        if sign.kind in (RATE, RUNNING):
            units = [(field, unit) for field, unit in units if kinds[field] is Kind.FLOW]
        elif sign.kind in (RATIO, SHARE):
            units = [(field, unit) for field, unit in units if kinds[field] is not Kind.SAMPLE]
        if not units or self.is_applied(sign, remark.text, units):
            return False
        if self._is_overruled(sign, remark, units):
            return False
        if sign.kind == RATE:
            lengths = [((p.end - p.start).days + 1) / sign.size for p in self.periods]
            is_shorter = sign.size == _YEAR_DAYS and any(n < 1 / SAME_LENGTH for n in lengths)
            return is_shorter or any(n > SAME_LENGTH for n in lengths)
        if sign.kind == RUNNING:  # January to June is a running total, and is read as that.
            return not all(p.start.month == 1 < p.end.month < 12 for p in self.periods)
        return True

    def is_applied(self, sign: Sign, text: str, units: Units) -> bool:
        """Say whether one of some units has what a sign says, or is one that the contract holds."""
        feed = self.feed
        stated = find_unit(text, feed) or "" if sign.kind in (SCALE, UNIT) else ""
        for field, unit in units:
            own = converted(feed, field, unit)
            is_same = bool(stated and own) and converted(feed, field, stated) == own
            if sign.kind == UNIT:
                is_held = bool(unit) and not own
                found = is_same or is_held or self._is_multiple(field, stated, unit)
            elif sign.kind == SCALE:
                found = states(unit, sign, feed) or (is_same and states(stated, sign, feed))
            elif sign.kind == RATE:
                found = states(unit, sign, feed) or bool(own and own.per)
            else:
                found = states(unit, sign, feed) and not own
            if found:
                return True
        return False

    def _is_multiple(self, field: str, stated: str, unit: str) -> bool:
        """Say whether two units differ only in scale or rate, which are signs of their own."""
        feed = self.feed
        one, other = converted(feed, field, stated), converted(feed, field, unit)
        if not stated or not other:
            return False
        if set(fold(stated).split()) <= set(fold(unit).split()):  # It may be ambiguous alone.
            return True
        if not one or is_count(feed, field):
            return bool(one)
        ratio = one.factor / scale_of(stated, feed) / (other.factor / scale_of(unit, feed))
        return one.measure == other.measure and abs(ratio - 1) < 1e-9

    def _is_overruled(self, sign: Sign, remark: Remark, units: Units) -> bool:
        """The setting `units` overrules a scale or rate that was understood, not one missed."""
        feed = self.feed
        if sign.kind not in ABOUT_UNIT or any(f not in self.plan.layout.units for f, _ in units):
            return False
        if sign.kind not in (SCALE, RATE):
            return True
        scales = {scale_of(f.column.name, feed) for f in self.plan.read if f.field in dict(units)}
        if remark.kind == HEADER and len(scales) > 1:  # One unit can't be right for all of them.
            return False
        is_known = remark.kind != NOTE and states(find_unit(remark.text, feed) or "", sign, feed)
        return is_known or any(states(unit, sign._replace(size=0), feed) for _, unit in units)

    def is_beside_the_point(self, sign: Sign, remark: Remark, text: str) -> bool:
        """Say whether a sign in a sentence of a title or note is about figures that aren't read."""
        feed = self.feed
        is_foreign = sign.kind == UNIT and not any(
            converted(feed, f, sign.words) for f in feed.fields
        )
        is_of_money = sign.kind == SCALE and has_sign(MONEY, text, feed)
        if (sign.kind in (MONEY, SHARE) or is_foreign or is_of_money) and self._states_unit(remark):
            return True
        if remark.is_distant and sign.kind in ABOUT_UNIT:
            has_scale = any(scale_of(unit, feed) != 1 for _, unit in self.units)
            return has_scale or (self._states_unit(remark) and not is_about_all(text))
        has_own = bool(has("own", text, feed.name))
        if has_own and sign.kind == SUPPLY:  # "Production and consumption"
            return True
        if (has_own or remark.is_distant) and self._has_closer_title(remark, sign):
            return True
        if sign.kind == FORECAST and A_FORECAST in self.record.skipped:
            return remark.kind != NOTE or not self.names_read_period(text)
        if sign.kind in (SCALE, UNIT):
            return self._states_unit(remark) and self._is_in_other_part(sign)
        is_list = bool(has("and", text)) or remark.kind == NOTE
        return (has_own or (is_list and sign.kind not in TOPICS)) and self._is_in_other_part(sign)

    def _states_unit(self, remark: Remark) -> bool:
        """Say whether the file states the figures' units, and they take nothing from a remark."""
        plan, feed = self.plan, self.feed
        if any(f.unit_basis and f.unit_basis[1] == quoted(remark.text) for f in plan.read):
            return False
        lines = [r.text for r in self.record.titles if r != remark and not r.is_distant]
        lines += [figures.column.name for figures in plan.read]
        units = (find_unit(line, feed) for line in lines)
        is_stated = any(unit and not is_scale(unit, feed) for unit in units)
        are_named = all(is_own_name(feed, figures.column.name) for figures in plan.read)
        has_one_unit = len(feed.measures) == len(feed.fields)
        return is_stated or (are_named and has_one_unit) or "unit" in plan.roles

    def _has_closer_title(self, remark: Remark, sign: Sign) -> bool:
        """Say whether a line nearer to the figures names the feed's measure, without the sign."""
        titles, texts = self.record.titles, self.record.texts
        lines = [r.text for r in titles[titles.index(remark) + 1 :]] if remark in titles else []
        lines += [figures.column.name for figures in self.plan.read]
        lines += [text for c in self.plan.roles.get("measure", []) for text in texts.get(c, {})]
        return (sign.kind in TOPICS or remark.is_distant) and any(
            has("own", line, self.feed.name) and not has_sign(sign.kind, line, self.feed)
            for line in lines
        )

    def _is_in_other_part(self, sign: Sign) -> bool:
        if sign.kind == UNIT:
            return any(fold(sign.words) in fold(text) for text in self._other_texts)
        kinds = (SHARE, CHANGE) if sign.kind in (SHARE, CHANGE) else (sign.kind,)
        return any(
            other.kind in kinds and other.size == sign.size
            for text in self._other_texts
            for other in signs(text, self.feed)
        )

    @cached_property
    def _other_texts(self) -> list[str]:
        """Return the unread headers, and the texts of rows, each of which is judged by itself."""
        read = [figures.column for figures in self.plan.read]
        headers = [c.name for c in self.plan.columns if c not in read and c.numeric]
        labels = [text for figures in self.plan.read for text in figures.labels.values()]
        filters = self.plan.layout.keep | self.plan.layout.skip
        columns = [c for c in self.record.texts if len(c.counts) > 1 and c not in self.plan.free]
        columns += [c for c in self.plan.free if patterns_for(self.plan, filters, c)]
        return [*headers, *labels, *(text for column in columns for text in column.counts)]

    @cached_property
    def periods(self) -> list[Period]:
        return list(filter(None, map(period_of, self.record.periods)))

    def names_read_period(self, text: str) -> bool:
        named = filter(None, map(period_of, periods_in(text)))
        return any(one.start <= own.start <= one.end for one in named for own in self.periods)
