"""The queries of a search, kept in PostgreSQL so that they last exactly as long as their hits."""

import sys

from sqlalchemy import insert, text
from sqlalchemy.orm import Session

from kinseek.core.sequences.batch import Batch, SequenceType
from kinseek.store.models import Chunk

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Format 1: one zstd frame of lines. All headers (UTF-8), then all sequences, then any qualities.
FORMAT = 1

_ADD = insert(Chunk)
_READ = text("SELECT first, records, queries FROM chunks WHERE job_id = :job AND number = :number")


def add_chunk(session: Session, job_id: int, number: int, batch: Batch) -> None:
    lines = ["\n".join(batch.headers).encode(), *batch.sequences, *(batch.qualities or ())]
    packed = zstd.compress(b"\n".join(lines), 1)
    place = {"job_id": job_id, "number": number, "first": batch.first, "records": len(batch)}
    session.connection().execute(_ADD, {**place, "format": FORMAT, "queries": packed})


def read_chunk(session: Session, job_id: int, number: int, sequence_type: SequenceType) -> Batch | None:
    found = session.execute(_READ, {"job": job_id, "number": number}).first()
    if found is None:
        return None
    first, records, packed = found
    lines = zstd.decompress(packed).split(b"\n")
    headers = [header.decode() for header in lines[:records]]
    return Batch(sequence_type, headers, lines[records : 2 * records], lines[2 * records :] or None, first)
