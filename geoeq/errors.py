"""The errors and warnings that geoeq raises, and the phrases that they share."""

import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from types import FrameType
from typing import Any


class GeoeqError(Exception):
    """Base of every error that geoeq raises on purpose."""


class InputError(GeoeqError, ValueError):
    """An input is missing, malformed or ambiguous. The message names the place and the cure."""


class InfeasibleError(GeoeqError):
    """The demand provably cannot fit within the hard limits.

    Attributes
    ----------
    links : list
        Ids of the links that form the bottleneck.
    share : float
        At most this share of the demand fits, were every pair scaled alike.
    """

    def __init__(self, message: str, links: Iterable[Any] = (), share: float = 0.0) -> None:
        super().__init__(message)
        self.links = list(links)
        self.share = share


class GeoeqWarning(UserWarning):
    """Base of every warning that geoeq gives."""


class ConvergenceWarning(GeoeqWarning):
    """A run stopped before the certificate reached the gap that was asked for."""


def warn(message: str, category: type[GeoeqWarning] = GeoeqWarning) -> None:
    """Warn, pointing at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(values: Iterable[Any], most: int = 5) -> str:
    """The first few values for a message: ``412, 413, 900, ...``."""
    first = [str(value) for value in islice(values, most + 1)]
    return ", ".join([*first[:most], "..."] if len(first) > most else first)


def counted(count: int, noun: str) -> str:
    """``1 zone``, ``1,250 zones``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
