"""Messages and progress bars, all on standard error."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], source: str | None = None) -> None:
    for warning in warnings:
        say(f"Warning: {source}: {warning}" if source else f"Warning: {warning}")


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def describe_os_error(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}." if error.filename else f"{cause}."


class ProgressBar:
    """One line that shows the current stage. Without a terminal it does nothing, and rich is not imported."""

    def __init__(self, *, quiet: bool) -> None:
        self._display = _rich_progress() if not quiet and sys.stderr.isatty() else None

    def __enter__(self) -> Self:
        if self._display:
            self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._display:
            self._display.stop()
            self._display = None

    def begin(self, stage: str, total: float | None = None) -> None:
        if self._display:
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(stage, total=total)

    def advance(self, amount: float) -> None:
        if self._display:
            self._display.advance(self._display.task_ids[0], amount)

    def reach(self, done: float) -> None:
        if self._display:
            self._display.update(self._display.task_ids[0], completed=done)


def _rich_progress() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
