"""What a workbook is made from."""

from dataclasses import dataclass

from stocktake.export.contents import Contents
from stocktake.export.crt.model import Model
from stocktake.export.crt.workbook.figures import Figures


@dataclass(frozen=True)
class Subject:
    """One year of a snapshot. All but the year is shared by the snapshot's workbooks."""

    year: int
    contents: Contents
    model: Model
    figures: Figures
    previous: Figures | None  # The last earlier release.

    @property
    def previous_years(self) -> list[int]:
        return self.previous.contents.completeness.estimated_years if self.previous else []

    @property
    def previous_name(self) -> str:
        return self.previous.contents.releases[-1] if self.previous else ""
