"""What a method is: an index beside each shard, and a way to get seeds from it."""

from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from kinseek.core.database.shard import Shard
from kinseek.core.queries import Queries
from kinseek.core.sequences.packing import Packed
from kinseek.core.threads import Threads

# A seed is a position in `Queries` and one in the shard: query << TARGET_BITS | target.
TARGET_BITS = 32
TARGET_MASK = (1 << TARGET_BITS) - 1
Seeds = NDArray[np.int64]


class Method(Protocol):
    """A module with these functions."""

    def build_index(self, targets: Packed, folder: Path, threads: Threads) -> None:
        """Write the method's files into `folder`, which the shard will know by the method's name."""

    def find_seeds(self, queries: Queries, shard: Shard, threads: Threads) -> list[Seeds]:
        """Seeds in any number of arrays, each sorted. A pair's seeds depend on no other query or target."""
