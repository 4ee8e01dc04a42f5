"""The queries of a search, kept in PostgreSQL so that they last exactly as long as their hits."""

from sqlalchemy import insert
from sqlalchemy.orm import Session

from kinseek.core.inputs.storage import dump_batch, load_batch
from kinseek.core.sequences.batch import Batch, SequenceType
from kinseek.store import shelves
from kinseek.store.compression import compress, compress_sequences, decompress
from kinseek.store.models import Chunk

# Each format is one zstd frame.
LINES = 1  # all headers (UTF-8), then all sequences, then any qualities
PROFILES = 2  # as core/inputs/storage.py gives them

_ADD = insert(Chunk)
_READ = """
    SELECT first, records, format, queries FROM chunks JOIN {shelf} USING (job_id)
    WHERE job_id = %(job)s AND number = %(number)s AND chunk = number
"""


def add_chunk(session: Session, job_id: int, number: int, batch: Batch) -> None:
    if batch.type == "profile":
        format, packed = PROFILES, compress(dump_batch(batch))
    else:
        format, packed = LINES, pack_lines(batch)
    place = {"job_id": job_id, "number": number, "first": batch.first, "records": len(batch)}
    session.connection().execute(_ADD, place)
    shelves.insert(session, job_id, "query_blocks", {"chunk": number, "format": format, "queries": packed})


def read_chunk(session: Session, job_id: int, number: int, sequence_type: SequenceType) -> Batch | None:
    found = shelves.read(session, job_id, "query_blocks", _READ, number=number)
    if not found:
        return None
    [(first, records, format, packed)] = found
    if format == PROFILES:
        return load_batch(decompress(packed))
    return unpack_lines(packed, sequence_type, records, first)


def pack_lines(batch: Batch) -> bytes:
    lines = ["\n".join(batch.headers).encode(), *batch.sequences, *(batch.qualities or ())]
    return compress_sequences(b"\n".join(lines))


def unpack_lines(packed: bytes, sequence_type: SequenceType, records: int, first: int = 0) -> Batch:
    lines = decompress(packed).split(b"\n")
    headers = list(map(bytes.decode, lines[:records]))
    return Batch(sequence_type, headers, lines[records : 2 * records], lines[2 * records :] or None, first)
