"""Plain FASTA records, for preparing inputs without relying on the code that is measured."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from xopen import xopen


class Record(NamedTuple):
    header: str
    sequence: str

    @property
    def id(self) -> str:
        return self.header.split(maxsplit=1)[0]


def read_fasta(path: Path) -> Iterator[Record]:
    """The records of a well-formed file, which may be compressed."""
    header, lines = None, list[str]()
    with xopen(path, "rt", threads=0) as file:
        for line in file:
            if line.startswith(">"):
                if header is not None:
                    yield Record(header, "".join(lines))
                header, lines = line[1:].strip(), []
            else:
                lines.append(line.strip())
    if header is not None:
        yield Record(header, "".join(lines))


def write_fasta(path: Path, records: Iterable[Record], *, width: int | None = None) -> None:
    """Write each sequence on one line, or on lines of `width` letters."""
    with path.open("w") as file:
        for header, sequence in records:
            if width:
                sequence = "\n".join(sequence[at : at + width] for at in range(0, len(sequence), width))
            file.write(f">{header}\n{sequence}\n")
