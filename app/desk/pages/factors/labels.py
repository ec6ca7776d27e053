"""The labels by which a parameter's value can be narrowed, as the fields of a form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference.vocabulary import load
from stocktake.desk.pages.factors.values import Value, label_text, title
from stocktake.desk.visit import Visitor
from stocktake.methods.categories import CATEGORIES, NON_ENERGY
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.matching import BLANK
from stocktake.methods.engine.registry import methods_using
from stocktake.methods.parameters.rows import vocabulary_for
from stocktake.methods.vocabularies import LABELS

EVERY = "*"  # As the item. It must be chosen, since a national value beats every default.
MOST_SUGGESTED = 500
FUEL_USES = ("1.A", "1.D.1", "1.D.2")


@dataclass(frozen=True)
class Field:
    name: str
    title: str
    known: list[str]
    is_list: bool  # Whether only the known texts are valid.
    is_usual: bool  # The others are folded away.

    def options(self, current: str) -> list[tuple[str, str]]:
        texts = dict.fromkeys(filter(None, [*self.known, current]))
        texts.pop(EVERY, None)
        return [(text, title(label_text(self.name, text))) for text in texts]


def fields(
    visit: Visitor, parameter: Parameter, existing: Sequence[Value], given: Iterable[str]
) -> list[Field]:
    """Return the fields: first the labels that its rows or the caller have, then all others."""
    methods = methods_using(parameter)
    feeds = [FEEDS[name] for name in dict.fromkeys(f for method in methods for f in method.feeds)]
    usual = ["item", *parameter.keys, *filter(None, [parameter.over])]
    usual += [*(label for each in existing for label in each.labels), *given]
    others = [*parameter.labels, "region"]
    others += [each.name for f in feeds for each in f.labels if each.keyed and each.name != f.item]
    others += ["season"] * any("season" in method.labels for method in methods)
    others += ["category"] * any(method.emissions for method in methods)
    item = parameter.items or next((feed.item for feed in feeds), "subject")
    found = []
    for name in dict.fromkeys([*usual, *others]):
        vocabulary = vocabulary_for(parameter, name)
        if name == "category":
            known = _categories(parameter)
        elif vocabulary:
            known = [*sorted(load(vocabulary).names), *[BLANK] * (name != "item")]
        else:
            known = sorted({each.labels[name] for each in existing if name in each.labels})
            known += [
                text for text in _in_data(visit, name, [f.name for f in feeds]) if text not in known
            ]
        is_list = name == "category" or bool(vocabulary)
        found.append(
            Field(name, title(item if name == "item" else name), known, is_list, name in usual)
        )
    return found


def _categories(parameter: Parameter) -> list[str]:
    if parameter.over == "category":
        return [*(code for code in CATEGORIES if code.startswith(FUEL_USES)), NON_ENERGY]
    return list(CATEGORIES)


def _in_data(visit: Visitor, label: str, feeds: list[str]) -> list[str]:
    if label != "item" and label not in LABELS:
        return []
    query = f"""
        SELECT DISTINCT "{label}" AS text FROM store.activity
        WHERE (list_contains($1, feed) OR (len($1) = 0 AND {label != "item"})) AND "{label}" <> ''
        ORDER BY 1 LIMIT {MOST_SUGGESTED}
    """.replace("$1", "$1::VARCHAR[]")
    return [row["text"] for row in visit.rows(query, feeds)]
