"""The views that analyses add to the warehouse."""

from stocktake.analysis.recalculations import add_recalculations
from stocktake.analysis.summaries import add_summaries
from stocktake.analysis.uncertainty.views import add_uncertainty
from stocktake.warehouse.update import Update


def add_analyses(update: Update) -> None:
    """Bring the analyses' tables up to the latest snapshot."""
    add_recalculations(update)
    add_uncertainty(update)
    add_summaries(update)
