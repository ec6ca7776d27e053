"""The views that analyses add to the warehouse."""

from stocktake.analysis.compare.recalculations import add_recalculations
from stocktake.analysis.summaries import add_summaries
from stocktake.analysis.uncertainty.views import add_uncertainty
from stocktake.pipeline.update import Update


def add_analyses(update: Update) -> None:
    """Bring the analyses' tables up to the latest snapshot."""
    db, folder, history = update.db, update.folder, update.history
    add_recalculations(db, history)
    add_uncertainty(db, folder, history, update.evaluations)
    add_summaries(db, folder, history)
