"""A workspace's Dask cluster, for work outside a flow."""

from collections.abc import Iterator
from contextlib import contextmanager

from stocktake.contracts.config.loading import load_settings
from stocktake.tasks.cluster import Map, mapping
from stocktake.warehouse.folder import Folder, Progress, quiet


@contextmanager
def spreading(folder: Folder, progress: Progress = quiet) -> Iterator[Map]:
    """Give a `map` that runs on the workspace's cluster, or the plain `map` if it has none."""
    with mapping(load_settings(folder.settings).dask, progress) as spread:
        yield spread
