"""The feeds. Each module here declares one, as a pandera model.

Importing a model imports pandas and pandera, which quick commands cannot wait for. So `FEEDS` is
read from `catalog.toml`, which is generated from the models as a lock file is from requirements.
After adding or changing a model, run `python -m stocktake.contracts.catalog`.
"""

import tomllib
from pathlib import Path
from typing import Any

from stocktake.contracts.feed import Feed, Kind, Label, Measure

CATALOG = Path(__file__).with_name("catalog.toml")
UPDATE_CATALOG = "python -m stocktake.contracts.catalog"


def _feed(name: str, entry: dict[str, Any]) -> Feed:
    labels = (Label(**each | {"only": tuple(each.get("only", ()))}) for each in entry["labels"])
    measures = (
        Measure(**{"minimum": None} | each | {"kind": Kind(each["kind"])})
        for each in entry["measures"]
    )
    return Feed(name, entry["description"], entry["item"], tuple(labels), tuple(measures))


FEEDS: dict[str, Feed] = {
    name: _feed(name, entry)
    for name, entry in tomllib.loads(CATALOG.read_text(encoding="utf-8")).items()
}
