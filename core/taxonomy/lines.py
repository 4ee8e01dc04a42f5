"""Tables of text, read a block at a time by one pattern that every line must match."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.errors import InputError
from kinseek.core.sequences.parsing.text import line_blocks

TaxonIds = NDArray[np.uint32]

TAXON_ID = rb"(\d{1,10}+)"
LARGEST_ID = (1 << 32) - 1
_LONGEST_LINE = 1 << 22  # bytes; far more than a block of ordinary lines has
_SHOWN = 60


class Layout(NamedTuple):
    row: bytes  # a pattern with groups, for a line without its end
    expected: str  # the same in words


def checked_blocks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Whole lines of UTF-8 that end in a line feed."""
    for block in line_blocks(blocks, _LONGEST_LINE):
        if b"\0" in block or len(block) > _LONGEST_LINE:
            raise InputError("This is not a table of plain text. Unpack it, or save it as text.")
        yield block


def read_columns(blocks: Iterator[bytes], layout: Layout) -> Iterator[list[tuple[bytes, ...]]]:
    """For each of the `checked_blocks`, the pattern's groups as columns. Blank and # lines are skipped."""
    row, lines_before = re.compile(rb"(?m)^(?!#)" + layout.row + rb"\n"), 0
    for block in blocks:
        rows, lines = row.findall(block), block.count(b"\n")
        if len(rows) < lines:
            for number, line in enumerate(block.split(b"\n"), lines_before + 1):
                if not is_skipped(line) and not row.match(line + b"\n"):
                    shown = line[:_SHOWN].decode(errors="replace")
                    raise InputError(f"Line {number:,} should have {layout.expected}, but has {shown!r}.")
        lines_before += lines
        if rows:
            yield list(zip(*rows, strict=True))


def is_skipped(line: bytes) -> bool:
    return line.startswith(b"#") or not line.strip()


def taxon_ids(digits: Sequence[bytes]) -> TaxonIds:
    ids = np.fromstring(b" ".join(digits), np.int64, sep=" ") if digits else np.empty(0, np.int64)
    if ids.max(initial=0) > LARGEST_ID:
        raise InputError(f"The taxon id {ids.max()} is too large: the largest is {LARGEST_ID}.")
    return ids.astype(np.uint32)
