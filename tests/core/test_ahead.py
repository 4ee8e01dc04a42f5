import threading
from itertools import count, islice

import pytest

from kinseek.core.ahead import made_ahead
from tests.service.harness import until


@pytest.mark.parametrize("items", [[], [None], [0, None, [], "a", *range(50)]])
@pytest.mark.parametrize("ahead", [1, 4])
def test_items_keep_their_order(items, ahead):
    assert list(made_ahead(items, ahead)) == items


def test_an_error_comes_after_the_items_before_it():
    items = made_ahead((1 // number for number in (1, -1, 0, 1)), 4)
    assert list(islice(items, 2)) == [1, -1]
    with pytest.raises(ZeroDivisionError):
        next(items)


def test_another_thread_makes_only_so_many_and_ends_with_the_reader():
    makers = []

    def endless():
        for number in count():
            makers.append(threading.current_thread())
            yield number

    items = made_ahead(endless(), 3)
    assert next(items) == 0
    until(lambda: len(makers) == 4, 30)
    items.close()
    until(lambda: not makers[0].is_alive(), 30)
    assert len(makers) == 4
