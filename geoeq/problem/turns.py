"""Turn bans and delays as extra nodes, at only the junctions that have them.

A copy of a node stands for having just driven the first links of some rule. It keeps every way
out but the banned ones. With rules via ways, the copies form an Aho-Corasick automaton.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from geoeq.arrays import IntArray
from geoeq.model.connectors import neighbour_counts

Rules = dict[tuple[int, ...], float]  # arcs in driving order -> minutes; infinite for a ban


@dataclass
class Expansion:
    """The arcs of the copies, and the new heads of the arcs that lead to one."""

    head: IntArray
    copied: list[int] = field(default_factory=list)  # for each new node, the node that it is at
    arcs: list[tuple[int, int, int]] = field(default_factory=list)  # tail, head, link
    delays: list[float] = field(default_factory=list)  # the minutes of each new link


def without_dodges(rules: Rules, tail: IntArray, head: IntArray, nodes: int) -> Rules:
    """The rules, and a ban on each U-turn in the middle of a road that leaves a ruled junction."""
    leaving, mid_road = _leaving(tail), neighbour_counts(tail, head, nodes) == 2
    junctions = {int(head[link]) for links in rules for link in links[:-1]}
    waiting = [link for node in sorted(junctions) for link in leaving[node]]
    rules, seen = dict(rules), set(waiting)
    while waiting:
        link = waiting.pop()
        for onward in leaving[head[link]] if mid_road[head[link]] else ():
            if head[onward] == tail[link]:
                rules.setdefault((link, onward), np.inf)
            elif onward not in seen:
                seen.add(onward)
                waiting.append(onward)
    return rules


def expand(
    rules: Rules, tail: IntArray, head: IntArray, link: IntArray, nodes: int, links: int
) -> Expansion:
    """Apply the rules to a graph that has one arc for each link that they name."""
    beginnings = sorted({rule[:size] for rule in rules for size in range(1, len(rule))})
    state = {driven: nodes + number for number, driven in enumerate(beginnings)}
    done = Expansion(head.copy(), [int(head[driven[-1]]) for driven in beginnings])
    leaving = _leaving(tail)
    for driven, node in state.items():
        if len(driven) == 1:
            done.head[driven[0]] = node
        at = int(head[driven[-1]])
        for arc in leaving[at]:
            endings = list(_endings((*driven, arc)))
            delay = sum(rules.get(ending, 0.0) for ending in endings)
            if delay == np.inf:
                continue
            start = node
            if delay > 0:
                start = nodes + len(done.copied)
                done.arcs.append((node, start, links + len(done.delays)))
                done.copied.append(at)
                done.delays.append(delay)
            end = next((state[ending] for ending in endings if ending in state), head[arc])
            done.arcs.append((start, int(end), int(link[arc])))
    return done


def _endings(driven: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Longest first."""
    return (driven[start:] for start in range(len(driven)))


def _leaving(tail: IntArray) -> dict[int, list[int]]:
    leaving = defaultdict(list)
    for arc, node in enumerate(tail.tolist()):
        leaving[node].append(arc)
    return leaving
