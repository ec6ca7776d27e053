"""Terminal output: messages, and rows as a table for people or as CSV or JSON for programs."""

import csv
import json
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import zip_longest

NARROWEST = 24
NOT_AMOUNTS = ("year", "row", "column", "delivery", "decision", "run")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
CONTROLS = dict.fromkeys([*range(32), *range(127, 160)], " ")


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], form: str, header: bool = True
) -> None:
    """Write rows to standard output as "table", "csv" or "json"."""
    if form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(inert, columns))
        writer.writerows([inert(_plain(value)) for value in row] for row in rows)
    elif form == "json":
        records = [dict(zip(columns, map(_plain, row), strict=True)) for row in rows]
        print(json.dumps(records, indent=1, ensure_ascii=False, default=str))
    else:
        print("\n".join(table_lines(columns, list(rows))[0 if header else 2 :]))


def inert(value: object) -> object:
    """Return a value that a spreadsheet won't run as a formula when it opens a CSV file."""
    if not isinstance(value, str) or not value.startswith(FORMULA_STARTS):
        return value
    try:
        float(value)
    except ValueError:
        return value if value == "-" else f"'{value}"
    return value


def table_lines(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """Return the lines of an aligned table. On a terminal, the widest text is wrapped to fit."""
    values = [[_plain(value) for value in row] for row in rows]
    by_column = [[row[index] for row in values] for index in range(len(columns))]
    numeric = [any(map(_is_number, column)) for column in by_column]
    cells = [_show(name, column) for name, column in zip(columns, by_column, strict=True)]
    widths = [max(map(len, [name, *column])) for name, column in zip(columns, cells, strict=True)]
    if sys.stdout.isatty():
        room = shutil.get_terminal_size().columns - 2 * len(columns)
        while sum(widths) > room and max(widths) > NARROWEST:
            widths[widths.index(max(widths))] -= 1
    lines = []
    for row in [columns, ["-" * width for width in widths], *zip(*cells, strict=True)]:
        wrapped = [
            [text] if len(text) <= width else textwrap.wrap(text, width)
            for text, width in zip(row, widths, strict=True)
        ]
        for line in zip_longest(*wrapped, fillvalue=""):
            aligned = (
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(line, widths, numeric, strict=True)
            )
            lines.append("  ".join(aligned).rstrip())
    return lines


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if hasattr(value, "dtype") and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return None if type(value).__name__ in ("NAType", "NaTType") else value


def _show(name: str, column: Sequence[object]) -> list[str]:
    """Return a column as text, with the same decimals throughout so that digits line up."""
    fractions = [abs(v) for v in column if isinstance(v, float) and v != round(v)]
    decimals = min(6, max(1, 3 - math.floor(math.log10(min(fractions))))) if fractions else 0
    while decimals > 1 and all(value == round(value, decimals - 1) for value in fractions):
        decimals -= 1
    grouping = "" if name.endswith(NOT_AMOUNTS) else ","

    def show(value: object) -> str:
        if isinstance(value, float) and 0 < abs(value) < 1e-5:
            return f"{value:.2e}"
        if _is_number(value):
            return format(value, f"{grouping}.{decimals}f" if decimals else grouping + ".0f")
        return "" if value is None else str(value).translate(CONTROLS)

    return [show(value) for value in column]


def say(message: str) -> None:
    """Tell the user something that is no data, on standard error."""
    sys.stdout.flush()  # Or a log of both streams has this in the middle of a table.
    print(message, file=sys.stderr, flush=True)
