"""The arguments of `read_network` that reach every reader of links."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from geoeq.model.road_classes import Defaults

TOLERANCE = 0.5  # metres within which the end of a line joins another line's vertex


@dataclass(frozen=True)
class Options:
    """How to read links. `read_network` explains each."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    crs: Any = None
    defaults: Defaults = field(default_factory=dict)
    directed: bool | None = None
    tolerance: float = TOLERANCE
    encoding: str | None = None
    decimal: str | None = None
    declared: Mapping[str, str] = field(default_factory=dict)  # units that the source claims
    verbatim: bool = False  # lengths and times are taken as they stand, whatever the geometry
