"""The settings of a source that is fetched: a database or a URL."""

from stocktake.contracts.model import Settings


class Remote(Settings):
    """Where a source is fetched from. With neither setting, it reads its inbox alone."""

    database: str | None = None
    query: str | None = None
    url: str | None = None
