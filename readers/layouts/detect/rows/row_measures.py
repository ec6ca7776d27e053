"""Fields and units that each row states for itself, in columns such as "Element" and "Unit"."""

import re

from stocktake.contracts.coded import distinct_texts
from stocktake.contracts.parsing.labels import normal
from stocktake.contracts.parsing.units import scale_in
from stocktake.contracts.text import quoted
from stocktake.readers.formats.sheet import NumberFormat
from stocktake.readers.layouts.apply.melt import measure_texts
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.detect.columns.measures import fields_of, joined_unit
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.rows.scales import (
    has_exponents,
    multiplier,
    scaled,
    with_format,
)
from stocktake.readers.layouts.detect.tables.header import named
from stocktake.readers.layouts.detect.words.headings import is_other
from stocktake.readers.layouts.detect.words.phrases import fits, is_scale, is_unit, split_unit
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import ResolvedTable, RowMeasure


class RowMeasures:
    """Works out each cell's field and unit. The field is "" if the feed has no such measure."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.feed = plan, plan.feed
        self.foreign: list[str] = []  # The measures in the file that are not read.
        self._headers = " ".join(figures.column.name for figures in plan.read)
        self._has_exponents = any(
            has_exponents(column.name, column.counts) for column in plan.roles.get("scale", [])
        )
        for column in plan.roles.get("measure", []):
            is_chosen = any(
                name == "measure" or column in named(plan.columns, name)
                for name in plan.layout.keep
            )
            if not is_chosen:
                self._find_foreign(list(column.counts), column.shown)

    def _find_foreign(self, measures: list[str], shown: str) -> None:
        named_ones = [text for text in measures if fields_of(self.feed, *self._split(text))[1]]
        self.foreign = [
            text
            for text in measures
            if is_other(self._split(text)[0], self.feed.name)
            or (named_ones and text not in named_ones)
        ]
        skipped = [pattern for patterns in self.plan.layout.skip.values() for pattern in patterns]
        if not all(any(matches(pattern, text) for pattern in skipped) for text in self.foreign):
            self.plan.notes.append(
                f"Rows whose {shown} is {listed([quoted(text) for text in self.foreign])} are no "
                f"measure of {self.feed.name}, and were not read. The setting keep chooses rows."
            )

    def _split(self, text: str) -> tuple[str, str]:
        return split_unit(text.strip(), self.feed)

    def find(self, rows: DataRows, table: ResolvedTable) -> tuple[RowMeasure, ...]:
        """Return the field and unit for each combination of a column's and a cell's texts."""
        texts = measure_texts(rows, table)
        if not texts:
            return ()
        roles = [column.role for column in table.measure_columns]
        found = []
        for written in distinct_texts(texts)[1]:
            field, unit, shown, *own = written
            if roles:
                field, unit = self._one(field, unit, **dict(zip(roles, own, strict=True)))
            if field:
                unit = with_format(self.feed, field, unit, NumberFormat.of(shown), self._headers)
            found.append(RowMeasure(written, field, unit))
        return tuple(found)

    def _one(
        self,
        field: str,
        header: str,
        measure: str = "",
        unit: str = "",
        scale: str = "",
    ) -> tuple[str, str]:
        feed, layout = self.feed, self.plan.layout
        words, in_measure = self._split(measure) if measure else ("", "")
        unit = self._code_or_name(unit)
        own = joined_unit(feed, unit, in_measure)
        is_shared = len(self.plan.read) > 1 and not self.plan.across
        if is_shared and field and own and not fits(feed, field, own):
            own = scale = ""  # One unit column beside several measures is about one of them.
        found = joined_unit(feed, own, header) or self.plan.constants.get("unit", "")
        if measure.strip() in self.foreign:
            return "", found
        field = field or self._field(words, found)
        times = multiplier(feed, scale, self._has_exponents)
        if times and own and scale_in(own) != 1 and field not in layout.units:
            # Refused, since the multiplier may only repeat the scale of the row's own unit.
            return field, f"{times} {found}"
        return field, scaled(times, layout.units.get(field, found))

    def _code_or_name(self, unit: str) -> str:
        """Return the half of SDMX's "T: Tonnes" that is understood, or that the source maps."""
        code, colon, name = unit.partition(":")
        mapped = set(map(normal, self.plan.maps.get("unit", ())))
        if not colon or " " in code or normal(unit) in mapped:
            return unit
        halves = (name.strip(), code)
        known = [half for half in halves if normal(half) in mapped]
        if is_unit(name, self.feed) or not re.search(r"\d", name):
            known += [half for half in halves if is_unit(half, self.feed)]
        return next(iter(known), unit)

    def _field(self, words: str, unit: str) -> str:
        feed = self.feed
        if len(feed.fields) == 1:
            return feed.fields[0]
        fields, _ = fields_of(feed, words, unit)
        fields = [field for field in fields if field in self.plan.layout.units] or fields
        is_foreign = (
            is_unit(unit, feed)
            and not is_scale(unit, feed)
            and not any(fits(feed, f, unit) for f in feed.fields)
        )
        if is_foreign:
            return ""
        if len(fields) > 1 and not unit:
            return fields[0]
        return fields[0] if fields else feed.fields[0]
