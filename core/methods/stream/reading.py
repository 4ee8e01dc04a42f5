"""Reading a table file from start to end, the next blocks while this one is merged."""

import errno
import mmap
import os
from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path

import numpy as np
import xxhash
from numpy.typing import NDArray

from kinseek.core.methods.stream.layout import ALIGNMENT

_AHEAD = 2  # reads under way; with one, the disk would idle between them
_LARGE_PAGE = 1 << 21
_DIRECT = getattr(os, "O_DIRECT", 0)


class DamagedBlockError(Exception):
    """A block is cut short, or differs from its checksum."""


def read_blocks(
    path: Path, blocks: NDArray[np.void], *, direct: bool
) -> Generator[NDArray[np.uint8], None, None]:
    """The checked bytes of each of `blocks` (rows of BLOCK), which last until the next is asked for."""
    buffers = _aligned_buffers(_AHEAD + 1, int(blocks["size"].max()))
    with ExitStack() as stack:
        descriptor = _open_direct(path, buffers[0]) if direct else None
        descriptor = os.open(path, os.O_RDONLY) if descriptor is None else descriptor
        stack.callback(os.close, descriptor)
        readers = stack.enter_context(ThreadPoolExecutor(_AHEAD, thread_name_prefix="kinseek-read"))

        def read(index: int) -> NDArray[np.uint8]:
            block = blocks[index]
            data: NDArray[np.uint8] = buffers[index % len(buffers), : block["size"]]
            size = os.preadv(descriptor, [data.data], block["offset"])
            if size != len(data) or xxhash.xxh3_64_intdigest(data.data) != block["xxh3"]:
                raise DamagedBlockError
            return data

        reads = (readers.submit(read, index) for index in range(len(blocks)))
        pending = deque(islice(reads, _AHEAD))
        while pending:
            pending.extend(islice(reads, 1))
            yield pending.popleft().result()


def _aligned_buffers(count: int, size: int) -> NDArray[np.uint8]:
    """On whole large pages if the system has them: a direct read into small ones is several times slower."""
    size += -size % _LARGE_PAGE
    memory = mmap.mmap(-1, count * size + _LARGE_PAGE, mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    raw = np.frombuffer(memory, np.uint8)
    return raw[-raw.ctypes.data % _LARGE_PAGE :][: count * size].reshape(count, size)


def _open_direct(path: Path, buffer: NDArray[np.uint8]) -> int | None:
    """None where the file system refuses O_DIRECT, which some do only at the first read."""
    with ExitStack() as stack:
        try:
            descriptor = os.open(path, os.O_RDONLY | _DIRECT)
            stack.callback(os.close, descriptor)
            os.preadv(descriptor, [buffer[:ALIGNMENT].data], 0)
        except OSError as error:
            if error.errno in (errno.EINVAL, errno.EOPNOTSUPP):
                return None
            raise
        stack.pop_all()
        return descriptor
