"""Refresh without Prefect, and time the step that reads and validates: `reading_step.py WORKSPACE`.

Its libraries are imported before the clock starts. The memory is the peak up to that step's end.
"""

import importlib
import json
import os
import resource
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from stocktake.pipeline import steps
from stocktake.pipeline.refresh import run_refresh
from stocktake.pipeline.update import Update
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.staging.jobs import Job, Staged

MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def validate_all(update: Update, jobs: list[Job]) -> list[Staged]:
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    staged = steps.validate_all(update, jobs)
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    sample = {
        "wall": time.perf_counter() - wall,
        "cpu": sum(os.times()[:4]) - cpu,
        "peak_mb": sum(resource.getrusage(each).ru_maxrss for each in whose) * MAXRSS_BYTES / 1e6,
    }
    print(json.dumps(sample))
    return staged


def main(workspace: Path) -> None:
    importlib.import_module("stocktake.warehouse.staging.validating")
    timed = SimpleNamespace(**vars(steps) | {"validate_all": validate_all})
    run_refresh(Folder.open(workspace), steps=timed)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
