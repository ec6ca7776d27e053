"""Time the desk with 100,000 held rows: `python scripts/time_desk.py`. Every figure is made up."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx
import psutil

from stocktake import Workspace

FILES, ROWS, TYPOS = 20, 5_000, 100
PORT = 18_766
REPEATS = 3


def write_workspace(root: Path) -> None:
    """Hold every row: 98,000 for one unknown label, and 2,000 for a mistyped number each."""
    (root / "inventory.toml").write_text('country = "NA"\n')
    (root / "inbox/fuel_sales").mkdir(parents=True)
    for year in range(2024 - FILES, 2024):
        lines = ["period,product,channel,region,quantity,unit"]
        for row in range(ROWS):
            product, quantity = ("diesel", f"{row}q7") if row < TYPOS else ("dissel", 1000 + row)
            lines.append(f"{year}-{row % 12 + 1:02},{product},road,Area {row // 12},{quantity},L")
        (root / f"inbox/fuel_sales/{year}.csv").write_text("\n".join(lines))


def measure(client: httpx.Client, desk: psutil.Process, large: str, small: str) -> None:
    def timed(name: str, path: str, repeats: int = REPEATS, **form: str) -> None:
        seconds, used = [], []
        for _ in range(repeats):
            began, before = time.perf_counter(), sum(desk.cpu_times()[:2])
            response = client.post(path, data=form) if form else client.get(path)
            seconds.append(time.perf_counter() - began)
            used.append(sum(desk.cpu_times()[:2]) - before)
            assert 'class="refused"' not in response.raise_for_status().text
            assert 'role="alert"' not in response.text
        print(f"{median(seconds):6.2f} s, {median(used):6.2f} s of CPU  {name}", flush=True)

    signed = {"who": "steward", "reason": "Timing", "back": "/"}
    correction = {"action": "correct", "subject": small, "correct_value": "7"}
    mapping = {"action": "map", "subject": large, "map_value": "diesel"}
    timed("first page", "/")
    timed("queue", "/review")
    timed("item of one row", f"/review/{small}")
    timed("item of 98,000 rows", f"/review/{large}")
    timed("its last page of rows", f"/review/{large}?page=1960")
    timed("delivery", "/deliveries/1")
    timed("workbook for the provider", "/questions/fuel_sales", 1)
    timed("preview of a correction", "/preview", 1, **correction)
    timed("recording it", "/decide", 1, **correction, **signed)
    timed("mapping the label", "/decide", 1, **mapping, **signed)


def main() -> None:
    with tempfile.TemporaryDirectory() as root:
        write_workspace(Path(root))
        workspace = Workspace(root)
        workspace.refresh()
        items = workspace.sql("FROM failures WHERE severity = 'error' ORDER BY figures DESC")
        print(f"{items['figures'].sum():,} held rows in {len(items):,} items")
        command = [sys.executable, "-m", "stocktake", "-w", root, "desk", "--port", str(PORT)]
        address = f"http://127.0.0.1:{PORT}"
        with subprocess.Popen(command, stderr=subprocess.PIPE) as desk:
            assert desk.stderr and address.encode() in desk.stderr.readline()
            client = httpx.Client(
                base_url=address,
                headers={"Origin": address},
                follow_redirects=True,
                timeout=None,
                trust_env=False,
            )
            try:
                measure(client, psutil.Process(desk.pid), *items["failure"][:2])
            finally:
                desk.terminate()


if __name__ == "__main__":
    main()
