"""A road network: directed links, their nodes and their turn rules."""

from dataclasses import dataclass

import pandas as pd

from geoeq.model.report import Report


@dataclass(frozen=True)
class About:
    """What messages and outputs need to know about a network's source."""

    label: str = "the network"  # the file's name, for messages
    name_column: str | None = None  # the column of `links` with street names
    own_units: bool = False  # lengths and times are not known to be metres and minutes (TNTP)
    credit: str = ""  # attribution that maps must show
    drive_left: bool | None = None  # None where the source does not tell


@dataclass(frozen=True)
class Turn:
    """A ban or a delay on driving along some links one after another."""

    links: tuple[object, ...]  # two link ids, or more for a restriction via ways
    delay: float  # minutes; infinite for a ban


class Network:
    """Directed links with their costs. Make one with `read_network` or `download_network`."""

    def __init__(
        self,
        links: pd.DataFrame,
        nodes: pd.DataFrame,
        report: Report,
        about: About,
        turns: tuple[Turn, ...] = (),
    ) -> None:
        self.links = links
        self.nodes = nodes
        self.report = report
        self._about = about
        self._turns = turns
