"""The fixes that a failure offers besides the usual decisions. Each is plain JSON.

The desk shows them as controls and `review show` as commands; `pipeline/fixing.py` makes the edits.
"""

from typing import Any, Literal, TypedDict

Topic = Literal["reading", "parameter", "filling", "notation", "entry", "changes", "deliveries"]


class SettingFix(TypedDict):
    kind: Literal["setting"]
    name: str  # Tells it from the failure's other fixes.
    title: str
    effect: str
    path: list[str]
    how: Literal["set", "add", "remove"]  # The last two are for the members of a list.
    value: Any  # To set None is to take the setting out.


class ParameterFix(TypedDict):
    """A value or a set of shares for the steward to give."""

    kind: Literal["parameter"]
    name: str  # The parameter's.
    labels: dict[str, str]  # An empty one is for data that lacks that label.


class PageFix(TypedDict):
    """Something that takes a page of its own."""

    kind: Literal["page"]
    topic: Topic
    title: str
    about: dict[str, str]


Fix = SettingFix | ParameterFix | PageFix


def setting(
    name: str,
    title: str,
    effect: str,
    path: list[str],
    value: Any,
    how: Literal["set", "add", "remove"] = "set",
) -> SettingFix:
    return SettingFix(
        kind="setting", name=name, title=title, effect=effect, path=path, how=how, value=value
    )


def parameter(name: str, /, **labels: str) -> ParameterFix:
    return ParameterFix(kind="parameter", name=name, labels=labels)


def page(topic: Topic, title: str, /, **about: str) -> PageFix:
    return PageFix(kind="page", topic=topic, title=title, about=about)
