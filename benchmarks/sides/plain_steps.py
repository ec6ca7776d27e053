"""Time refreshes by the flow's steps, without Prefect: `plain_steps.py WORKSPACE [FILE...]`.

Each file is a night's sales, which is copied to the inbox before a refresh of its own. The large
libraries are imported before the clock starts.
"""

import importlib
import json
import resource
import shutil
import sys
import time
from pathlib import Path

from stocktake.deployments.local import HEAVY
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.folder import Folder

MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def timed_refresh(workspace: Path) -> dict[str, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    run_refresh(Folder.open(workspace), lambda message: print(message, file=sys.stderr))
    return {
        "wall": time.perf_counter() - wall,
        "cpu": time.process_time() - cpu,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * MAXRSS_BYTES / 1e6,
    }


def main(workspace: Path, *nights: Path) -> None:
    for module in HEAVY:
        importlib.import_module(module)
    samples = [] if nights else [timed_refresh(workspace)]
    for night in nights:
        shutil.copy(night, workspace / "inbox" / "fuel_sales")
        samples.append(timed_refresh(workspace))
    print(json.dumps(samples))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
