"""Uploads that can be sent again, and downloads that appear whole."""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Protocol

from kinseek.client.errors import ClientError

Content = str | bytes | os.PathLike[str] | IO[bytes] | IO[str]
Progress = Callable[[int, int], object]

_BLOCK = 1 << 20
_FILE_NAME = re.compile(r"[^>@;#\n][^\n]*(\.[a-z0-9]+|/[^\n]*)")


class Writable(Protocol):
    def write(self, block: bytes, /) -> object: ...


class Upload(io.RawIOBase):
    """A file as httpx reads it at each attempt: from its start, and to the length that it first had."""

    def __init__(self, file: IO[bytes], on_read: Callable[[], None]) -> None:
        self.size = file.seek(0, os.SEEK_END)
        self._file = file
        self._on_read = on_read
        file.seek(0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return (
            self._file.seek(self.size + offset) if whence == os.SEEK_END else self._file.seek(offset, whence)
        )

    def read(self, size: int = -1) -> bytes:
        left = self.size - self.tell()
        block = self._file.read(left if size < 0 else min(size, left))
        if left and not block:
            raise ClientError("The file shrank while it was being sent. Send it when it is complete.")
        self._on_read()
        return block


@contextmanager
def open_uploads(contents: dict[str, Content], progress: Progress | None) -> Iterator[dict[str, Upload]]:
    uploads: dict[str, Upload] = {}

    def report() -> None:
        if progress:
            progress(sum(one.tell() for one in uploads.values()), sum(one.size for one in uploads.values()))

    with ExitStack() as stack:
        for name, content in contents.items():
            uploads[name] = Upload(_open_seekable(content, stack), report)
        yield uploads


def _open_seekable(content: Content, stack: ExitStack) -> IO[bytes]:
    if isinstance(content, str):
        # Text is never opened, as it may be a stranger's. But `reads.fa` would pass for a peptide.
        if len(content) < 4096 and (_FILE_NAME.fullmatch(content) or os.path.isfile(content)):  # noqa: PTH113
            raise ValueError(f"A str is sent as sequences. For the file, pass Path({content!r}).")
        return io.BytesIO(content.encode())
    if isinstance(content, bytes):
        return io.BytesIO(content)
    if isinstance(content, os.PathLike):
        path = Path(content)
        content = stack.enter_context(path.open("rb"))
        if path.is_file():
            return content
    copy = stack.enter_context(tempfile.TemporaryFile(prefix="kinseek-"))  # noqa: SIM115
    while block := content.read(_BLOCK):
        copy.write(block.encode() if isinstance(block, str) else block)
    return copy


@contextmanager
def open_destination(destination: str | os.PathLike[str] | Writable) -> Iterator[Writable]:
    """An open file as it is, a device or pipe, or a file that takes its name only when it is complete."""
    if not isinstance(destination, str | os.PathLike):
        yield destination
        return
    given = Path(destination)
    if given.exists() and not given.is_file():
        with given.open("ab") as stream:
            yield stream
        return
    path = given.resolve()
    draft = path.with_name(f".{path.name[:50]}.{os.urandom(6).hex()}.partial")
    try:
        with draft.open("xb") as file:
            yield file
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
