"""Finding the sectors' folders, Stocktake's own and those of plug-ins, without importing them.

Quick commands need a sector's feeds and names, and cannot wait for pandas. So all that is read here
is data. docs/adding-a-sector.md says what a folder may hold.
"""

import importlib.metadata
import importlib.util
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from stocktake.contracts.errors import StocktakeError

ENTRY_POINTS = "stocktake.sectors"
_METHODS = Path(__file__).parents[1] / "methods"
_MACHINERY = {"engine", "parameters", "feeds"}


@dataclass(frozen=True)
class Sector:
    package: str
    folder: Path
    distribution: str = ""  # For a plug-in: the name that it was installed by.
    version: str = ""


@cache
def sectors() -> tuple[Sector, ...]:
    """Return Stocktake's own sectors, and then those of plug-ins, each in the order of names."""
    folders = (path.parent for path in _METHODS.glob("*/**/__init__.py"))
    own = (
        Sector(".".join(("stocktake.methods", *folder.relative_to(_METHODS).parts)), folder)
        for folder in sorted(folders, key=lambda folder: (folder.name, folder))
        if folder.name not in _MACHINERY
    )
    entries = importlib.metadata.entry_points(group=ENTRY_POINTS)
    return (*own, *map(_plugged_in, sorted(entries, key=lambda entry: entry.value)))


def plug_ins() -> dict[str, str]:
    """Return the version of each installed package that adds a sector."""
    return {each.distribution: each.version for each in sectors() if each.distribution}


@cache
def sector_files(pattern: str) -> list[Path]:
    return [path for sector in sectors() for path in sorted(sector.folder.glob(pattern))]


def declared(table: str) -> list[tuple[str, Any]]:
    """Return the entries of one table in every `sector.toml`."""
    return [entry for each in _declarations() for entry in each.get(table, {}).items()]


@cache
def _declarations() -> list[dict[str, Any]]:
    return [tomllib.loads(path.read_text("utf-8")) for path in sector_files("sector.toml")]


def _plugged_in(entry: importlib.metadata.EntryPoint) -> Sector:
    name, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.name, "")
    found = importlib.util.find_spec(entry.module)
    if not (found and found.submodule_search_locations):
        raise StocktakeError(
            f'The plug-in {name} names "{entry.value}" as a sector, but there is no such package. '
            "Correct its entry point, or uninstall it."
        )
    return Sector(entry.module, Path(found.submodule_search_locations[0]), name, version)
