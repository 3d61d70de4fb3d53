"""What `assign` returns."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.sparse import csr_array

from geoeq.arrays import IntArray
from geoeq.errors import counted
from geoeq.model.choice import Logit
from geoeq.model.network import link_names
from geoeq.model.report import Report
from geoeq.outputs.sheet import Sheet
from geoeq.outputs.summary import Summary
from geoeq.results import frames, paths
from geoeq.results.answer import Answer
from geoeq.results.select_link import Selector
from geoeq.results.summary import all_notes, caveats, is_synthetic, summarise

if TYPE_CHECKING:
    import folium
    import networkx as nx
    from matplotlib.axes import Axes


class Result:
    """Where traffic settled. Its tables are made on first use.

    Attributes
    ----------
    converged : bool
        Whether the certificate, worked out from the final flows, meets the gap that was asked for.
    gap : float
        The share of all cost that drivers could save by changing route, with any mismatch of
        prices or choices.
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._selector = Selector(answer)
        self.converged = answer.converged
        self.gap = answer.verdict.gap

    @cached_property
    def links(self) -> pd.DataFrame:
        """The network's links, with the results.

        ``flow`` (car equivalents an hour), ``time`` and ``delay`` (minutes), ``speed`` (km/h),
        ``vc_ratio``, ``max_flow``, ``saturated`` and ``price`` (minutes). Each vehicle class adds
        ``flow_<name>``, in vehicles, and a system optimum adds ``opt_toll``: the minutes of toll
        that would bring it about.
        """
        return frames.link_frame(self._answer)

    @cached_property
    def od(self) -> pd.DataFrame:
        """One row a pair: ``origin``, ``destination``, ``trips``, ``time``, ``cost``, ``unserved``.

        ``time`` is the mean by car, and ``cost`` the least with tolls and prices; in a system
        optimum, with ``opt_toll`` too. A choice adds ``car`` and ``transit``, which sum with
        ``unserved`` to ``trips``; classes add ``vehicle``.
        """
        return frames.od_frame(self._answer)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """One row a zone: ``trips_out``, ``trips_in``, and where they apply ``unserved``,
        ``transit_sh`` (transit's share of the trips out) and ``stay``."""
        return frames.zone_frame(self._answer, self.od)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """One row a limit, by name or link id: ``load``, ``max_flow``, ``price``, ``saturated``."""
        return frames.limit_frame(self._answer)

    @cached_property
    def transit(self) -> pd.DataFrame | None:
        """The ``riders`` and ``time`` on each stretch of each line; None without transit."""
        return frames.transit_frame(self._answer)

    @cached_property
    def history(self) -> pd.DataFrame:
        """One row an iteration, with ``gap`` and ``seconds``. Row 0 is the starting flow."""
        return pd.DataFrame(self._answer.run.history).rename_axis("iteration")

    @cached_property
    def report(self) -> Report:
        """What was read, assumed, mended or left out, in all the inputs and in joining them."""
        return Report(all_notes(self._answer))

    @property
    def objective(self) -> float:
        """Beckmann's sum, or the total cost of a system optimum; NaN where there is none."""
        return self._answer.objective

    @property
    def drop(self) -> float:
        """The most that any pair's costliest used route exceeds its cheapest unsaturated one."""
        return self._answer.drop

    @cached_property
    def choice(self) -> Logit | None:
        """The logit that was used. After calibration, it has the constant that was found."""
        answer = self._answer
        logit, choice = answer.setup.model.logit, answer.setup.problem.choice
        if logit is None or choice is None or logit.transit_share is None:
            return logit
        found = choice.constant(answer.paid[choice.pairs], choice.transit(answer.flow))
        return replace(logit, transit_constant=logit.transit_constant + found, transit_share=None)

    def summary(self) -> Summary:
        """Text with the totals, the worst roads and what was assumed; ``.figures`` is a dict."""
        return summarise(self._answer, self.links, self.od, self.limits)

    def routes(self, origin: Any = None, destination: Any = None) -> pd.DataFrame:
        """The routes in use between two places; leave either out for all.

        One row a route, with its ``links``, ``nodes``, ``flow``, ``time``, ``cost`` and ``length``.
        An equilibrium fixes the flows on links but not on routes, so these are one way to get them.
        """
        return paths.route_frame(self._answer, origin, destination)

    def select_link(self, links: Any, *, od: bool = False) -> pd.DataFrame:
        """Where the trips that use any of some links drive. Each trip counts once.

        The routes are proportional, so they do not depend on the way that the solver took. The
        first call finds them, and later calls reuse them.

        Parameters
        ----------
        links : id, list of ids, rows of `links`, boolean Series, or the name of a boolean column
        od : bool
            Give the trips by pair instead.

        Returns
        -------
        DataFrame
            The links, with those trips as ``flow``, the whole flow as ``all_flow``, and
            ``selected``. With `od`, the rows of `od` that use the links, with their ``trips`` and,
            as ``flow``, how many vehicles do.
        """
        if od:
            return self._selector.by_pair(self.links, links, self.od)
        return self._selector.by_link(self.links, links)

    def skims(self, path: str | Path | None = None, *, vehicle: str | None = None) -> pd.DataFrame:
        """Time, distance and cost along the cheapest route between every two zones.

        Parameters
        ----------
        path : path, optional
            An OMX file to write them to as well.
        vehicle : str, optional
            The vehicle class; by default the first.

        Returns
        -------
        DataFrame
            ``skims["time"]``, ``skims["distance"]`` and ``skims["cost"]`` are square, origins by
            destinations, and infinite where there is no route.
        """
        skims = paths.skim_frame(self._answer, vehicle)
        if path is not None:
            from geoeq.outputs.matrices import write_omx

            matrices = {name: skims[name] for name in ("time", "distance", "cost")}
            write_omx(matrices, path, about="\n".join(caveats(self._answer)))
        return skims

    def explore(
        self,
        measure: str | None = None,
        *,
        title: str | None = None,
        tiles: Any = None,
        drive_left: bool | None = None,
        m: "folium.Map | None" = None,
    ) -> "folium.Map":
        """An interactive map that saves as one file and works offline.

        Parameters
        ----------
        measure : str, optional
            What the colours show first: any column of `links` that holds numbers.
        title : str, optional
            The heading. By default it names the network's file.
        tiles : str, TileProvider or folium.TileLayer, optional
            A background map, which needs the internet.
        drive_left : bool, optional
            The side on which to draw each direction, where the network does not tell.
        m : folium.Map, optional
            A map to draw on.
        """
        from geoeq.outputs.map import explore

        sheet = self._sheet().titled(title)
        return explore(sheet, measure=measure, tiles=tiles, drive_left=drive_left, m=m)

    def plot(
        self, measure: str | None = None, *, title: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """A static map in the links' CRS, with colours by `measure`."""
        from geoeq.outputs.plot import plot

        return plot(self._sheet().titled(title), measure=measure, ax=ax)

    def to_file(
        self, path: str | Path, *, format: str | None = None, title: str | None = None
    ) -> list[Path]:
        """Write the result, and return every file written. A failure leaves old files whole.

        The ending, or `format`, is one of shp, gpkg, geojson, parquet, csv, xlsx, gmns, html,
        png, pdf and svg. `title` heads a map or a picture.
        """
        from geoeq.outputs.files import write

        return write(self._sheet().titled(title), path, format=format)

    def to_graph(self) -> "nx.MultiDiGraph":
        """An osmnx graph whose ``travel_time``, in seconds, is the congested one."""
        from geoeq.outputs.graph import to_graph

        return to_graph(self._sheet())

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        links = counted(len(self._answer.setup.links), "link")
        return f"<Result: {links}, {state} at a gap of {self.gap:.1e}; see .summary() and .links>"

    def _link_shares(self, links: IntArray) -> csr_array:
        """Rows of `od` by the links at these positions: the share of the trips that uses each."""
        return paths.link_shares(self._answer, links)

    def _sheet(self) -> Sheet:
        answer, network = self._answer, self._answer.setup.model.network
        about = network._about
        return Sheet(
            self.links,
            title=about.heading("Traffic"),
            names=link_names(network),
            warnings=caveats(answer),
            converged=self.converged,
            synthetic=is_synthetic(answer),
            summary=str(self.summary()),
            nodes=network.nodes,
            zones=self.zones,
            od=self.od,
            limits=self.limits if len(self.limits) else None,
            transit=self.transit,
            turns=network._turns,
            classes=tuple(frames.class_columns(answer)),
            own_units=about.own_units,
            credit=about.credit,
            drive_left=about.drive_left,
        )
