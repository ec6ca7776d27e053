"""How large an input may be. Each limit is well above real use, and is checked early."""

from stocktake.contracts.errors import Unreadable

MB = 10**6
GB = 10**9

FILE_BYTES = 20 * GB  # A file, a download or an extract.
UNPACKED_BYTES = 20 * GB  # The total for one archive.
PACKING_RATIO = 500  # Tables shrink 5 to 100 times; only padding shrinks more.
PACKING_RATIO_FROM_BYTES = 100 * MB
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
WORKBOOK_BYTES = 2 * GB  # Unpacked.
XLS_BYTES = 200 * MB
JSON_BYTES = 200 * MB  # A JSON document is parsed whole. JSON Lines are not.
PX_BYTES = 200 * MB
PAGES = 1_000  # Of one reply. Together they may be as large as a JSON document.
ROWS = 2_000_000_000
SHEET_ROWS = 2**24
SHEET_CELLS = 50_000_000
COLUMNS = 5_000
SERIES = 500_000  # Ten species in each of Brazil's municipalities are 55,700.
CELL_CHARACTERS = 32_767  # As in Excel.
ROW_BYTES = 4 * MB


def check_bytes(size: int, limit: int, what: str) -> None:
    """Refuse `what`, a phrase such as "The file", if it is larger than `limit`."""
    if size > limit:
        amount = f"{limit / GB:g} GB" if limit >= GB else f"{limit / MB:g} MB"
        raise Unreadable(
            "too_large",
            f"{what} is larger than the limit of {amount}. Split it, by year for example.",
        )


def check_unpacked(size: int, packed: int) -> None:
    """Refuse an archive that unpacks to too much, or to too many times its own size."""
    check_bytes(size, UNPACKED_BYTES, "Unpacked, the file")
    if size > max(PACKING_RATIO_FROM_BYTES, packed * PACKING_RATIO):
        raise Unreadable(
            "too_large",
            f"The file unpacks to more than {PACKING_RATIO} times its size, which is the limit. "
            "If it is a real table, unpack it and deliver that.",
        )


def check_columns(count: int, row: int | None = None) -> None:
    if count > COLUMNS:
        raise Unreadable(
            "too_large",
            f"There are {count:,} columns, and the limit is {COLUMNS:,}. "
            "Delete any stray cells to the right of the table.",
            row,
        )


def check_cell(characters: int, row: int | None = None) -> None:
    if characters > CELL_CHARACTERS:
        raise Unreadable(
            "too_large",
            f"A cell is longer than the limit of {CELL_CHARACTERS:,} characters. Shorten it.",
            row,
        )


def check_extent(rows: int, columns: int) -> None:
    """Refuse a sheet that is held in memory if it spans too many cells."""
    if rows * columns > SHEET_CELLS:
        raise Unreadable(
            "too_large",
            f"The sheet spans more than the limit of {SHEET_CELLS:,} cells. Delete any stray "
            "cells beside or below the table, or save it as CSV.",
        )


def check_rows(row: int, limit: int) -> None:
    if row > limit:
        raise Unreadable(
            "too_large",
            f"There are more rows than the limit of {limit:,}. Split the file.",
        )
