"""Why a problem has no answer, by position. The caller knows the ids and words the message."""

from dataclasses import dataclass

from geoeq.arrays import FloatArray, IntArray


@dataclass
class BadCosts(Exception):
    """A cost function gave these links a time that is no time."""

    links: IntArray
    times: FloatArray
    flows: FloatArray


@dataclass
class NoRoute(Exception):
    """These pairs have trips and no way to make them."""

    pairs: IntArray


@dataclass
class CannotFit(Exception):
    """At these prices the trips must pay more than the limits can collect."""

    prices: FloatArray  # of each limit
    share: float  # at most this share of the demand fits
