"""Run a command, and write its wall time, CPU time and peak memory to a file.

This is a process of its own because Linux starts a child's peak memory at its parent's.
"""

import json
import os
import sys
import time
from pathlib import Path

MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def main(report: Path, command: list[str]) -> int:
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    sample = {
        "wall": time.perf_counter() - start,
        "cpu": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss * MAXRSS_BYTES / 1e6,
    }
    report.write_text(json.dumps(sample))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
