"""How a worker wakes its own processes, so that work starts whatever ails the broker."""

import multiprocessing


class Bell:
    """Shared with the processes that are forked after it is made. A ring wakes one of those that wait."""

    def __init__(self) -> None:
        self._rings = multiprocessing.get_context("fork").Semaphore(0)

    def ring(self) -> None:
        self._rings.acquire(block=False)  # rings that nobody heard do not add up
        self._rings.release()

    def wait(self) -> None:
        self._rings.acquire()
