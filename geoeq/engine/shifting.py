"""Move trips along swaps by Newton steps, one swap at a time, updating costs at once.

A *row* is a link, or a limit on several links. Between exact evaluations its cost follows its
tangent, which is a multiplication instead of a power.
"""

from typing import Any, NamedTuple

import numpy as np

from geoeq.arrays import FloatArray, IntArray
from geoeq.engine.compiled import inlined, kernel
from geoeq.engine.swaps import Swaps

# The tangent: `moved` is the flow since the last exact evaluation, trusted up to `reach`.
TANGENT = np.dtype([(name, "f8") for name in ("cost", "slope", "moved", "reach")])
# The exact cost: a curve plus max(0, price + stiffness * (flow - max_flow)).
CURVE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("flow", "base", "linear", "scale", "capacity", "power"),
            *("price", "stiffness", "max_flow"),
        )
    ]
)
REACH = 0.05  # of a link's flow
OVERSHOOT = 0.5  # a step is taken back if it leaves this much of the cost difference, reversed


class Moves(NamedTuple):
    """The problem in the swaps' terms: choose each one's trips, between `least` and `most`."""

    links: Swaps
    limits: Swaps  # the same for the rows of limits on several links; empty if there are none
    extra: FloatArray  # the fixed cost of going forward
    least: FloatArray
    most: FloatArray
    trips: FloatArray


@inlined
def _evaluate(tangent: Any, curve: Any) -> None:
    curve.flow = flow = max(curve.flow + tangent.moved, 0.0)
    cost, slope, reach = curve.base + curve.linear * flow, curve.linear, np.inf
    if curve.scale > 0:
        load = max(flow / curve.capacity, 1e-30)
        rate = curve.scale * (load * load * load if curve.power == 4 else load ** (curve.power - 1))
        cost, slope = cost + rate * load, slope + rate * curve.power / curve.capacity
        reach = REACH * flow
    if curve.stiffness > 0:
        price = curve.price + curve.stiffness * (flow - curve.max_flow)
        reach = min(reach, abs(price) / curve.stiffness)  # as far as the kink
        if price > 0:
            cost, slope = cost + price, slope + curve.stiffness
    tangent.cost, tangent.slope, tangent.moved, tangent.reach = cost, slope, 0.0, reach


@inlined
def _measure(swaps: Swaps, swap: int, tangents: Any) -> tuple[float, float]:
    """The cost of sending one trip forward, and how fast it rises."""
    cost = slope = 0.0
    for entry in range(swaps.first[swap], swaps.first[swap + 1]):
        tangent = tangents[swaps.link[entry]]
        cost += swaps.change[entry] * tangent.cost
        slope += swaps.change[entry] ** 2 * tangent.slope
    return cost, slope


@inlined
def _send(swaps: Swaps, swap: int, trips: float, tangents: Any, curves: Any) -> bool:
    """Send trips forward, and say whether a row left its tangent."""
    bent = False
    for entry in range(swaps.first[swap], swaps.first[swap + 1]):
        tangent, change = tangents[swaps.link[entry]], swaps.change[entry] * trips
        tangent.moved += change
        tangent.cost += change * tangent.slope
        if abs(tangent.moved) > tangent.reach:
            _evaluate(tangent, curves[swaps.link[entry]])
            bent = True
    return bent


@kernel
def shift(
    moves: Moves, which: IntArray, tangents: Any, curves: Any, excess: FloatArray, omega: float
) -> float:
    """Balance each of the chosen swaps once, and return their total excess cost beforehand."""
    links, limits, extra, least, most, trips = moves
    shared, total = len(limits.link) > 0, 0.0
    for swap in which:
        low, high, first_cost, tries = least[swap], most[swap], 0.0, 0
        while tries < 12:
            cost, slope = _measure(links, swap, tangents)
            cost += extra[swap]
            if shared:
                price, stiffness = _measure(limits, swap, tangents)
                cost, slope = cost + price, slope + stiffness
            now = trips[swap]
            low, high = (now, high) if cost < 0 else (low, now)
            if tries == 0:
                first_cost, excess[swap] = cost, abs(cost) * (high - low)
                total += excess[swap]
                if not excess[swap] > 0:
                    break
            elif cost / first_cost > -OVERSHOOT:
                break
            target = now - omega * cost / slope
            if tries and not low < target < high:
                target = (low + high) / 2
            trips[swap] = min(max(target, low), high)
            bent = _send(links, swap, trips[swap] - now, tangents, curves)
            if shared:
                bent |= _send(limits, swap, trips[swap] - now, tangents, curves)
            tries = tries + 1 if bent else 12
    return total


@kernel
def evaluate(tangents: Any, curves: Any) -> None:
    """Bring every row's flow up to date and work out its exact cost."""
    for row in range(len(curves)):
        _evaluate(tangents[row], curves[row])
