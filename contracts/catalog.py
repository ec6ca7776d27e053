"""Generating each `feeds/catalog.toml` from its models. Run this module after changing one."""

import dataclasses
import importlib
import pkgutil
from pathlib import Path
from typing import Any

import tomlkit

from stocktake.contracts import feeds
from stocktake.contracts.feed import Feed


def catalog(package: str, folder: Path) -> str:
    """Return the text that a package of feeds must have in `catalog.toml`."""
    document = tomlkit.document()
    document.add(tomlkit.comment("Generated from the pandera models in this folder. Do not edit."))
    document.add(tomlkit.comment(f"To update it, run: {feeds.UPDATE_CATALOG}"))
    for module in pkgutil.iter_modules([str(folder)]):
        document[module.name] = _entry(importlib.import_module(f"{package}.{module.name}").FEED)
    return tomlkit.dumps(document)


def _entry(feed: Feed) -> dict[str, Any]:
    entry: dict[str, Any] = {"description": feed.description, "item": feed.item}
    if feed.is_balance:
        entry["is_balance"] = True
    if not feed.has_grades:
        entry["has_grades"] = False
    for key, parts in (("labels", feed.labels), ("measures", feed.measures)):
        entry[key] = tomlkit.array().multiline(True)
        for part in parts:
            given = dataclasses.asdict(part)
            if key == "measures":
                given = {k: v for k, v in given.items() if v is not False}
            entry[key].append({k: v for k, v in given.items() if v not in (None, ())})
    return entry


def update() -> None:
    for package, folder in feeds.packages().items():
        path, text = folder / feeds.CATALOG, catalog(package, folder)
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
            print(f"Wrote {path}")


if __name__ == "__main__":
    update()
