"""Building an index folder. It appears whole or not at all, and is never changed afterwards."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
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
from kinseek.core.database.shard import Shard
from kinseek.core.database.targets import Database
from kinseek.core.errors import InputError
from kinseek.core.methods.options import Options
from kinseek.core.methods.registry import DEFAULT_METHOD, load_method, parse_index
from kinseek.core.sequences.batch import Batch
from kinseek.core.sequences.masking import mask_low_complexity
from kinseek.core.sequences.packing import Packed, pack_letters
from kinseek.core.threads import Threads, cut

_MASKED_AT_ONCE = 1_000_000  # residues


def build_database(
    batches: Iterable[Batch],
    folder: Path,
    *,
    methods: Sequence[str] = (),
    shard_residues: int = DEFAULT_SHARD_RESIDUES,
    base: Database | None = None,
    threads: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Database:
    """Index `batches` as the new `folder`, after the shards of `base`.

    `methods` are as `parse_index` takes them. They add to those of `base`, and replace one that has
    other options; with neither, the default method is indexed. With `base`, `batches` may be empty.
    `progress` gets the residues done since its last call, and may raise to abandon the build.
    """
    if not 0 < shard_residues <= MAX_SHARD_RESIDUES:
        raise InputError(f"A shard holds from 1 to {MAX_SHARD_RESIDUES:,} residues, not {shard_residues:,}.")
    report = progress or (lambda _: None)
    inherited = {name: base.shards[0].index_options(name) for name in base.manifest.methods} if base else {}
    indexed = inherited | dict(map(parse_index, methods if methods or base else [DEFAULT_METHOD]))
    changed = {name: options for name, options in indexed.items() if options != inherited.get(name)}
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:12]}.partial")
    draft.mkdir(parents=True)
    try:
        records = []
        with Threads(threads, lambda: report(0)) as pool:
            for shard in base.shards if base else ():
                records.append(_inherit_shard(shard, draft / shard.record.name, changed, pool))
                report(shard.record.residues if changed else 0)
            for batch in _shard_batches(batches, shard_residues):
                records.append(_write_shard(batch, draft / f"shard-{len(records):05}", indexed, pool))
                report(records[-1].residues)
        if not records:
            raise InputError("There are no sequences to index.")
        Manifest({name: options.model_dump(mode="json") for name, options in indexed.items()}, records).write(
            draft
        )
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


def _write_shard(batch: Batch, folder: Path, methods: dict[str, Options], threads: Threads) -> ShardRecord:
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
    return _add_indexes(
        ShardRecord(folder.name, len(batch), batch.letters, {}), packed, folder, methods, threads
    )


def _inherit_shard(shard: Shard, folder: Path, methods: dict[str, Options], threads: Threads) -> ShardRecord:
    shard.verify()
    kept = {name: file for name, file in shard.record.files.items() if name.partition("/")[0] not in methods}
    for name in kept:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _link_or_copy(shard.folder / name, folder / name)
    record = _add_indexes(replace(shard.record, files=kept), shard.packed, folder, methods, threads)
    shard.release()
    return record


def _add_indexes(
    record: ShardRecord, packed: Packed, folder: Path, methods: dict[str, Options], threads: Threads
) -> ShardRecord:
    """Build the methods' indexes, and enter into the record every file that it lacks."""
    for name, options in methods.items():
        (folder / name).mkdir()
        load_method(name).build_index(packed, folder / name, options, threads)
    present = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    names = sorted(present - record.files.keys())
    sealed = threads.map(_seal, [folder / name for name in names])
    return replace(record, files=record.files | dict(zip(names, sealed, strict=True)))


def _seal(path: Path) -> FileRecord:
    _flush(path)
    return FileRecord.of(path)


def _link_or_copy(source: Path, destination: Path) -> None:
    try:
        os.link(source, destination)
    except OSError:  # another file system, or one without hard links
        shutil.copyfile(source, destination)
        _flush(destination)


def _flush(*paths: Path) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
