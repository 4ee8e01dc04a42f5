"""A worker: processes for each lane, forked from one that has the kernels loaded and does the sweeping.

With one piece to a process, a crash is charged to the piece that caused it and to no other.
"""

import logging
import multiprocessing
import signal
import threading
import time
from collections import Counter
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from uuid import uuid4

from kinseek.core.devices.choice import DeviceChoice
from kinseek.core.errors import KinseekError
from kinseek.core.search.warm_up import warm_up
from kinseek.store import leases, workers
from kinseek.store.broker_url import connection_settings
from kinseek.store.connection import OUTAGES, Store
from kinseek.store.models import Lane
from kinseek.store.sweeping import remove_abandoned_uploads, sweep
from kinseek.worker.devices import try_device
from kinseek.worker.duties import Duty, plan_duties
from kinseek.worker.heartbeat import STALLED_EXIT
from kinseek.worker.lane import LaneProcess

_log = logging.getLogger("kinseek.worker")
_ROUND_SECONDS = 0.5
_TIDY_SECONDS = 600
_STOP_SECONDS = 5
_EXCEPTION_EXIT = 1


class Supervisor:
    def __init__(self, store: Store, threads: int, memory: int, device: DeviceChoice) -> None:
        connection_settings(store.config.broker_url)  # refuses a bad one before a lane trips over it
        self._store = store
        self._id = uuid4()
        self._threads, self._memory, self._device = threads, memory, device
        self._processes: dict[BaseProcess, Duty] = {}
        self._stopping = False
        self._tidy_at = 0.0
        self._last_fault = ""

    def run(self) -> None:
        warm_up()
        for thread in threading.enumerate():
            if thread is not threading.current_thread() and not thread.daemon:
                thread.join()  # one that held a lock at a fork would hold it in the child for ever
        self._store.disconnect()
        duties = plan_duties(self._threads, self._memory, try_device(self._device))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        _log.info("worker started", extra={"worker_id": self._id, "threads": self._threads})
        try:
            while not self._stopping:
                for duty in (Counter(duties) - Counter(self._processes.values())).elements():
                    self._fork(duty)
                self._sweep()
                if wait([process.sentinel for process in self._processes], _ROUND_SECONDS):
                    self._bury()
                    time.sleep(_ROUND_SECONDS / 5)  # in case its successor dies at once too
        finally:
            self._end_processes()

    def _stop(self, *_: object) -> None:
        self._stopping = True
        for process in list(self._processes):
            process.terminate()

    def _fork(self, duty: Duty) -> None:
        self._store.disconnect()  # a connection must not be in two processes
        process = multiprocessing.get_context("fork").Process(target=self._run_lane, args=[duty])
        process.start()
        self._processes[process] = duty

    def _run_lane(self, duty: Duty) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the supervisor acts
        LaneProcess(self._store.config, self._id, duty).run()

    def _bury(self) -> None:
        """Queue the pieces of dead processes at once, without waiting for their leases to run out."""
        for process in [process for process in self._processes if process.exitcode is not None]:
            lane, status = self._processes.pop(process).lane, process.exitcode or 0
            cause = _cause_of_death(status)
            if not self._stopping:
                _log.warning("process ended", extra={"lane": lane, "cause": cause})
            with suppress(*OUTAGES), self._store.begin() as session:
                leases.recover_process(session, self._id, process.pid or 0, cause, self._store.config)
            process.close()
            if status == _EXCEPTION_EXIT and not self._stopping:  # no piece's fault, so a fork would not help
                raise KinseekError(f"The worker's {lane} lane cannot run. Its message is above.")

    def _sweep(self) -> None:
        store = self._store
        try:
            with store.begin() as session:
                workers.report_alive(session, self._id, self._threads, store.config)
                leases.recover_expired(session, store.config)
                busy = workers.busy_in_waiting_lanes(session, self._id)
            for lane in busy:
                self._wake(lane, busy[lane])
            sweep(store, _ROUND_SECONDS)
            if time.monotonic() > self._tidy_at:
                self._tidy_at = time.monotonic() + _TIDY_SECONDS
                remove_abandoned_uploads(store)
        except Exception as error:  # whatever it is, the lanes still need their supervisor
            if type(error).__name__ != self._last_fault:
                _log.warning("the sweep failed; trying again", extra={"cause": str(error)})
            self._last_fault = type(error).__name__
        else:
            self._last_fault = ""

    def _wake(self, lane: Lane, busy: int) -> None:
        duties = [duty for duty in self._processes.values() if duty.lane == lane]
        if busy < len(duties):
            for bell in {duty.bell for duty in duties if duty.takes_messages}:
                bell.ring()

    def _end_processes(self) -> None:
        self._stop()
        deadline = time.monotonic() + _STOP_SECONDS
        for process in self._processes:
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()
            process.join()
        self._bury()
        with suppress(*OUTAGES), self._store.begin() as session:
            workers.sign_off(session, self._id)


def _cause_of_death(exit_code: int) -> str:
    if exit_code == STALLED_EXIT:
        return "it stopped making progress"
    if exit_code == -signal.SIGKILL:
        return "its worker was killed by SIGKILL, as happens when memory runs out"
    if -exit_code in set(signal.Signals):
        return f"its worker was killed by {signal.Signals(-exit_code).name}"
    return f"its worker ended with status {exit_code}"
