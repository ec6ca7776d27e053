"""Run a command, and write its wall time, CPU time and peak memory to a file.

The memory is that of all its processes together. This is a process of its own because Linux starts
a child's peak memory at its parent's.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
SECONDS_BETWEEN_LOOKS = 0.1


def watch(sizes: list[int]) -> None:
    """Keep noting the summed resident size of this process's descendants."""
    while True:
        time.sleep(SECONDS_BETWEEN_LOOKS)
        with suppress(psutil.Error):  # One has just ended.
            family = psutil.Process().children(recursive=True)
            sizes.append(sum(process.memory_info().rss for process in family))


def main(report: Path, command: list[str]) -> int:
    sizes: list[int] = []
    threading.Thread(target=watch, args=[sizes], daemon=True).start()
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    sample = {
        "wall": time.perf_counter() - start,
        "cpu": usage.ru_utime + usage.ru_stime,
        # The largest process's own peak may fall between two looks.
        "peak_mb": max([usage.ru_maxrss * MAXRSS_BYTES, *sizes]) / 1e6,
    }
    report.write_text(json.dumps(sample))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
