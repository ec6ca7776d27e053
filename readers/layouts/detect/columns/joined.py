"""Headers that join several variables in one cell, such as "All farms Sheep 2022".

An export of a data cube writes every combination of its variables, so the headers can be taken
apart again: each beginning is followed by the same endings.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.measures import fields_of
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.country_names import is_nation
from stocktake.readers.layouts.detect.words.headings import SYNONYM, is_heading, mentions, rank
from stocktake.readers.layouts.detect.words.phrases import periods_in, split_unit
from stocktake.readers.layouts.detect.words.totals import is_bare_total, is_part
from stocktake.readers.layouts.labels import matches

_INDENTS = "-–—. "
_SEPARATORS = " :|-–—,"

Parts = dict[str, tuple[str, ...]]  # Each text, as one value of each variable.


def split_headers(plan: Plan) -> list[Column]:
    """Return the table's columns, with a level for each variable that their headers join."""
    figures = [c for c in plan.columns if c.numeric and c.levels and not _is_stub(plan, c)]
    if not all(all(map(_stands_alone, c.levels[:-1], c.spans)) for c in figures):
        return plan.columns
    dated = {column: _without_period(column.levels[-1]) for column in figures}
    texts = list(dict.fromkeys(text for text, _ in dated.values()))
    parts = None if _is_spelt_out(plan, texts) else _factors(plan, texts)
    if not parts:
        return plan.columns
    added = len(parts[texts[0]])

    def split(column: Column) -> Column:
        if column not in dated:
            levels, spans = (*column.levels, *[""] * added), (*column.spans, *[False] * added)
        else:
            text, period = dated[column]
            levels = (*column.levels[:-1], period, *parts[text])
            spans = (True,) * len(levels)
        return replace(column, levels=levels, spans=spans, written=column.levels)

    return list(map(split, plan.columns))


def _is_stub(plan: Plan, column: Column) -> bool:
    return not column.name or is_heading(column.name, plan.feed) or mentions("code", column.name)


def _stands_alone(text: str, spans: bool) -> bool:
    """Tell an upper level from the first line of a name that continues below it."""
    return spans or not text or is_period(text)


def _without_period(text: str) -> tuple[str, str]:
    """Return a header without the period at its start or end, and that period."""
    for period in periods_in(text):
        if text.startswith(period) or text.endswith(period):
            return text.replace(period, "", 1).strip(_SEPARATORS), period
    return text, ""


def _is_spelt_out(plan: Plan, texts: list[str]) -> bool:
    """Say whether the source's settings speak of the headers as they are written."""
    layout = plan.layout
    lists = (
        *plan.maps.values(),
        layout.nesting or (),
        *layout.keep.values(),
        *layout.skip.values(),
    )
    names = [name for names in lists for name in names if not name.startswith("*")]
    return any(matches(name, text) for name in names for text in texts)


def _factors(plan: Plan, texts: list[str]) -> Parts | None:
    """Return the split that leaves most known labels, if that is better than none."""
    if not all(texts) or not 1 < len(texts) <= thresholds.MOST_JOINED:
        return None
    whole = _familiarity(plan, texts)
    scored = []
    for outer, inner in _products(texts):
        lone = [values[0] for values in (outer, inner) if len(values) == 1]
        score = max(_familiarity(plan, outer), _familiarity(plan, inner))
        if not lone:
            is_better = score > whole or not whole
        elif _adds_nothing(plan, lone[0]):
            is_better = score >= whole and score > 0
        else:
            is_better = score > whole and _is_label(plan, lone[0])
        if is_better:
            scored.append((score, outer, inner))
    if not scored:
        return None
    _, outer, inner = max(scored, key=lambda found: found[0])
    starts, ends = (_factors(plan, own) or {t: (t,) for t in own} for own in (outer, inner))
    pairs = (starts[start] + ends[end] for start in outer for end in inner)
    return dict(zip(texts, pairs, strict=True))


def _products(texts: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Yield each pair of lists whose combinations, in order, are the texts."""
    for size in (n for n in range(1, len(texts) + 1) if len(texts) % n == 0):
        for cut in _cuts(texts[0]):
            inner = [text[cut:] for text in texts[:size]]
            outer = [text.removesuffix(inner[0]) for text in texts[::size]]
            if all(inner) and [start + end for start in outer for end in inner] == texts:
                yield [start.rstrip(_SEPARATORS) for start in outer], inner


def _cuts(text: str) -> Iterator[int]:
    """Yield where a variable's value may start: after a separator, or not in lower case."""
    for at in range(2, len(text)):
        before = text[:at]
        is_inside = before.count("(") > before.count(")") or text[at] in f"{_SEPARATORS}("
        is_set_off = before.endswith((" : ", " | "))
        if before.endswith(" ") and not is_inside and (is_set_off or not text[at].islower()):
            yield at


def _familiarity(plan: Plan, texts: list[str]) -> float:
    return sum(_is_label(plan, text) for text in texts) / len(texts)


def _is_label(plan: Plan, text: str) -> bool:
    return any(plan.knows(label, text) for label in plan.feed.labels)


def _adds_nothing(plan: Plan, text: str) -> bool:
    """Say whether words that every header has may be dropped. "Organic" or "Dead" may not."""
    words, unit = split_unit(text, plan.feed)
    is_whole = is_bare_total(text) or is_nation(text) or rank("whole", text) > 0
    return is_whole or not words or fields_of(plan.feed, words, unit)[1] >= SYNONYM


def indented_paths(labels: list[str]) -> list[str]:
    """Put headers such as "of which sows", "-- Sows" and "..sows" under the one before them.

    An only part is some of its whole, and not all of it.
    """
    paths, above = [], list[tuple[int, str]]()
    for label in labels:
        text = label.lstrip(_INDENTS)
        depth = len(label) - len(text) or is_part(label)
        above = [*(step for step in above if step[0] < depth), (depth, text)]
        paths.append(tuple(text for _, text in above if text))
    parts = Counter(path[:-1] for path in set(paths))

    def level(path: tuple[str, ...]) -> str:
        is_only = len(path) > 1 and parts[path[:-1]] == 1 and not is_part(path[-1])
        return "of which " * is_only + path[-1]

    return [NESTING.join(level(path[: n + 1]) for n in range(len(path))) for path in paths]
