"""How the traffic on the roads sets the time of each bus stretch."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geoeq.arrays import BoolArray, FloatArray
from geoeq.errors import counted, listed
from geoeq.model.geometry import metric_crs
from geoeq.model.network import Network
from geoeq.model.report import Note
from geoeq.problem.transit.matching import Match, match_lines

WELL_MATCHED = 0.9  # a lower share of the kilometres inside the network is worth a look


def shared_with_cars(links: pd.DataFrame) -> BoolArray:
    """Whether a bus on each link sits among the cars."""
    apart = links["closed"].to_numpy(dtype=bool)
    if "bus_lane" in links:
        apart = apart | links["bus_lane"].isin([True]).to_numpy()
    return ~apart


class RoadTimes:
    """The stretches' running times. Whatever is not among cars keeps to the timetable."""

    def __init__(self, stretches: gpd.GeoDataFrame, network: Network, stop_time: float) -> None:
        links = network.links
        match = _match(stretches, network)
        mixed = shared_with_cars(links).astype(float)
        self._driven = csr_array(match.driven.multiply(mixed))
        self._driven.eliminate_zeros()
        self.matched = np.minimum(match.covered.sum(axis=1), 1)  # share of each stretch's length
        in_traffic = np.minimum(match.covered @ mixed, 1)
        self._timetable = stretches["run"].to_numpy()
        stop = np.maximum(stop_time - stretches["dwell"].to_numpy(), 0)
        self._fixed = in_traffic * stop + (1 - in_traffic) * self._timetable
        self.notes = _notes(stretches, self.matched, in_traffic, match.outside)

    def run(self, link_time: FloatArray) -> FloatArray:
        """Minutes from leaving each stretch's start to reaching its end."""
        return np.maximum(self._timetable, self._driven @ link_time + self._fixed)


def _match(stretches: gpd.GeoDataFrame, network: Network) -> Match:
    links = network.links
    crs = metric_crs(links) if isinstance(links, gpd.GeoDataFrame) else None
    if crs is None:
        nothing = csr_array((len(stretches), len(links)))
        return Match(nothing, nothing, np.zeros(len(stretches)))
    roads = links.geometry.to_crs(crs).to_numpy()
    ends = [network.nodes.index.get_indexer(links[end]) for end in "uv"]
    return match_lines(
        stretches.to_crs(crs),
        np.where((links["road_class"] == "connector").to_numpy(), None, roads),
        *ends,
    )


def _notes(
    stretches: gpd.GeoDataFrame, matched: FloatArray, in_traffic: FloatArray, outside: FloatArray
) -> list[Note]:
    km = stretches["length"].to_numpy() / 1000 * stretches["bus"].to_numpy()
    missed = km * np.maximum(1 - matched - outside, 0)
    on, off, beyond = km @ matched, missed.sum(), km @ outside
    share = on / (on + off) if on else 0.0
    apart = km @ (matched - in_traffic)
    by_line = pd.Series(missed).groupby(stretches["line"].to_numpy()).sum()
    worst = by_line[by_line > 0.05].sort_values(ascending=False, kind="stable")
    named = listed(f"{line} ({length:,.1f} km)" for line, length in worst.items())
    kept = "There buses keep to the timetable, whatever the traffic."
    return [
        Note(
            "bus_km_matched",
            "read",
            round(on),
            f"{share:.1%} of the bus kilometres inside the road network were matched to roads "
            f"({on:,.0f} km).",
        ),
        Note(
            "bus_km_unmatched",
            "check" if share < WELL_MATCHED else "left out",
            max(round(off), 1) if len(worst) else 0,
            f"{off:,.1f} km of {counted(len(worst), 'bus line')} follow no road of the network: "
            f"{named}. {kept}",
        ),
        Note(
            "bus_km_outside",
            "left out" if on else "check",
            round(beyond),
            f"{beyond:,.0f} km of bus lines lie outside the road network. {kept}",
        ),
        Note(
            "bus_km_apart",
            "read",
            round(apart),
            f"{apart:,.0f} km of bus lines run in bus lanes or on roads closed to cars. {kept}",
        ),
    ]
