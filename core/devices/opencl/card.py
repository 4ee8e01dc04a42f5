"""One OpenCL device, and the queues through which threads use it."""

import threading
import warnings
from typing import Any

import numpy as np
import pyopencl as cl
from numpy.typing import DTypeLike, NDArray

from kinseek.core.align.pairs import Sides
from kinseek.core.devices.opencl.finding import Found
from kinseek.core.devices.opencl.program import GROUP, read_source
from kinseek.core.devices.opencl.residents import Residents

QUEUES = 2  # on each card, so that one copies while the other computes
_MOST_WORK_BYTES = 1 << 29  # more would only make launches long
# One for all cards, since warning filters and the names of pyopencl's generated code are global.
_COMPILING = threading.Lock()


class DeviceError(Exception):
    """The step has to be done on the CPU."""


class NoRoomError(DeviceError):
    """The card is sound, and may take other steps."""


class Card:
    """A quarter of its `memory` is for targets, a quarter for queries, and half for its queues' work."""

    def __init__(self, found: Found, memory: int) -> None:
        self.name = f"{found.name} ({found.model})"
        self.device = found.device
        self.target_room = memory // 4
        self.work_room = min(memory // 2 // QUEUES, _MOST_WORK_BYTES)
        self.residents = Residents(memory // 2)
        self.has_failed = False
        self._context: cl.Context | None = None
        self._programs: dict[str, cl.Program] = {}
        self._lock = threading.Lock()

    def context(self) -> cl.Context:
        with self._lock:
            self._context = self._context or cl.Context([self.device])
            return self._context

    def new_kernel(self, program: str, function: str) -> cl.Kernel:
        with _COMPILING:
            if program not in self._programs:
                with warnings.catch_warnings(action="ignore", category=cl.CompilerWarning):
                    self._programs[program] = cl.Program(self.context(), read_source(program)).build()
            return cl.Kernel(self._programs[program], function)


class Queue:
    """For one thread at a time. Its commands run in order, and only `read` waits for them."""

    def __init__(self, card: Card) -> None:
        self.card = card
        self._queue = cl.CommandQueue(card.context())
        self._kernels: dict[str, cl.Kernel] = {}  # its own, since a kernel holds its arguments
        self._launched: list[tuple[cl.Event, object]] = []  # with their arguments, which must outlive them

    def resident(self, array: NDArray[Any]) -> cl.Buffer:
        return self.card.residents.buffer(array, self.upload)

    def scoring(self, sides: Sides) -> tuple[cl.Buffer, cl.Buffer, int, int]:
        """The arguments that kernels declare as SCORING."""
        rows, row_of, _ = sides.profile
        return self.resident(rows), self.resident(row_of), sides.gap_first, sides.gap_extend

    def upload(self, array: NDArray[Any]) -> cl.Buffer:
        if not array.size:
            return self.empty(0, array.dtype)
        self._check_room(array.nbytes)
        flags = cl.mem_flags.READ_ONLY | cl.mem_flags.COPY_HOST_PTR
        return cl.Buffer(self.card.context(), flags, hostbuf=np.ascontiguousarray(array))

    def empty(self, count: int, dtype: DTypeLike) -> cl.Buffer:
        size = max(int(count), 1) * np.dtype(dtype).itemsize
        self._check_room(size)
        return cl.Buffer(self.card.context(), cl.mem_flags.READ_WRITE, size)

    def counter(self) -> cl.Buffer:
        flags = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
        return cl.Buffer(self.card.context(), flags, hostbuf=np.zeros(1, np.int32))

    def launch(self, name: str, items: int, *arguments: cl.Buffer | int, group: int = GROUP) -> None:
        """Run the kernel `program.function` on `items` work-items, rounded up to whole groups."""
        if not items:
            return
        if name not in self._kernels:
            self._kernels[name] = self.card.new_kernel(*name.split("."))
        kernel = self._kernels[name]
        for place, argument in enumerate(arguments):
            kernel.set_arg(place, argument if isinstance(argument, cl.Buffer) else np.int32(argument))
        event = cl.enqueue_nd_range_kernel(self._queue, kernel, (-(-int(items) // group) * group,), (group,))
        self._launched.append((event, arguments))

    def read(self, buffer: cl.Buffer, count: int, dtype: DTypeLike) -> NDArray[Any]:
        """The first `count` items."""
        launched, self._launched = self._launched, []
        for event, _ in launched:
            event.wait()  # raises if the kernel failed, which a copy need not
        array = np.empty(count, dtype)
        if count:
            cl.enqueue_copy(self._queue, array, buffer)
        return array

    def count(self, counter: cl.Buffer) -> int:
        return int(self.read(counter, 1, np.int32)[0])

    def _check_room(self, size: int) -> None:
        if size > min(self.card.residents.room, self.card.device.max_mem_alloc_size):
            raise NoRoomError
