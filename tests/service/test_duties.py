"""Two processes of one worker on a large search. The oracle for rows is the command line."""

from uuid import uuid4

import psutil
import pytest

from kinseek.core.devices.choice import DeviceChoice
from kinseek.store.workers import report_alive
from kinseek.worker.duties import plan_duties
from tests.service.by_hand import claim, submit
from tests.service.harness import TARGETS, Service, records, until
from tests.service.test_faults import PIECES, holder, retried

GB = 10**9
WORKLOAD = "".join(records(TARGETS)[:30])


def bulk_duties(threads, memory=8 * GB, device="cpu"):
    return [duty for duty in plan_duties(threads, memory, DeviceChoice(device)) if duty.lane == "bulk"]


def threads_now(store, duties):
    with store.begin() as session:
        return [duty.threads_for_next_piece(session) for duty in duties]


def add_worker(store):
    with store.begin() as session:
        report_alive(session, uuid4(), 5, store.config)


@pytest.mark.parametrize(
    ("threads", "memory", "device", "processes"),
    [(2, 4 * GB, "cpu", 2), (1, 8 * GB, "cpu", 1), (8, 3 * GB, "cpu", 1), (8, 8 * GB, "opencl", 1)],
)
def test_a_partner_needs_a_thread_and_memory_of_its_own(threads, memory, device, processes):
    duties = bulk_duties(threads, memory, device)
    assert len(duties) == processes
    assert sum(duty.memory for duty in duties) == memory // 2


def test_threads_are_divided_only_until_the_last_chunks(store):
    add_worker(store)
    duties, seen = bulk_duties(5), []
    assert threads_now(store, duties) == [5, 0]
    submit(store, 5)
    for _ in range(5):
        seen.append(threads_now(store, duties))
        assert len({claim(store).chunk for _ in range(3)}) == 1
    assert seen == [[3, 2], [3, 2], [5, 2], [5, 0], [5, 0]]


def test_other_workers_come_before_a_partner(store):
    submit(store, 4)
    add_worker(store)
    assert threads_now(store, bulk_duties(2)) == [1, 1]
    add_worker(store)
    assert threads_now(store, bulk_duties(2)) == [2, 0]


def test_many_small_searches_stay_with_one_process_whose_pass_they_may_share(store):
    add_worker(store)
    for _ in range(10):
        submit(store, 2)
    assert threads_now(store, bulk_duties(2)) == [2, 0]


def test_a_partner_takes_pieces_and_is_replaced_if_killed(command_line):
    expected = command_line(WORKLOAD, "--preset", "exhaustive")
    with Service("--threads", 2, "--memory", "4G", chunk_letters=700, shard_residues=300_000) as service:

        def processes_of(search):
            assert service.http.results(search) == expected
            return {pid for (pid,) in service.sql(PIECES.format("pid", "true"), search)}

        both = processes_of(service.http.start(WORKLOAD, preset="exhaustive"))
        assert len(both) == 2
        search = service.http.start(WORKLOAD, preset="exhaustive")
        victim = holder(service, search)
        victim.kill()
        processes_of(search)
        assert retried(service, search) == 1

        [survivor] = both - {victim.pid}
        psutil.Process(survivor).kill()
        until(lambda: len(service.events("process ended")) == 2)
        successors = processes_of(service.http.start(WORKLOAD, preset="exhaustive"))
        assert len(successors - both) == 2
