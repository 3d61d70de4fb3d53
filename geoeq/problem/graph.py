"""The network, its connectors and its turn rules as one graph."""

from dataclasses import dataclass, replace

import numpy as np

from geoeq.arrays import BoolArray, FloatArray, IntArray
from geoeq.engine.problem import Graph
from geoeq.errors import InputError
from geoeq.model.connectors import MINUTES_A_METRE
from geoeq.model.network import Network
from geoeq.model.selection import link_positions, named_links
from geoeq.problem.places import Places
from geoeq.problem.turns import Rules, expand, without_dodges


@dataclass(frozen=True)
class Layout:
    """A graph in which closed links still have arcs, and what its parts stand for."""

    graph: Graph
    start: IntArray  # the node where each place's trips start
    end: IntArray  # and end
    anchor: IntArray  # each node's position among the network's nodes, then among the places
    extra_time: FloatArray  # of each link after the network's own
    extra_length: FloatArray
    delays: int = 0  # this many of the last links are turn delays

    def without(self, closed: BoolArray) -> Graph:
        """The graph less the arcs of these links of the network."""
        nodes, tail, head, link = self.graph
        kept = ~np.pad(closed, (0, len(self.extra_time)))[link]
        return Graph(nodes, tail[kept], head[kept], link[kept])


def lay_out(network: Network, places: Places) -> Layout:
    """Split what is closed to through traffic, join the zones, and expand ruled junctions."""
    links, nodes = network.links, network.nodes
    roads, size = len(links), len(nodes)
    u, v = (nodes.index.get_indexer(links[end]) for end in "uv")
    if (loose := (u < 0) | (v < 0)).any():
        raise InputError(
            f"The ends of {named_links(links, loose)} are not in network.nodes. "
            "Add links with network.with_links, not in place."
        )
    rules = _rules(network, u, v)

    # Trips end at a twin of a node that they may not pass, or that has copies for turn rules.
    barred, ruled = ~nodes["through"].to_numpy(bool), np.zeros(size, bool)
    if places.node is not None and rules:
        junctions = v[[link for rule in rules for link in rule[:-1]]]
        ruled[np.intersect1d(places.node, junctions)] = True
    twinned = np.flatnonzero(barred | ruled)
    arrival = np.arange(size)
    arrival[twinned] = size + np.arange(len(twinned))
    anchor = np.append(np.arange(size), twinned)
    arcs = [
        (u, np.where(barred[v], arrival[v], v), np.arange(roads)),
        (np.flatnonzero(ruled), arrival[ruled], np.full(ruled.sum(), roads)),
    ]
    metres = np.zeros(1)  # the first extra link is free; then there is one for each zone

    if (connectors := places.connectors) is not None:
        count, zone, node = len(places.ids), connectors.zone, connectors.node
        start, end = len(anchor) + np.arange(2 * count).reshape(2, count)
        anchor = np.append(anchor, size + np.tile(np.arange(count), 2))
        arcs += [(start[zone], node, roads + 1 + zone), (node, end[zone], roads + 1 + zone)]
        metres = np.append(metres, connectors.metres)
    else:
        start = np.asarray(places.node)
        end = arrival[start]
    tail, head, link = (np.concatenate(part) for part in zip(*arcs, strict=True))
    graph = Graph(len(anchor), tail, head, link)
    layout = Layout(graph, start, end, anchor, metres * MINUTES_A_METRE, metres)
    return _with_rules(layout, rules, roads) if rules else layout


def _with_rules(layout: Layout, rules: Rules, roads: int) -> Layout:
    nodes, tail, head, link = layout.graph
    done = expand(rules, tail, head, link, nodes, roads + len(layout.extra_time))
    tails, heads, links = np.array(done.arcs, np.int64).reshape(-1, 3).T
    arcs = (np.append(tail, tails), np.append(done.head, heads), np.append(link, links))
    return replace(
        layout,
        graph=Graph(nodes + len(done.copied), *arcs),
        anchor=np.append(layout.anchor, layout.anchor[done.copied]),
        extra_time=np.append(layout.extra_time, done.delays),
        extra_length=np.pad(layout.extra_length, (0, len(done.delays))),
        delays=len(done.delays),
    )


def _rules(network: Network, u: IntArray, v: IntArray) -> Rules:
    if not network._turns:
        return {}
    ids = [link for turn in network._turns for link in turn.links]
    rows = iter(link_positions(network.links, ids, "A turn rule").tolist())
    through = network.nodes["through"].to_numpy(bool)
    rules: Rules = {}
    for turn in network._turns:
        driven = tuple(next(rows) for _ in turn.links)
        if through[v[list(driven[:-1])]].all():
            rules[driven] = max(turn.delay, rules.get(driven, 0.0))
    return without_dodges(rules, u, v, len(network.nodes))
