"""Noticing that a workspace needs a plug-in which is not installed."""

from collections.abc import Iterator

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.sectors import plug_ins
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.review.failure import Failure, identify

MISSING = "plug_in_missing"


def require_feeds(folder: Folder, history: History) -> None:
    """Refuse a workspace that has deliveries to a feed which nothing here declares."""
    if unknown := {each.feed for each in history.deliveries.values()} - FEEDS.keys():
        needed = " and ".join(map(" ".join, _missing(history).items())) or "the plug-in that has it"
        raise StocktakeError(
            f"{folder.root} has deliveries to the feed {min(unknown)}, which no installed package "
            f"declares. Install {needed}. Nothing was changed."
        )


def of_missing(history: History) -> Iterator[Failure]:
    """Yield an error for each plug-in that an earlier snapshot had, until someone accepts that."""
    accepted = {event.body["failure"] for event in history.decisions("accept")}
    for name, version in _missing(history).items():
        if (failure := identify(MISSING, name, version)) not in accepted:
            message = (
                f"The plug-in {name} {version} is no longer installed, so its methods, factors and "
                "checks are left out. Install it again, or accept this if that was meant."
            )
            yield Failure(failure, MISSING, "error", message, acceptable=True)


def _missing(history: History) -> dict[str, str]:
    used = (event.body.get("plug_ins", {}) for event in history.of("snapshot"))
    return {n: version for each in used for n, version in each.items() if n not in plug_ins()}
