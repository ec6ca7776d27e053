"""`python -m benchmarks`: the table goes to standard output, and progress to standard error."""

import argparse
import fnmatch
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks import desk, growth, handover, municipal, peer, queries, refreshes
from benchmarks.bench import Bench, compile_bytecode, say
from benchmarks.measuring import Spoiled
from benchmarks.results import HEADER, Row, hardware

BENCHMARKS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "census": municipal.first,
    "census-regions": municipal.regions,
    "census-revised": municipal.revised,
    "census-waste": municipal.with_waste,
    "census-factors": municipal.with_factors,
    "census-commands": municipal.commands,
    "served": refreshes.with_server,
    "xlsx": refreshes.xlsx,
    "desk": desk.decisions,
    "nights": growth.nights,
    "first": refreshes.first,
    "bad-rows": refreshes.bad_rows,
    "night": refreshes.night,
    "reports": refreshes.reports,
    "nothing-new": refreshes.nothing_new,
    "correction": refreshes.correction,
    "commands": queries.commands,
    "bonsai": peer.by_the_year,
    "view": queries.view,
    "crt-json": handover.crt_json,
    "snapshots": growth.snapshots,
    "growth-rows": growth.rows,
    "growth-files": growth.files,
    "growth-years-regions": growth.years_and_regions,
}
ON_REQUEST = {"bonsai-whole": peer.whole}
ALL = BENCHMARKS | ON_REQUEST


def main() -> int:
    arguments = _arguments()
    with tempfile.TemporaryDirectory(prefix="stocktake-benchmarks-") as scratch:
        folder = Path(arguments.keep or scratch).resolve() / time.strftime("%Y%m%d-%H%M%S")
        folder.mkdir(parents=True)
        say("Compiling bytecode")
        compile_bytecode()
        with Bench(folder, arguments.scale, arguments.repeats) as bench:
            spoiled = _run(bench, arguments.names or list(BENCHMARKS))
    if arguments.keep:
        say(f"Every sample is in {folder / 'results.json'}")
    return 1 if spoiled else 0


def _run(bench: Bench, names: Sequence[str]) -> list[str]:
    """Print each row as it comes. Return the benchmarks that were spoiled."""
    machine, load = hardware(), os.getloadavg()[0]
    record: dict[str, Any] = {"hardware": machine, "load": load, "scale": bench.scale}
    record |= {"repeats": bench.repeats, "rows": [], "seconds": {}, "spoiled": {}}
    print(f"{machine}. Load at the start: {load:.1f}. Repeats: {bench.repeats}.")
    if bench.scale != 1:
        print(f"Every size is {bench.scale:g} times the usual one.")
    print(f"\n{HEADER}", flush=True)
    for name in names:
        say(name)
        start = time.perf_counter()
        try:
            for row in ALL[name](bench):
                print(row.markdown(), flush=True)
                record["rows"].append({"benchmark": name, **asdict(row)})
        except Spoiled as error:
            print(f"| `{name}` | | **failed** | | |", flush=True)
            say(f"FAILED: {error}")
            record["spoiled"][name] = str(error)
        record["seconds"][name] = round(time.perf_counter() - start)
        (bench.folder / "results.json").write_text(json.dumps(record, indent=1))
    print("\n\\* With a server running.")
    return list(record["spoiled"])


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure Stocktake against baselines, on made-up data.",
        epilog="\n".join(f"{name:22}{run.__doc__}" for name, run in ALL.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="or a pattern, such as 'census*'; default: all but bonsai-whole",
    )
    parser.add_argument("--scale", type=float, default=1, metavar="F", help="of every size")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="default: 3")
    parser.add_argument("--keep", metavar="DIR", help="work here, and keep the files and samples")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if not fnmatch.filter(ALL, name)]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(ALL)}")
    if not arguments.scale >= 0.001 or arguments.repeats < 1:
        parser.error("the scale must be at least 0.001, and the repeats at least 1")
    arguments.names = [name for each in arguments.names for name in fnmatch.filter(ALL, each)]
    return arguments


if __name__ == "__main__":
    sys.exit(main())
