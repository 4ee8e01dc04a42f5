"""Targets that come with a search, and make no database.

They are kept beside its queries. Its first piece indexes them, under the search's own key, and that index
goes when the search does.
"""

from uuid import UUID

from sqlalchemy.orm import Session

from kinseek.core.errors import LimitError, naming
from kinseek.core.inputs.reader import Survey
from kinseek.core.inputs.targets import NamedFile, TargetType, open_targets
from kinseek.core.sequences.batch import Batch, SequenceType
from kinseek.store import shelves
from kinseek.store.chunks import LINES, pack_lines, unpack_lines
from kinseek.store.connection import Store
from kinseek.store.folder import TARGETS

NAME = "pasted sequences"  # no database's, which has no blank
MOST_BYTES = 30_000_000  # of their letters and headers, which a worker holds in memory

_READ = "SELECT records, targets FROM {shelf} WHERE job_id = %(job)s"


def receive_pasted(store: Store, key: UUID, stated_type: TargetType) -> tuple[Batch, Survey] | None:
    """Those of a submission, if it has any."""
    path = store.folder.attachment(key, TARGETS)
    if not path.exists():
        return None
    files = open_targets(
        [NamedFile(path, TARGETS)],
        store.config,
        stated_type,
        scratch=store.folder.scratch(key),
        pulse=store.folder.check_space,
    )
    found = files.survey()
    headers, sequences, size = list[str](), list[bytes](), 0
    for batch in files.batches():
        size += _size(batch)
        if size > MOST_BYTES:
            with naming(TARGETS):
                raise LimitError(f"A search takes {MOST_BYTES:,} letters here. Make a database of more.")
        headers += batch.headers
        sequences += batch.sequences
    return Batch(found.type, headers, sequences), found


def add_pasted(session: Session, job_id: int, targets: Batch) -> None:
    shelves.place(session, job_id, "target_blocks", _size(targets))
    block = {"format": LINES, "records": len(targets), "targets": pack_lines(targets)}
    shelves.insert(session, job_id, "target_blocks", block)


def read_pasted(session: Session, job_id: int, sequence_type: SequenceType) -> Batch | None:
    for records, packed in shelves.read(session, job_id, "target_blocks", _READ):
        return unpack_lines(packed, sequence_type, records)
    return None


def _size(batch: Batch) -> int:
    return batch.letters + sum(map(len, batch.headers))
