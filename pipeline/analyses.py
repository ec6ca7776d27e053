"""The views that the analyses and the checks add to the warehouse."""

from stocktake.analysis.compare.recalculations import add_recalculations
from stocktake.analysis.summaries import add_summaries
from stocktake.analysis.uncertainty.views import add_uncertainty
from stocktake.pipeline.update import Update
from stocktake.quality.results import add_validations


def add_analyses(update: Update) -> None:
    """Update these views for the latest snapshot and the latest checks."""
    db, folder, history = update.db, update.folder, update.history
    add_validations(db, history)
    add_recalculations(db, history)
    add_uncertainty(db, folder, history, update.evaluations)
    add_summaries(db, folder, history, update.evaluations)
