"""Time reading a workbook of sales into Python's values, then sum them: `calamine_rows.py XLSX`."""

import json
import sys
import time
from collections import defaultdict
from typing import Any

from python_calamine import CalamineWorkbook


def main(workbook: str) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    rows: list[list[Any]] = CalamineWorkbook.from_path(workbook).get_sheet_by_index(0).to_python()
    times = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    litres: dict[tuple[int, str], float] = defaultdict(float)
    for day, product, *_, quantity, _ in rows[1:]:
        litres[day.year, product] += quantity
    print(json.dumps(times | {"rows": [(*key, total) for key, total in litres.items()]}))


if __name__ == "__main__":
    main(sys.argv[1])
