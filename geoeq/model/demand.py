"""Trips between zones or nodes."""

import pandas as pd

from geoeq.model.report import Report


class Demand:
    """Trips an hour between pairs. Make one with `read_demand` or `gravity`."""

    def __init__(
        self,
        trips: pd.DataFrame,
        zones: pd.DataFrame | None,
        report: Report,
        *,
        label: str = "the demand",
        synthetic: bool = False,
    ) -> None:
        self.trips = trips
        self.zones = zones
        self.report = report
        self._label = label
        self._synthetic = synthetic
