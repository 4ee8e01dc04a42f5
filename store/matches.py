"""The raw matches of a `double-match` search, kept as the text of their download."""

from sqlalchemy import delete, exists, func, insert, select
from sqlalchemy.orm import Session

from kinseek.store.compression import compress, decompress
from kinseek.store.errors import ConflictError
from kinseek.store.models import MatchBlock, Piece

# Format 1: one zstd frame of lines.
FORMAT = 1


def add_block(session: Session, job_id: int, chunk: int, lines: bytes) -> None:
    block = {"job_id": job_id, "chunk": chunk, "format": FORMAT, "size": len(lines), "lines": compress(lines)}
    session.execute(insert(MatchBlock), block)


def stored_size(session: Session, job_id: int) -> int:
    """Bytes of text, in finished pieces and in this transaction."""
    return int(session.scalar(select(func.sum(MatchBlock.size)).where(MatchBlock.job_id == job_id)) or 0)


def list_blocks(session: Session, job_id: int) -> list[int]:
    """A finished search's blocks, in order."""
    if not session.scalar(select(exists().where(Piece.job_id == job_id, Piece.kind == "matches"))):
        raise ConflictError(
            "The search kept no raw matches. Submit it with method=double-match and matches=true."
        )
    blocks = select(MatchBlock.id).where(MatchBlock.job_id == job_id)
    return list(session.scalars(blocks.order_by(MatchBlock.chunk, MatchBlock.id)))


def read_block(session: Session, block: int) -> bytes | None:
    frame = session.scalar(select(MatchBlock.lines).where(MatchBlock.id == block))
    return decompress(frame) if frame else None


def delete_blocks(session: Session, job_id: int) -> None:
    session.execute(delete(MatchBlock).where(MatchBlock.job_id == job_id))
