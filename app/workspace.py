"""A workspace, from Python."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from stocktake.warehouse.folder import Folder

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.pipeline.update import Summary


class Workspace:
    """One country's inventory: a folder with an `inventory.toml`."""

    def __init__(self, path: str | os.PathLike[str] = ".") -> None:
        self._folder = Folder.open(path)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._folder.root

    def refresh(self) -> "Summary":
        """Take in what has arrived, recalculate and publish.

        The result has `snapshot`, `status`, and the numbers of open `errors` and `warnings`.
        """
        from stocktake.deployments.local import refresh

        return refresh(self._folder)

    def export(
        self,
        format: str = "xlsx",
        output: str | os.PathLike[str] | None = None,
        *,
        snapshot: str = "latest",
        year: int | None = None,
        into: str | os.PathLike[str] | None = None,
        metadata: str | os.PathLike[str] | None = None,
        comments: bool = True,
    ) -> list[Path]:
        """Do what `stocktake export` does, and return the files. Its cautions become warnings."""
        from stocktake.export.formats import Order, export

        to, *given = (None if each is None else Path(each) for each in (output, into, metadata))
        done = export(self._folder, Order(format, to, snapshot, year, given[0], given[1], comments))
        for text in (*(done.account.cautions if done.account else ()), *done.cautions):
            warnings.warn(text, stacklevel=2)
        return done.paths

    def sql(self, query: str) -> "pd.DataFrame":
        """Return the result of a read-only query on the warehouse."""
        from stocktake.warehouse.query import answering

        with answering(self._folder, query) as result:
            return result.df()
