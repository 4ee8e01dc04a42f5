"""The processes that `kinseek serve` starts, restarts and stops."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

_log = logging.getLogger("kinseek.serve")
_PR_SET_PDEATHSIG = 1
_RESTART_SECONDS = 1  # the least time between two starts of one child
_STOP_SECONDS = 20


@dataclass
class Child:
    name: str
    command: Sequence[str | Path]
    is_server: bool = False  # the others need it until they have stopped
    stop_signal: signal.Signals = signal.SIGTERM
    log: Path | None = None
    options: dict[str, Any] = field(default_factory=dict)  # of Popen
    process: "subprocess.Popen[bytes]" = field(init=False)
    started_at: float = field(init=False)

    def start(self) -> None:
        """In a group of its own, so that Ctrl-C reaches only the launcher, which stops all in order."""
        with ExitStack() as stack:
            output = stack.enter_context(self.log.open("ab")) if self.log else None
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,
                preexec_fn=partial(_follow_parent, self.stop_signal) if sys.platform == "linux" else None,
                **self.options,
            )
        self.started_at = time.monotonic()

    def has_ended(self) -> bool:
        return self.process.poll() is not None


class Children:
    def __init__(self) -> None:
        self._children: list[Child] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for servers in (False, True):
            _stop([child for child in self._children if child.is_server == servers])

    def start(self, child: Child) -> Child:
        child.start()
        self._children.append(child)
        return child

    def ended(self) -> list[Child]:
        return [child for child in self._children if child.has_ended()]

    def restart_ended(self) -> None:
        for child in self.ended():
            if time.monotonic() > child.started_at + _RESTART_SECONDS:
                _log.warning("restarting", extra={"child": child.name, "status": child.process.returncode})
                child.start()


def _follow_parent(stop_signal: int) -> None:
    """Have Linux stop this process even if the launcher is killed."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(stop_signal))


def _stop(children: Sequence[Child]) -> None:
    for child in children:
        child.process.send_signal(child.stop_signal)
    deadline = time.monotonic() + _STOP_SECONDS
    for child in children:
        try:
            child.process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(child.process.pid, signal.SIGKILL)
            child.process.wait()
