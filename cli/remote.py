"""What the commands that call a service share. The client is imported only when one of them runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from kinseek.cli.console import ProgressBar, warn
from kinseek.cli.files import STANDARD_STREAM
from kinseek.core.errors import InputError, KinseekError

if TYPE_CHECKING:
    from kinseek.client import Client

Key = Annotated[
    str | None,
    typer.Option("--key", metavar="KEY", help="The service's API key. Default: KINSEEK_API_KEY."),
]
RetrySeconds = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help="How long to keep trying a service that is busy or away. Default: 120, or 5 at first contact.",
    ),
]


@contextmanager
def connect(url: str | None, key: str | None, retry_seconds: int | None) -> Iterator["Client"]:
    """A client whose retries show as warnings, and whose errors end the command with the right status."""
    import logging

    from kinseek.client import Client, errors

    class Warnings(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warn([record.getMessage()])

    log, warnings = logging.getLogger("kinseek.client"), Warnings(logging.WARNING)
    log.addHandler(warnings)
    try:
        with Client(url, key=key, retry_seconds=retry_seconds) as client:
            yield client
    except errors.AccessError as error:
        hint = " Here, give it with --key or KINSEEK_API_KEY." if error.status == 401 else ""
        raise KinseekError(f"{error}{hint}") from error
    except (errors.InputError, errors.NotFoundError, errors.ConflictError, ValueError) as error:
        raise InputError(str(error)) from error
    except errors.ClientError as error:
        raise KinseekError(str(error)) from error
    finally:
        log.removeHandler(warnings)


def upload_source(given: Path, bar: ProgressBar) -> Path | IO[bytes]:
    if given == STANDARD_STREAM:
        if sys.stdin.isatty():
            bar.close()  # it would draw over what is typed
        return sys.stdin.buffer
    if given.is_dir():
        raise InputError(f"{given} is a folder. Give a file here.")
    if given.is_file() or not given.exists():  # a pipe must be opened only once
        try:
            given.open("rb").close()
        except OSError as error:
            raise InputError(f"{given}: {error.strerror}.") from error
    return given


def stage_display(bar: ProgressBar) -> Callable[[str, float | None], None]:
    """Shows a stage and the share of it that is done, or None where that is unknown."""
    shown = ""

    def show(stage: str, share: float | None) -> None:
        nonlocal shown
        if stage != shown:
            shown = stage
            bar.begin(stage, None if share is None else 1)
        if share is not None:
            bar.reach(share)

    return show


def upload_stage(sent: int, total: int) -> tuple[str, float | None]:
    return ("Uploading", sent / total) if sent < total else ("Checking", None)
