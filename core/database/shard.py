"""One shard of an index folder: its sequences and its methods' arrays, memory-mapped."""

import mmap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kinseek.core.database.manifest import FileRecord, ShardRecord
from kinseek.core.database.triplets import Triplets, unpack_codes, unpack_triplets
from kinseek.core.errors import DamagedIndexError
from kinseek.core.methods.options import Options
from kinseek.core.methods.registry import option_model
from kinseek.core.sequences.alphabet import decode
from kinseek.core.sequences.packing import MARGIN, Packed

STREAMED = ".stream"  # the ending of files that a method reads through, and that are never mapped


class Shard:
    def __init__(self, folder: Path, record: ShardRecord, methods: Mapping[str, Mapping[str, Any]]) -> None:
        self.folder = folder
        self.record = record
        self._methods = methods
        self._maps: dict[str, mmap.mmap] = {}
        self._verified: list[tuple[int, int, int]] | None = None

    def index_options(self, method: str) -> Options:
        """The IndexOptions with which a method's index was built."""
        return option_model(method, "IndexOptions").model_validate(self._methods[method])

    def array(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        """The file `name` as a read-only array."""
        if not self.record.files[name].size:
            return np.frombuffer(b"", dtype)
        return np.frombuffer(self._map(name), dtype)

    @property
    def compact(self) -> bool:
        """Whether the residues are kept as triplets, not a byte each."""
        return "triplets" in self.record.files

    @property
    def starts(self) -> NDArray[np.int64]:
        return self.array("starts", np.int64)

    @property
    def triplets(self) -> Triplets:
        return Triplets(self.array("triplets", np.uint16), self.array("mask_edges", np.uint32))

    @property
    def packed(self) -> Packed:
        """All sequences, read-only. A compact shard unpacks them at every call."""
        if not self.compact:
            return Packed(self.array("residues", np.uint8), self.starts)
        residues = unpack_triplets(self.triplets, int(self.starts[-1]) + MARGIN)
        residues.flags.writeable = False
        return Packed(residues, self.starts)

    @property
    def mapped_files(self) -> dict[str, FileRecord]:
        """The files that a search wants in memory."""
        return {name: file for name, file in self.record.files.items() if not name.endswith(STREAMED)}

    def headers(self, numbers: Sequence[int] | NDArray[Any]) -> list[str]:
        text, starts = self._map("headers"), self.array("header_starts", np.uint64)
        spans = zip(starts[numbers].tolist(), starts[1:][numbers].tolist(), strict=True)
        return [text[start : stop - 1].decode() for start, stop in spans]

    def sequence(self, number: int) -> bytes:
        start, following = self.starts[number : number + 2].tolist()
        if self.compact:
            return decode(unpack_codes(self.array("triplets", np.uint16), start, following - 1))
        return decode(self.array("residues", np.uint8)[start : following - 1])

    def release(self) -> None:
        """Take the mapped pages out of this process's memory. They come back when next read."""
        for mapped in list(self._maps.values()):
            mapped.madvise(mmap.MADV_DONTNEED)

    def read_ahead(self) -> None:
        """Ask the system to fetch the shard from disk in the background."""
        for name, file in self.mapped_files.items():
            if file.size:
                self._map(name).madvise(mmap.MADV_WILLNEED)

    def verify(self) -> None:
        """Compare every file with its checksum. Files untouched since the last call are not read again."""
        try:
            states = [(self.folder / name).stat() for name in self.record.files]
            fingerprint = [(state.st_ino, state.st_size, state.st_mtime_ns) for state in states]
            if fingerprint != self._verified:
                self._maps = {}
                for name, expected in self.record.files.items():
                    if FileRecord.of(self.folder / name) != expected:
                        raise self.damaged(f"{name} does not match its checksum")
        except OSError as error:
            raise self.damaged(f"a file cannot be read ({error.strerror})") from error
        self._verified = fingerprint

    def damaged(self, cause: str) -> DamagedIndexError:
        return DamagedIndexError(
            f"The index is damaged: in {self.record.name}, {cause}. "
            "Restore it from a backup, or build it again."
        )

    def _map(self, name: str) -> mmap.mmap:
        if name not in self._maps:
            try:
                with (self.folder / name).open("rb") as file:
                    if file.seek(0, 2) != self.record.files[name].size:
                        raise self.damaged(f"{name} has the wrong size")
                    self._maps[name] = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            except OSError as error:
                raise self.damaged(f"{name} cannot be read ({error.strerror})") from error
        return self._maps[name]
