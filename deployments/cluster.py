"""A workspace's Dask cluster, for work outside a flow."""

from collections.abc import Iterator
from contextlib import contextmanager

from stocktake.contracts.config.loading import load_settings
from stocktake.tasks.cluster import Map, mapping
from stocktake.warehouse.folder import Folder, Progress, quiet


@contextmanager
def spreading(folder: Folder, progress: Progress = quiet) -> Iterator[Map]:
    """Give a `map` on the workspace's cluster. With no `dask` setting, Prefect is not imported."""
    with mapping(load_settings(folder.settings).dask, progress) as spread:
        yield spread
