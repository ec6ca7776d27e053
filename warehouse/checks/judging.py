"""Judging the deliveries that no check has seen yet."""

from stocktake.warehouse.update import Update


def judge(update: Update) -> None:
    """Judge what is new, and write what was found to the ledger."""
