"""The exact line search that Frank-Wolfe, the circuits and the penalty method share."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from geoeq.arrays import FloatArray


def least_along(rate: Callable[[float], float]) -> float:
    """The step in [0, 1] that minimises a convex function, given its derivative."""
    rate = lru_cache(maxsize=2)(rate)  # Brent's method asks for both ends again
    if rate(0.0) >= 0:
        return 0.0
    if rate(1.0) <= 0:
        return 1.0
    return float(brentq(rate, 0.0, 1.0, xtol=1e-15, rtol=1e-6, disp=False))


def least_beckmann(
    cost: Callable[[FloatArray], FloatArray], flow: FloatArray, change: FloatArray
) -> float:
    """The step in [0, 1] along a change of link flows that minimises the integral of `cost`."""
    return least_along(lambda step: float(np.sum(change * cost(flow + step * change))))
