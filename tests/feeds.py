"""Small GTFS feeds and road networks, drawn in metres on a plane."""

import zipfile
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

import geoeq
from geoeq.problem.transit.supply import transit_supply

PLANE = "+proj=tmerc +lon_0=10 +lat_0=50 +datum=WGS84"
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
MONDAY = "2024-03-04"

_TO_DEGREES = Transformer.from_crs(PLANE, 4326, always_xy=True)


def lat_lon(x, y):
    lon, lat = _TO_DEGREES.transform(x, y)
    return f"{lat:.11f},{lon:.11f}"


def clock(minutes):
    seconds = round(60 * minutes)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def line(name, calls, *, every=10, starts=None, kind=3, shape=None, service="week"):
    """A line whose `calls` are (stop, minutes after the start or None).

    It runs all morning by frequencies.txt, or once from each of `starts`, in minutes of the day.
    """
    return {
        "name": name,
        "calls": list(calls.items()) if isinstance(calls, dict) else calls,
        "every": every,
        "starts": starts,
        "kind": kind,
        "shape": shape,
        "service": service,
    }


def feed_files(stops, lines):
    """The text of each file of a feed that runs on the weekdays of 2024."""
    files = {
        "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station\n",
        "routes": "route_id,route_short_name,route_type\n",
        "trips": "route_id,service_id,trip_id,shape_id\n",
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n",
        "frequencies": "trip_id,start_time,end_time,headway_secs\n",
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n",
        "calendar": WEEK + "week,1,1,1,1,1,0,0,20240101,20241231\n",
    }
    for stop, place in stops.items():
        files["stops"] += f"{stop},Stop {stop},{lat_lon(*place)},\n"
    for one in lines:
        name = one["name"]
        files["routes"] += f"{name},{name},{one['kind']}\n"
        for order, point in enumerate(one["shape"] or []):
            files["shapes"] += f"{name},{lat_lon(*point)},{order}\n"
        if one["starts"] is None:
            files["frequencies"] += f"{name}-0,05:00:00,11:00:00,{60 * one['every']}\n"
        for number, start in enumerate(one["starts"] or [0]):
            trip = f"{name}-{number}"
            files["trips"] += f"{name},{one['service']},{trip},{name if one['shape'] else ''}\n"
            for order, (stop, after) in enumerate(one["calls"]):
                time = "" if after is None else clock(start + after)
                files["stop_times"] += f"{trip},{time},{time},{stop},{5 * order}\n"
    return files


def write_feed(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{folder}{name}.txt", text)
    return path


def roads(nodes, links, **columns):
    """A network of straight one-way links between nodes at (x, y), a minute a kilometre."""
    lines = [shapely.LineString([nodes[u], nodes[v]]) for u, v in links]
    frame = gpd.GeoDataFrame(pd.DataFrame(links, columns=["u", "v"]), geometry=lines, crs=PLANE)
    return geoeq.read_network(frame.assign(free_time=frame.length / 1000, capacity=900, **columns))


def two_way(links):
    return [*links, *((v, u) for u, v in links)]


@cache
def _no_roads():
    return geoeq.read_network(pd.DataFrame({"u": [1], "v": [2], "free_time": 1, "capacity": 900}))


class Town:
    """Transit between all pairs of zones at (x, y). By default no road slows it."""

    def __init__(self, transit, zones, network=None, access_weight=1.5):
        network = network or _no_roads()
        points = gpd.GeoSeries(shapely.points(zones), crs=PLANE)
        self.size, self.free = len(zones), network.links["free_time"].to_numpy()
        pairs = np.divmod(np.arange(self.size**2), self.size)
        self.supply = transit_supply(
            transit, network, pd.RangeIndex(self.size), points, *pairs, access_weight
        )
        self.notes = {note.key: note for note in self.supply.notes if note.count}

    def times(self, link_time=None, threads=1):
        """Access and ride, indexed by origin, destination and then these two."""
        link_time = self.free if link_time is None else np.array(link_time, dtype=float)
        times = self.supply.times(link_time, self.free, threads)
        return np.stack(times, axis=1).reshape(self.size, self.size, 2)

    def riders(self, trips, link_time=None, threads=1):
        link_time = self.free if link_time is None else np.array(link_time, dtype=float)
        return self.supply.riders(link_time, self.free, np.ravel(trips).astype(float), threads)
