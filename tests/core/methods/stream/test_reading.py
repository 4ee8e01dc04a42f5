"""Reading blocks ahead, with and without O_DIRECT. Oracle: the bytes of the file."""

import errno
import fcntl
import os
import threading

import numpy as np
import pytest
import xxhash

from kinseek.core.methods.stream.layout import ALIGNMENT, BLOCK
from kinseek.core.methods.stream.reading import read_blocks

DIRECT = getattr(os, "O_DIRECT", 0)


@pytest.fixture
def table(tmp_path):
    """A file, its blocks, and their contents."""
    contents = [np.random.default_rng(seed).bytes((1 + seed % 3) * ALIGNMENT) for seed in range(9)]
    blocks = np.zeros(len(contents), BLOCK)
    blocks["size"] = [len(content) for content in contents]
    blocks["offset"] = np.cumsum(blocks["size"]) - blocks["size"]
    blocks["xxh3"] = [xxhash.xxh3_64_intdigest(content) for content in contents]
    (tmp_path / "table").write_bytes(b"".join(contents))
    return tmp_path / "table", blocks, contents


def is_direct(descriptor):
    return bool(fcntl.fcntl(descriptor, fcntl.F_GETFL) & DIRECT)


def allows_direct(path):
    try:
        os.close(os.open(path, os.O_RDONLY | DIRECT))
    except OSError:
        return False
    return bool(DIRECT)


@pytest.mark.parametrize("direct", [True, False])
def test_blocks_come_in_order_by_the_chosen_way(table, monkeypatch, direct):
    path, blocks, contents = table
    if direct and not allows_direct(path):
        pytest.skip("the file system has no O_DIRECT")
    ways, preadv = set(), os.preadv
    monkeypatch.setattr(os, "preadv", lambda file, *rest: ways.add(is_direct(file)) or preadv(file, *rest))
    assert [data.tobytes() for data in read_blocks(path, blocks, direct=direct)] == contents
    assert ways == {direct}


@pytest.mark.parametrize("refuser", ["open", "preadv"])
def test_a_file_system_that_refuses_direct_reads_is_read_through_the_cache(table, monkeypatch, refuser):
    path, blocks, contents = table
    real = getattr(os, refuser)

    def refuse(first, second, *rest):
        if second & DIRECT if refuser == "open" else is_direct(first):
            raise OSError(errno.EINVAL, "Invalid argument")
        return real(first, second, *rest)

    monkeypatch.setattr(os, refuser, refuse)
    assert [data.tobytes() for data in read_blocks(path, blocks, direct=True)] == contents


def test_the_next_blocks_are_read_while_this_one_is_in_use_and_leave_it_alone(table, monkeypatch):
    path, blocks, contents = table
    done, preadv = {offset: threading.Event() for offset in blocks["offset"]}, os.preadv

    def read_and_tell(file, buffers, offset):
        size = preadv(file, buffers, offset)
        done[offset].set()
        return size

    monkeypatch.setattr(os, "preadv", read_and_tell)
    for number, data in enumerate(read_blocks(path, blocks, direct=False)):
        assert all(done[offset].wait(30) for offset in blocks["offset"][number + 1 : number + 3])
        assert data.tobytes() == contents[number]
