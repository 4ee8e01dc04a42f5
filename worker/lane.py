"""One process of a worker: a Celery consumer that runs its lane's pieces, one at a time."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from uuid import UUID

from celery.worker.consumer import Consumer
from sqlalchemy.orm import Session

from kinseek.core.errors import KinseekError
from kinseek.store import leases
from kinseek.store.broker import WORK_TASK, Broker, queue_name
from kinseek.store.config import Config
from kinseek.store.connection import OUTAGES, Store
from kinseek.store.errors import DiskFullError, is_disk_full
from kinseek.store.leases import Claim, LeaseLostError
from kinseek.worker.bench import Bench
from kinseek.worker.devices import open_device
from kinseek.worker.duties import Duty
from kinseek.worker.heartbeat import Attempt, Heartbeat, StoppingError
from kinseek.worker.indexes import Indexes
from kinseek.worker.pieces import WORK

_log = logging.getLogger("kinseek.worker")
_REFRESH_SECONDS = 1
_RECONNECT_SECONDS = 2


class _PatientConsumer(Consumer):  # type: ignore[misc]
    """Celery starts again at once if a broker connects but refuses writes, and so floods the log."""

    def on_connection_error_after_connected(self, error: Exception) -> None:
        super().on_connection_error_after_connected(error)
        time.sleep(_RECONNECT_SECONDS)


class LaneProcess:
    def __init__(self, config: Config, worker: UUID, duty: Duty) -> None:
        self._store = Store(config)
        self._broker = Broker(config)
        self._heartbeat = Heartbeat(self._store)
        opening = cache(partial(open_device, duty.device))
        self._bench = Bench(
            self._store, Indexes(self._store), self._heartbeat, duty.threads, duty.memory, opening
        )
        self._worker = worker
        self._duty = duty
        self._draining = threading.Lock()

    def run(self) -> None:
        signal.signal(signal.SIGTERM, self._stop)
        threading.Thread(target=self._heartbeat.run, daemon=True).start()
        threading.Thread(target=self._follow, args=[os.getppid()], daemon=True).start()
        if self._duty.lane != "build":
            threading.Thread(target=self._refresh_indexes, daemon=True).start()
        if self._duty.takes_messages:
            threading.Thread(target=self._answer, daemon=True).start()
            self._consume()
        else:
            self._answer()

    def _consume(self) -> None:
        celery = self._broker.celery

        def work(job: str | None) -> None:
            """`job` is the one that caused the message. PostgreSQL decides whose turn it is."""
            self._drain()

        celery.task(work, name=WORK_TASK)
        # The solo pool takes no message while it works, so each message finds an idle process.
        celery.WorkController(
            hostname=f"{self._duty.lane}-{os.getpid()}@{self._worker}",
            pool_cls="solo",
            consumer_cls=_PatientConsumer,
            concurrency=1,
            queues=[queue_name(self._duty.lane)],
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        ).start()

    def _stop(self, *_: object) -> None:
        self._heartbeat.stopping = True
        if not self._draining.locked():
            os._exit(0)

    def _follow(self, supervisor: int) -> None:
        while os.getppid() == supervisor:
            time.sleep(_REFRESH_SECONDS)
        self._stop()

    def _answer(self) -> None:
        while True:
            self._duty.bell.wait()
            try:
                self._drain()
            except Exception:  # as Celery does for a message
                _log.exception("the lane failed; trying again")

    def _refresh_indexes(self) -> None:
        while True:
            with suppress(*OUTAGES):
                self._bench.indexes.refresh()
            time.sleep(_REFRESH_SECONDS)

    def _drain(self) -> None:
        """Run pieces until the lane has none."""
        try:
            with self._draining:
                while not self._heartbeat.stopping and (piece := self._claim()):
                    self._attempt(piece)
                    while self._heartbeat.waiting:
                        self._attempt(self._heartbeat.waiting.pop(0))
        finally:
            if self._heartbeat.stopping:
                os._exit(0)

    def _claim(self) -> Claim | None:
        try:
            with self._store.autocommit() as session:
                if not (threads := self._duty.threads_for_next_piece(session)):
                    return None
                self._bench = replace(self._bench, threads=threads)
                held = self._bench.indexes.held()
                piece = leases.claim(session, self._duty.lane, self._worker, held, self._store.config)
        except OUTAGES:
            return None  # the sweeper rings again when PostgreSQL is back
        if piece and piece.job_pieces > 1 and piece.kind != "merge":
            self._broker.wake(self._duty.lane, piece.job_uuid)  # the next idle process, for the next piece
        return piece

    def _attempt(self, piece: Claim) -> None:
        started = time.perf_counter()
        self._heartbeat.attempt = Attempt(piece)
        try:
            self._heartbeat.report()
            WORK[piece.kind](self._bench, piece)
        except Exception as error:
            self._heartbeat.attempt = None
            self._record(self._outcome(piece, error))
        else:
            self._heartbeat.attempt = None
            seconds = round(time.perf_counter() - started, 4)
            _log.info("piece done", extra={**piece.log_fields(), "seconds": seconds})

    def _outcome(self, piece: Claim, error: Exception) -> Callable[[Session], None]:
        """What becomes of a piece whose attempt ended in `error`. Users see no foreign message."""
        config, fields = self._store.config, piece.log_fields()
        if isinstance(error, LeaseLostError | StoppingError):
            _log.info("piece dropped", extra=fields)
            return partial(leases.give_back, piece=piece)
        if is_disk_full(error):
            error = DiskFullError()
        if isinstance(error, KinseekError):
            _log.error("piece failed", extra={**fields, "cause": str(error)})
            return partial(leases.fail, piece=piece, reason=str(error), config=config)
        _log.error("piece failed", extra=fields, exc_info=error)
        cause = "of an internal error"
        if isinstance(error, OUTAGES):
            cause = "its worker lost its connection to PostgreSQL"
        elif isinstance(error, MemoryError):
            cause = "its worker ran out of memory"
        elif isinstance(error, OSError) and error.errno:
            cause = f"a file could not be used ({os.strerror(error.errno)})"
        return partial(leases.recover_attempt, piece=piece, cause=cause, config=config)

    def _record(self, outcome: Callable[[Session], None]) -> None:
        """Try for a lease's term, after which the sweeper takes over."""
        deadline = time.monotonic() + self._store.config.lease_seconds
        while True:
            try:
                with self._store.begin() as session:
                    return outcome(session)
            except OUTAGES:
                if self._heartbeat.stopping or time.monotonic() > deadline:
                    return None
                time.sleep(0.5)
