"""What a worker's process has at hand for its pieces."""

from dataclasses import dataclass

from kinseek.store.connection import Store
from kinseek.worker.heartbeat import Heartbeat
from kinseek.worker.indexes import Indexes


@dataclass(frozen=True)
class Bench:
    store: Store
    indexes: Indexes
    heartbeat: Heartbeat
    threads: int
