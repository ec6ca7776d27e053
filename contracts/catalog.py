"""Generating `feeds/catalog.toml` from the feeds' models. Run this module after changing one."""

import dataclasses
import importlib
import pkgutil
from typing import Any

import tomlkit

from stocktake.contracts import feeds
from stocktake.contracts.feed import Feed


def catalog() -> str:
    """Return the text that `catalog.toml` must have."""
    document = tomlkit.document()
    document.add(tomlkit.comment("Generated from the pandera models in this folder. Do not edit."))
    document.add(tomlkit.comment(f"To update it, run: {feeds.UPDATE_CATALOG}"))
    for module in pkgutil.iter_modules(feeds.__path__):
        document[module.name] = _entry(
            importlib.import_module(f"{feeds.__name__}.{module.name}").FEED
        )
    return tomlkit.dumps(document)


def _entry(feed: Feed) -> dict[str, Any]:
    entry: dict[str, Any] = {"description": feed.description, "item": feed.item}
    for key, parts in (("labels", feed.labels), ("measures", feed.measures)):
        entry[key] = tomlkit.array().multiline(True)
        for part in parts:
            given = dataclasses.asdict(part)
            entry[key].append({k: v for k, v in given.items() if v not in (None, ())})
    return entry


if __name__ == "__main__":
    feeds.CATALOG.write_text(catalog(), encoding="utf-8")
