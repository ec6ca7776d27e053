"""The feeds. Each module here declares one, as `FEED`."""

import importlib
import pkgutil

from stocktake.contracts.feed import Feed

FEEDS: dict[str, Feed] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").FEED
    for module in pkgutil.iter_modules(__path__)
}
