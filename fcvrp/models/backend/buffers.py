"""Large arrays of zeros that take up memory only as far as they are used, and give it back.

`np.zeros` would clear recycled memory, which the allocator then keeps after the solve.
"""

import math
import mmap

import numpy as np

from fcvrp.arrays import Floats, Integers


def floats(*shape: int) -> Floats:
    """Zeros straight from the system."""
    count = math.prod(shape)
    pages = mmap.mmap(-1, 8 * max(1, count), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, count=count).reshape(shape)


def integers(*shape: int) -> Integers:
    """The same as whole numbers."""
    return floats(*shape).view(np.int64)
