"""The feeds. Each module here or in a sector's `feeds/` declares one, as a pandera model.

Importing a model imports pandas and pandera, which quick commands cannot wait for. So `FEEDS` is
read from the `catalog.toml` beside the models, which is generated from them as a lock file is.
After adding or changing a model, run `python -m stocktake.contracts.catalog`.
"""

import tomllib
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feed import Feed, Kind, Label, Measure
from stocktake.contracts.sectors import sectors

CATALOG = "catalog.toml"
UPDATE_CATALOG = "python -m stocktake.contracts.catalog"


def _feed(name: str, entry: dict[str, Any]) -> Feed:
    labels = (Label(**each | {"only": tuple(each.get("only", ()))}) for each in entry["labels"])
    measures = (
        Measure(**{"minimum": None} | each | {"kind": Kind(each["kind"])})
        for each in entry["measures"]
    )
    traits = {name: entry[name] for name in ("is_balance", "has_grades") if name in entry}
    return Feed(name, entry["description"], entry["item"], (*labels,), (*measures,), **traits)


def packages() -> dict[str, Path]:
    """Return the folder of each package of feeds."""
    theirs = {f"{each.package}.feeds": each.folder / "feeds" for each in sectors()}
    return {__name__: Path(__file__).parent} | {
        name: folder for name, folder in theirs.items() if folder.is_dir()
    }


def _catalogued() -> tuple[dict[str, Feed], dict[str, str]]:
    feeds: dict[str, Feed] = {}
    modules: dict[str, str] = {}
    for package, folder in packages().items():
        path = folder / CATALOG  # A new package has none, until it is generated.
        for name, entry in tomllib.loads(path.read_text("utf-8") if path.exists() else "").items():
            if name in feeds:
                raise StocktakeError(
                    f"{modules[name]} and {package} both have a feed called {name}. Rename one."
                )
            feeds[name], modules[name] = _feed(name, entry), f"{package}.{name}"
    return feeds, modules


FEEDS, MODULES = _catalogued()
