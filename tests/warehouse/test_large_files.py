"""What makes a large file quick must change no figure."""

import gc
import weakref
from decimal import Decimal

import pytest

from stocktake.contracts.parsing.periods import parse_periods
from stocktake.pipeline import steps
from stocktake.readers import read
from stocktake.warehouse.raw import archive, intake
from stocktake.warehouse.reconcile.overlaps import applying
from stocktake.warehouse.staging import appending, validating

TRANSACTIONS = '[sources.fuel_sales]\nrows = "transactions"'
HEADER = "period,product,channel,region,quantity,unit\n"


@pytest.fixture
def small_batches(monkeypatch):
    for module, name, rows in (
        (read, "BATCH_ROWS", 7),
        (validating, "FULL", 6),
        (appending, "ROW_GROUP", 2),
        (appending, "LOT", 4),
    ):
        monkeypatch.setattr(module, name, rows)


def test_batches_of_unlike_columns_and_sizes_of_number_are_stored_whole(country, small_batches):
    quantities = [str(n) for n in range(1, 61)]
    odd = {3: "1o", 11: "999999999999.5", 12: "1000000000000", 20: "C", 33: "-5", 47: "2.5e15"}
    quantities = [odd.get(at, quantity) for at, quantity in enumerate(quantities)]
    lines = [f"2023-01-{1 + n % 28:02},diesel,mining,,{q},L\n" for n, q in enumerate(quantities)]
    lines[40] = "soon,diesel,mining,,41,L\n"

    country.settings(TRANSACTIONS).deliver("fuel_sales/a.csv", HEADER + "".join(lines)).refresh()

    expected = [
        (at + 2, None if quantity == "C" else float(Decimal(quantity)))
        for at, quantity in enumerate(quantities)
        if at not in (3, 33, 40)
    ]
    assert country.rows('SELECT "row", litres FROM fuel_sales ORDER BY 1') == expected
    assert [failure["row"] for failure in country.failures()] == [5, 35, 42]


def test_long_work_shows_progress(country, small_batches, monkeypatch):
    for module in (intake, validating):
        monkeypatch.setattr(module, "MANY_FILES", 2)
    for day in (1, 2):
        sales = f"2023-01-0{day},diesel,mining,,5,L\n" * 14
        country.settings(TRANSACTIONS).deliver(f"fuel_sales/{day}.csv", HEADER + sales)
    said = []

    with steps.refreshing(country.folder, said.append) as (update, _):
        steps.register(update, [steps.collect_inbox(update, "fuel_sales")])
        steps.take_in(update)

    told = {line.removeprefix("fuel_sales: ") for line in said}
    assert {"archiving 2.csv (2 of 2)", "reading file 2 of 2"} < told
    assert {"28 figures checked", "100% stored"} < told


def test_sales_with_blank_or_unknown_labels_are_not_compared_one_by_one(country, monkeypatch):
    monkeypatch.setattr(applying, "ComparedFigure", None)
    sales = """2023-01-02,diesel,mining,North,10,L
2023-01-02,diesel,mining,,10,L
2023-01-02,Zorb,mining,North,5,L
2023-01-02,petrol,mining,North,1,L
"""
    country.settings(TRANSACTIONS).deliver("fuel_sales/a.csv", HEADER + sales).refresh()

    assert country.one("SELECT sum(litres) FROM fuel_sales") == 21
    assert [failure["value"] for failure in country.failures()] == ["Zorb"]


def test_a_refused_period_does_not_keep_its_batch_alive():
    def check(batch):
        return parse_periods(["soon"]), weakref.ref(batch)

    gc.disable()
    try:
        [refusal], batch = check({"a batch"})
        assert (refusal.rule, batch()) == ("unknown_period", None)
    finally:
        gc.enable()


def test_a_copy_of_many_chunks_is_digested_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_BYTES", 16)
    monkeypatch.setattr(archive, "FLUSH_BYTES", 64)
    content, digested = bytes(range(251)) * 3, bytearray()
    (tmp_path / "a").write_bytes(content)

    archive.copy(tmp_path / "a", tmp_path / "b", digested.extend)

    assert (tmp_path / "b").read_bytes() == digested == content
