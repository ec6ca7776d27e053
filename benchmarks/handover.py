"""Filling a made-up export of the UNFCCC's reporting tool, as large as Britain's."""

import json
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.bench import STOCKTAKE, Bench, say
from benchmarks.measuring import Sample, Spoiled, alternate
from benchmarks.results import Row, memory_row
from stocktake.export.crt import cells
from stocktake.export.crt.document import Document
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.folder import Folder

EXPORT_BYTES = 200 * 10**6
ITEM_BYTES = 96
YEARS = range(1990, 2024)
GOATS = ("3.A.4.d", "", "Population")


def crt_json(bench: Bench) -> Iterator[Row]:
    """A country's export, with an old value in every cell that Stocktake knows and in many more."""
    workspace = bench.workspace("crt-json", settings='country = "NA"\n')
    herds = workspace / "inbox/livestock/herds.csv"
    herds.parent.mkdir(parents=True)
    herds.write_text("period,species,head\n" + "".join(f"{y},goats,5000\n" for y in YEARS))
    run_refresh(Folder.open(workspace))
    into, filled = workspace / "export.json", workspace / "filled.json"
    say("  making the export")
    count = _write_export(into, bench.scaled(EXPORT_BYTES // ITEM_BYTES // len(YEARS)))
    goats = next(each.uid for each in cells.shipped() if each[1:4] == GOATS)

    def fill() -> Sample:
        words = ("export", "--format", "crt-json", "--into", into, "-o", filled, "-w", workspace)
        sample = bench.run(STOCKTAKE, *words)[0]
        found = {each.uid: each.value for each in Document(filled).items(YEARS[-1])}
        if not (value := found.get(goats)) or value.number != 5 or len(found) < count - 100:
            raise Spoiled("The filled export lacks the goats, or some of its own values.")
        return sample

    plain = partial(bench.script, "json_copy", into, workspace / "copy.json")
    sides = {"`export`": fill, "`json.load` and `json.dumps`": lambda: plain()[0]}
    ours, theirs = alternate(sides, bench.repeats)
    yield memory_row(f"Filling an export of {into.stat().st_size / 1e6:,.0f} MB", ours, theirs)


def _write_export(path: Path, count: int) -> int:
    """Write it without spaces, which packs the most values into its size. Count a year's."""
    known = list(dict.fromkeys(each.uid for each in cells.shipped()))[:count]
    uids = [*known, *(str(uuid.UUID(int=at)) for at in range(count - len(known)))]
    items = [{"variable_uid": each, "value": {"type": "number", "value": 12.345}} for each in uids]
    values = json.dumps(items, separators=(",", ":"))
    years = ",".join(f'{{"inventory_year":"{year}","values":{values}}}' for year in YEARS)
    path.write_text(f'{{"version":{{"country":"NAM"}},"data":{{"values":[{years}]}}}}')
    return len(uids)
