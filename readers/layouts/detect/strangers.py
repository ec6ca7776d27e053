"""Holds a table of something else, in which a few rows happen to have a known label.

Among "Wheat", "Cement" and "Timber", the row "Sheep" is unlikely to be a herd. An error for each
unknown label would leave that row in force.
"""

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.errors import Doubted
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.columns.plan import listed
from stocktake.readers.layouts.detect.evidence.holding import RULE
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.layouts.detect.words.editions import is_disregarded
from stocktake.readers.layouts.detect.words.phrases import phrases
from stocktake.readers.layouts.detect.words.totals import says_total

UNKNOWN = "labels that are mostly unknown"  # What the setting `disregard` calls this doubt.
LEAST_STRANGERS = 8  # Labels that don't even mention a known name,
STRANGE_SHARE = 0.75  # which must be this share of all the table's labels.


def check_strangers(detector: TableDetector) -> None:
    """Raise `Doubted` unless enough labels are known, or a person has begun to map them."""
    plan = detector.plan
    label = next(label for label in plan.feed.labels if label.name == plan.feed.item)
    is_answered = plan.maps.get(label.name) or is_disregarded(plan.layout, UNKNOWN)
    if is_answered or isinstance(plan.layout, RecordedLayout):
        return
    if not (label.vocabulary and label.required and plan.table.whole):
        return
    about = detector.preview()[0].about
    texts = list(about[label.name].counts()) if label.name in about else []
    if len(texts) <= LEAST_STRANGERS:
        return
    texts = [text for text in texts if not says_total(text)]
    known = [text for text in texts if plan.knows(label, text)]
    if not known or len(known) > (1 - STRANGE_SHARE) * len(texts):
        return
    strangers = [t for t in texts if not phrases(t, lambda phrase: plan.knows(label, phrase))]
    if len(strangers) >= max(LEAST_STRANGERS, STRANGE_SHARE * len(texts)):
        raise Doubted(
            RULE,
            f"Of the {len(texts):,} labels in {plan.table.shown}, {len(strangers):,} are no known "
            f"{label.name}: {listed([quoted(text) for text in strangers])}. So the table may be "
            f"of something other than {plan.feed.name}, and {listed([quoted(t) for t in known])} "
            "may not be what it seems. If it is the right table, say what a label means with "
            f'labels.{label.name} = {{ "..." = "..." }}, or a steward may accept this error.',
            [UNKNOWN],
            plan.table.first_row,
            detector.sheet,
        )
