"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]

UNBOUNDED = 1e12  # stands for an infinite capacity, in formulas and files that cannot hold one
