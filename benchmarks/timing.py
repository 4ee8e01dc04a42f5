"""Wall time, CPU time and peak memory of whole processes."""

import json
import mmap
import os
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, NamedTuple, Self

Command = Sequence[str | int | float | Path]

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_WATCH_SECONDS = 0.05
_BLOCK = 1 << 24


class BenchmarkError(Exception):
    """A missing input or program, or a command that failed."""


class Usage(NamedTuple):
    wall: float  # seconds
    cpu: float  # user and system seconds, children included
    memory: int  # peak resident bytes of the largest process, mapped files included
    own_memory: int = 0  # the same without mapped files, as seen twenty times a second


class MemoryWatch:
    """The peak without mapped files: the largest of some processes at the start, and what all have grown.

    Their sum would count again and again what they share from a fork. Where there is no /proc, it is 0.
    """

    def __init__(self, processes: Sequence[int]) -> None:
        self.peak, self._processes, self._over = 0, processes, threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()

    def _watch(self) -> None:
        # The files stay open, since opening them each time would slow down what is measured.
        with ExitStack() as stack:
            files = []
            for process in self._processes:
                with suppress(OSError):
                    files.append(stack.enter_context(Path(f"/proc/{process}/statm").open("rb", buffering=0)))
            first = list(map(_own_memory, files))
            shared = sum(first) - max(first, default=0)
            while not self._over.wait(_WATCH_SECONDS):
                self.peak = max(self.peak, sum(map(max, first, map(_own_memory, files))) - shared)


def _own_memory(statm: IO[bytes]) -> int:
    with suppress(OSError):  # its process has ended
        _, resident, mapped, *_ = map(int, os.pread(statm.fileno(), 200, 0).split())
        return (resident - mapped) * mmap.PAGESIZE
    return 0


def run_timed(commands: Sequence[Command], log: Path, environment: Mapping[str, str] | None = None) -> Usage:
    """Run `commands` one after another, with all that they print going to `log`."""
    usages = []
    with log.open("w") as output:
        for command in commands:
            words = [str(word) for word in command]
            print("$", shlex.join(words), file=output, flush=True)
            # A child's peak memory starts at its parent's, so a small process stands between us and it.
            stopwatch = subprocess.run(
                [sys.executable, "-I", "-S", __file__, *words],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=output,
                env={**os.environ, **(environment or {})},
            )
            if stopwatch.returncode:
                ending = log.read_text(errors="replace")[-1000:]
                raise BenchmarkError(f"{shlex.join(words)} failed. The end of {log}:\n{ending}")
            usages.append(Usage(*json.loads(stopwatch.stdout)))
    walls, cpus, memories, own_memories = zip(Usage(0, 0, 0), *usages, strict=True)
    return Usage(sum(walls), sum(cpus), max(memories), max(own_memories))


def settle(*inputs: Path) -> None:
    """Finish earlier writes, and bring `inputs` (files or folders) into the page cache."""
    os.sync()
    buffer = bytearray(_BLOCK)
    for path in (file for given in inputs for file in files_of(given)):
        with path.open("rb", buffering=0) as file:
            while file.readinto(buffer):
                pass


def files_of(path: Path) -> list[Path]:
    """A file itself, or the regular files under a folder."""
    if path.is_file():
        return [path]
    return [found for found in path.rglob("*") if found.is_file() and not found.is_symlink()]


def _stopwatch(command: list[str]) -> int:
    start = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
    with MemoryWatch([child]) as watch:
        _, status, used = os.wait4(child, 0)
        wall = time.perf_counter() - start
    print(json.dumps(Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss * _RSS_UNIT, watch.peak)))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(_stopwatch(sys.argv[1:]))
