"""What stewards have said that a source's restatements mean."""

from decimal import Decimal
from enum import StrEnum

from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion

# In a decision's `restates`, this stands for the amount of an earlier figure that has moved.
MISDATED = "misdated"


class Meant(StrEnum):
    AS_SENT = "accept"  # The new figures count by the usual rules.
    ADD = "add"  # The new sales are further sales of their day.
    REPLACE = "replace"  # The earlier figures that the delivery lacks are withdrawn.


class Rulings:
    """The decisions on one source's restatements."""

    def __init__(self, history: History, source: str) -> None:
        self._meant: dict[tuple[int, str, int, str, str], Meant] = {}
        self._added: dict[tuple[str, int, str, str, Decimal], int] = {}
        self._misdated: set[tuple[int, int, str, str]] = set()
        withdrawn = history.withdrawn
        for body in (event.body for event in history.decisions()):
            if "restates" not in body or body["source"] != source:
                continue
            for number, spelling, start, end, amount in body["restates"]:
                if body["meant"] == Meant.ADD:
                    lineage = history.deliveries[number].lineage
                    self._added.setdefault((lineage, spelling, start, end, Decimal(amount)), number)
                elif amount == MISDATED:
                    if body["by"] not in withdrawn:
                        self._misdated.add((number, spelling, start, end))
                else:
                    self._meant[number, body["change"], spelling, start, end] = Meant(body["meant"])

    def on(self, change: Change, by: Delivery, figure: KeyVersion, period: Period) -> Meant | None:
        if not self._meant:
            return None
        days = str(period.start), str(period.end)
        return self._meant.get((by.delivery, change, figure.spelling, *days))

    def is_added(self, version: KeyVersion, period: Period) -> bool:
        """Tell whether sales are added to their day. So are the same ones in later editions."""
        if not self._added or version.amount is None:
            return False
        own, days = version.delivery, (str(period.start), str(period.end))
        first = self._added.get((own.lineage, version.spelling, *days, version.amount))
        return first is not None and first <= own.delivery

    def is_misdated(self, version: KeyVersion, period: Period) -> bool:
        """Tell whether a later delivery has given a figure its right period."""
        days = str(period.start), str(period.end)
        return (version.delivery.delivery, version.spelling, *days) in self._misdated
