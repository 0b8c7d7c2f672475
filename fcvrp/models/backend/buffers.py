"""Large arrays of zeros that take up memory only as far as they are used, and give it back.

`np.zeros` would clear recycled memory, which the allocator then keeps after the solve.
"""

import math
import mmap
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)


def zeros(kind: type[Scalar], *shape: int) -> NDArray[Scalar]:
    """Zeros straight from the system."""
    count = math.prod(shape)
    pages = mmap.mmap(-1, np.dtype(kind).itemsize * max(1, count), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, kind, count).reshape(shape)


floats, integers = partial(zeros, np.float64), partial(zeros, np.int64)
