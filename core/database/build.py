"""Building an index folder. It appears whole or not at all, and is never changed afterwards."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from kinseek.core.database.manifest import (
    DEFAULT_SHARD_RESIDUES,
    MANIFEST,
    MAX_SHARD_RESIDUES,
    FileRecord,
    Manifest,
    ShardRecord,
)
from kinseek.core.database.targets import Database
from kinseek.core.errors import InputError
from kinseek.core.methods.registry import load_method
from kinseek.core.sequences.batch import Batch
from kinseek.core.sequences.masking import mask_low_complexity
from kinseek.core.sequences.packing import pack_letters
from kinseek.core.settings import MethodName
from kinseek.core.threads import Threads, cut

_MASKED_AT_ONCE = 1_000_000  # residues


def build_database(
    batches: Iterable[Batch],
    folder: Path,
    *,
    methods: Sequence[MethodName] = ("flank",),
    shard_residues: int = DEFAULT_SHARD_RESIDUES,
    base: Database | None = None,
    threads: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Database:
    """Index `batches` as the new `folder`, after the shards of `base`, whose methods then apply.

    `progress` gets the residues done since its last call, and may raise to abandon the build.
    """
    if not 0 < shard_residues <= MAX_SHARD_RESIDUES:
        raise InputError(f"A shard holds from 1 to {MAX_SHARD_RESIDUES:,} residues, not {shard_residues:,}.")
    report = progress or (lambda _: None)
    indexed = base.manifest.methods if base else {name: {} for name in methods}
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:12]}.partial")
    draft.mkdir(parents=True)
    try:
        records = _link_shards(base, draft) if base else []
        with Threads(threads, lambda: report(0)) as pool:
            for batch in _shard_batches(batches, shard_residues):
                records.append(_write_shard(batch, draft / f"shard-{len(records):05}", indexed, pool))
                report(records[-1].residues)
        if not records:
            raise InputError("There are no sequences to index.")
        Manifest(indexed, records).write(draft)
        _flush(draft / MANIFEST, *(path for path in draft.rglob("*") if path.is_dir()), draft)
        draft.rename(folder)
        _flush(folder.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return Database(folder)


def _shard_batches(batches: Iterable[Batch], shard_residues: int) -> Iterator[Batch]:
    """Regroup records into shards. A sequence is never split, so a longer one is a shard by itself."""
    shard, residues = Batch("protein", [], []), 0
    for batch in batches:
        if batch.type != "protein":
            raise InputError("A database holds proteins, and these sequences are nucleotides.")
        for header, sequence in zip(batch.headers, batch.sequences, strict=True):
            if residues and residues + len(sequence) > shard_residues:
                yield shard
                shard, residues = Batch("protein", [], []), 0
            shard.headers.append(header)
            shard.sequences.append(sequence)
            residues += len(sequence)
    if residues:
        yield shard


def _write_shard(batch: Batch, folder: Path, methods: Iterable[str], threads: Threads) -> ShardRecord:
    folder.mkdir()
    residues, starts = packed = pack_letters(batch.sequences)
    threads.map(
        lambda span: mask_low_complexity(residues, starts[span[0] : span[1] + 1]),
        cut(starts, _MASKED_AT_ONCE),
    )
    headers = [f"{header}\n".encode() for header in batch.headers]
    (folder / "residues").write_bytes(residues.data)
    (folder / "starts").write_bytes(starts.data)
    (folder / "headers").write_bytes(b"".join(headers))
    (folder / "header_starts").write_bytes(np.cumsum([0, *map(len, headers)], dtype=np.uint64).data)
    for name in methods:
        (folder / name).mkdir()
        load_method(name).build_index(packed, folder / name, threads)

    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    files = dict(
        zip((path.relative_to(folder).as_posix() for path in paths), threads.map(_seal, paths), strict=True)
    )
    return ShardRecord(folder.name, len(batch), batch.letters, files)


def _seal(path: Path) -> FileRecord:
    _flush(path)
    return FileRecord.of(path)


def _link_shards(base: Database, folder: Path) -> list[ShardRecord]:
    for shard in base.shards:
        shard.verify()
        shutil.copytree(shard.folder, folder / shard.record.name, copy_function=_link_or_copy)
    return list(base.manifest.shards)


def _link_or_copy(source: str, destination: str) -> None:
    try:
        os.link(source, destination)
    except OSError:  # another file system, or one without hard links
        shutil.copyfile(source, destination)
        _flush(Path(destination))


def _flush(*paths: Path) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
