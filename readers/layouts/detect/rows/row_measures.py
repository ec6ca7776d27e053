"""Fields and units that each row states for itself, in columns such as "Element" and "Unit"."""

from stocktake.contracts.coded import distinct_texts
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.detect.columns.measures import fields_of, joined_unit
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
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
        """Return the field and unit for each combination of a column's and a row's texts."""
        if not table.measure_columns:
            return ()
        roles = [column.role for column in table.measure_columns]
        _, in_rows = distinct_texts([rows.texts[c.position] for c in table.measure_columns])
        return tuple(
            RowMeasure((*header, *own), *self._one(*header, **dict(zip(roles, own, strict=True))))
            for header in dict.fromkeys((column.field, column.unit) for column in table.figures)
            for own in in_rows
        )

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
        own = joined_unit(feed, unit, _power(scale), in_measure)
        is_shared = len(self.plan.read) > 1 and not self.plan.across
        if is_shared and field and own and not fits(feed, field, own):
            own = ""  # One unit column beside several measures is about one of them.
        found = joined_unit(feed, own, header) or self.plan.constants.get("unit", "")
        if measure.strip() in self.foreign:
            return "", found
        field = field or self._field(words, found)
        return field, layout.units.get(field, found)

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


def _power(scale: str) -> str:
    """Return a multiplier column's scale: SDMX writes thousands as 3."""
    scale = scale.strip()
    if scale.isdigit() and len(scale) == 1:
        return str(10 ** int(scale)) if int(scale) else ""
    return scale
