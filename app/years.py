"""Choosing a trend's year and base year, where the user does not give both."""

from stocktake.analysis.completeness import whole_years
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import manifests


def compared_years(
    folder: Folder, snapshot: str = "latest", year: int | None = None, base_year: int | None = None
) -> tuple[int | None, int | None]:
    """Return a year and its base year. They default to the last and first nearly complete years."""
    rows = manifests.find(folder, History.read(folder), snapshot).rows(folder, "emissions")
    whole = whole_years([row for row in rows if not row["memo"]])
    if whole is None:
        return year, base_year
    year = max(whole[1], base_year or 0) if year is None else year
    return year, min(whole[0], year) if base_year is None else base_year
