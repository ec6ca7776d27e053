"""The views that analyses add to the warehouse."""

from stocktake.warehouse.update import Update


def add_analyses(update: Update) -> None:
    """Bring the analyses' tables up to the latest snapshot."""
