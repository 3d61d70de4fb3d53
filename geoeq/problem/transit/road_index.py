"""Quick answers about which roads lie near a point."""

from functools import cached_property

import numpy as np
import shapely

from geoeq.arrays import BoolArray, FloatArray, IntArray

# Model networks draw a bend as one straight segment, from which the real road bows away.
BOW = 0.25  # the farthest that it does so, as a share of the segment's length
CELL = 100.0  # metres; the network's area is drawn through one road point in each such square
WIDEST_BLOCK = 2000.0  # metres; a wider space between roads is outside the network


class RoadIndex:
    """Directed links in a metric CRS, cut into straight segments. A link may have no geometry."""

    def __init__(self, roads: np.ndarray, u: IntArray, v: IntArray) -> None:
        self.u, self.v = u.astype(np.int64), v.astype(np.int64)
        self._roads = shapely.STRtree(roads)
        xy, link = shapely.get_coordinates(roads, return_index=True)
        first = np.flatnonzero(link[1:] == link[:-1])
        self._start, self._span, self._link = xy[first], xy[first + 1] - xy[first], link[first]
        self._metres = np.hypot(*self._span.T)
        self.length = np.bincount(self._link, self._metres, len(roads))
        before = np.cumsum(self._metres) - self._metres
        self._before = before - before[np.searchsorted(self._link, self._link)]  # within its link
        bow = BOW * self._metres
        self._segments = shapely.STRtree(_boxes(self._start, self._start + self._span, bow))

    def near(
        self, points: FloatArray, radius: FloatArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Each point and link within the radius, how far along it is (0 to 1), and how far off.

        Beside the middle of a long straight segment the radius is wider, by `BOW`.
        """
        point, segment = self._segments.query(_boxes(points, points, radius))
        offset, span = points[point] - self._start[segment], self._span[segment]
        metres = np.maximum(self._metres[segment], 1e-9)
        along = np.clip((offset * span).sum(axis=1) / metres**2, 0, 1)
        distance = np.hypot(*(offset - along[:, None] * span).T)
        link = self._link[segment]
        bow = 4 * BOW * metres * along * (1 - along)
        close = np.flatnonzero(distance <= radius[point] + bow)
        close = close[np.argsort(distance[close], kind="stable")]
        _, nearest = np.unique(point[close] * len(self.u) + link[close], return_index=True)
        best = close[nearest]
        reached = self._before[segment[best]] + along[best] * metres[best]
        share = np.minimum(reached / np.maximum(self.length[link[best]], 1e-9), 1)
        return point[best], link[best], share, distance[best]

    def around(
        self, start: FloatArray, end: FloatArray, margin: FloatArray
    ) -> tuple[IntArray, IntArray]:
        """Each step, and each link that reaches into the box around it."""
        step, link = self._roads.query(_boxes(start, end, margin))
        return step, link

    def surrounds(self, points: FloatArray, radius: float) -> BoolArray:
        """Whether each point lies between roads or within `radius` of one, not beyond them all."""
        inside = np.zeros(len(points), dtype=bool)
        if len(points):
            inside[self._area.query(shapely.points(points), predicate="intersects")[0]] = True
            point, _, _, distance = self.near(points, np.full(len(points), radius))
            inside[point[distance <= radius]] = True
        return inside

    @cached_property
    def _area(self) -> shapely.STRtree:
        """The triangles between road points that are near each other."""
        xy = shapely.get_coordinates(shapely.segmentize(self._roads.geometries, WIDEST_BLOCK / 4))
        _, kept = np.unique(np.floor(xy / CELL) @ [1, 1j], return_index=True)
        triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(xy[kept])))
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
        longest = np.linalg.norm(np.diff(corners, axis=1), axis=2).max(axis=1)
        return shapely.STRtree(triangles[longest <= WIDEST_BLOCK])


def _boxes(start: FloatArray, end: FloatArray, margin: FloatArray) -> np.ndarray:
    low, high = np.minimum(start, end).T - margin, np.maximum(start, end).T + margin
    return shapely.box(*low, *high)
