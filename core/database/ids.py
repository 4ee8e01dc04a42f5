"""Many targets' ids as text, without a Python object for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinseek.core.database.shard import Shard
from kinseek.core.database.targets import Targets

WIDEST_ID = 128  # bytes; a longer one would widen all the others too much

_WINDOW = 64  # bytes that are read of each header, one for each bit of a number
_BLANK, _TAB, _NEWLINE = b" \t\n"
_FIRST_BYTES = -np.tri(_WINDOW, _WINDOW, -1, np.int8)  # row n is a mask for n bytes


def padded_ids(targets: Targets, numbers: NDArray[Any]) -> NDArray[np.bytes_] | None:
    """`targets.ids(numbers)` in UTF-8, or None if one passes WIDEST_ID. `numbers` is not empty."""
    letters = _beginnings(targets, numbers).view(np.int8).reshape(-1, _WINDOW)
    stops = np.packbits(letters <= _BLANK, bitorder="little").view("<u8")  # bytes beyond ASCII are negative
    lengths = np.bitwise_count(~stops & stops - 1).astype(np.intp) % _WINDOW
    after = letters.take(np.arange(0, letters.size, _WINDOW) + lengths)
    letters &= _FIRST_BYTES.take(lengths, axis=0)
    longest = max(int(lengths.max()), 1)
    ids: NDArray[np.bytes_] = letters[:, :longest].view(f"S{longest}")[:, 0]

    # Those that are long, not ASCII, or at the very end of a file.
    unusual = np.flatnonzero((after != _BLANK) & (after != _TAB) & (after != _NEWLINE))
    if len(unusual):
        others = [id_.encode() for id_ in targets.ids(numbers[unusual])]
        if (longest := max(longest, *map(len, others))) > WIDEST_ID:
            return None
        ids = ids.astype(f"S{longest}")
        ids[unusual] = others
    return ids


def id_lines(targets: Targets, numbers: NDArray[Any]) -> bytes:
    """The same, with newlines between."""
    ids = padded_ids(targets, numbers)
    if ids is None:
        return "\n".join(targets.ids(numbers)).encode()
    lines = np.empty(len(ids), [("id", ids.dtype), ("end", np.uint8)])
    lines["id"], lines["end"] = ids, _NEWLINE
    letters = lines.view(np.uint8)[:-1]
    return bytes(letters[letters != 0])


def _beginnings(targets: Targets, numbers: NDArray[Any]) -> NDArray[np.void]:
    if len(targets.shards) == 1:
        return _beginnings_in(targets.shards[0], numbers)
    beginnings = np.empty(len(numbers), f"V{_WINDOW}")
    places = np.searchsorted(targets.firsts, numbers, "right") - 1
    for place in np.flatnonzero(np.bincount(places)).tolist():
        rows = np.flatnonzero(places == place)
        beginnings[rows] = _beginnings_in(targets.shards[place], numbers[rows] - targets.firsts[place])
    return beginnings


def _beginnings_in(shard: Shard, numbers: NDArray[Any]) -> NDArray[np.void]:
    """The first bytes of each header, or zeros where the file ends too soon."""
    text, starts = shard.array("headers", np.uint8), shard.header_starts.take(numbers)
    last = len(text) - _WINDOW
    if last < 0:
        return np.zeros(len(numbers), f"V{_WINDOW}")
    from_each_byte: NDArray[np.void] = np.ndarray(last + 1, f"V{_WINDOW}", text, strides=1)
    beginnings: NDArray[np.void] = from_each_byte[np.minimum(starts, last)]
    beginnings[starts > last] = bytes(_WINDOW)
    return beginnings
