"""Two steps of a stream side by side."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")


def made_ahead(items: Iterable[_Item], count: int) -> Iterator[_Item]:
    """`items`, of which another thread makes `count` before they are wanted. Errors keep their place."""
    source, maker = iter(items), ThreadPoolExecutor(1, thread_name_prefix="kinseek-ahead")
    try:
        coming = deque(maker.submit(list, islice(source, 1)) for _ in range(count))
        while made := coming.popleft().result():
            coming.append(maker.submit(list, islice(source, 1)))
            yield made.pop()
    finally:
        # No wait: the collector may close this generator on any thread, even the maker's.
        maker.shutdown(wait=False, cancel_futures=True)
