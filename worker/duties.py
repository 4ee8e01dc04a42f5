"""A worker's processes, and what each may use.

The threads of one process take turns in Python, and wait while a piece is read or stored. So when a search
has many chunks left, the bulk lane divides its threads between two processes.
"""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from kinseek.core.devices.choice import DeviceChoice
from kinseek.store.models import Lane
from kinseek.store.workers import spare_chunks
from kinseek.worker.bell import Bell

_MOST_QUICK_PROCESSES = 8
_SEARCH_LANES = 2  # which share the memory evenly
_LEAST_PARTNER_MEMORY = 10**9  # with less, smaller passes cost more than a partner gains


@dataclass(frozen=True, eq=False)
class Duty:
    lane: Lane
    threads: int
    memory: int
    bell: Bell
    device: DeviceChoice
    takes_messages: bool = True  # if so, the sweeper rings its bell too

    def threads_for_next_piece(self, session: Session) -> int:
        """0 if it should leave the lane's pieces to others."""
        return self.threads


@dataclass(frozen=True, eq=False, kw_only=True)
class _Leader(Duty):
    partner: Duty

    def threads_for_next_piece(self, session: Session) -> int:
        if spare_chunks(session, self.lane) < 2:  # one for each
            return self.threads
        self.partner.bell.ring()
        return self.threads - self.partner.threads


@dataclass(frozen=True, eq=False, kw_only=True)
class _Partner(Duty):
    leaders_bell: Bell

    def threads_for_next_piece(self, session: Session) -> int:
        if spare_chunks(session, self.lane):
            return self.threads
        self.leaders_bell.ring()  # for whatever the last piece has queued
        return 0


def plan_duties(threads: int, memory: int, device: DeviceChoice) -> list[Duty]:
    """One for each process."""
    share, quick_count = memory // _SEARCH_LANES, min(threads, _MOST_QUICK_PROCESSES)
    # A quick search would be over before its shard had reached a card.
    quick = Duty("quick", 1, share // quick_count, Bell(), DeviceChoice())
    build = Duty("build", threads, share, Bell(), DeviceChoice())
    return [*[quick] * quick_count, *_bulk_duties(threads, share, device), build]


def _bulk_duties(threads: int, memory: int, device: DeviceChoice) -> list[Duty]:
    bell, half = Bell(), memory // 2
    if threads == 1 or half < _LEAST_PARTNER_MEMORY or not device.is_cpu:
        return [Duty("bulk", threads, memory, bell, device)]
    partner = _Partner("bulk", threads // 2, half, Bell(), device, takes_messages=False, leaders_bell=bell)
    return [_Leader("bulk", threads, half, bell, device, partner=partner), partner]
