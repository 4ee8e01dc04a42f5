"""A seed is a position among the packed queries and one in a shard: query << TARGET_BITS | target."""

import numpy as np
from numpy.typing import NDArray

TARGET_BITS = 32
TARGET_MASK = (1 << TARGET_BITS) - 1
Seeds = NDArray[np.int64]
