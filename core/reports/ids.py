"""The ids of a block's queries and targets, as columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinseek.core.database.ids import WIDEST_ID, padded_ids
from kinseek.core.database.targets import Targets
from kinseek.core.reports.cells import Cells
from kinseek.core.sequences.batch import Batch


def query_ids(batch: Batch, queries: NDArray[np.int64]) -> Cells:
    starts = np.flatnonzero(np.diff(queries, prepend=-1))
    headers = map(batch.headers.__getitem__, (queries[starts] - batch.first).tolist())
    ids, counts = [header.split(None, 1)[0] for header in headers], np.diff(starts, append=len(queries))
    if max(map(len, ids)) > WIDEST_ID:
        return [name for name, count in zip(ids, counts.tolist(), strict=True) for _ in range(count)]
    return np.array("\n".join(ids).encode().split(b"\n"), np.bytes_).repeat(counts)


def target_ids(targets: Targets, numbers: NDArray[Any]) -> Cells:
    ids = padded_ids(targets, numbers)
    return targets.ids(numbers) if ids is None else ids
