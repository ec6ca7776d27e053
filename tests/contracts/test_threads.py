"""Working ahead in threads keeps the order, the errors, and a bound on what is in memory."""

import threading
from itertools import count

import pytest

from stocktake.contracts.threads import in_threads


def test_results_come_in_order_though_a_later_call_ends_first():
    second_is_done = threading.Event()

    def call(number):
        if number == 0:
            assert second_is_done.wait(60)
        second_is_done.set()
        return 2 * number

    assert list(in_threads(call, range(5))) == [0, 2, 4, 6, 8]


def test_only_the_next_few_items_are_taken():
    items = count()
    results = in_threads(str, items, threads=2)

    assert next(results) == "0"
    results.close()
    assert next(items) == 3


def test_an_error_is_raised_in_its_turn():
    results = in_threads(lambda number: 1 / number, [1, 0, 2])

    assert next(results) == 1
    with pytest.raises(ZeroDivisionError):
        next(results)
