"""Array types, and read-only copies."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def frozen(values: ArrayLike) -> Floats:
    """A read-only copy. A slice would not do: its `base` keeps the rest of the data in reach."""
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy
