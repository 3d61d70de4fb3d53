"""What the studies share in showing their findings."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoeq.errors import warn
from geoeq.model.report import Note
from geoeq.outputs.files import write
from geoeq.outputs.sheet import Sheet

if TYPE_CHECKING:
    import folium


class Shown:
    """Findings by link that can be mapped and saved."""

    _sheet: Sheet

    def explore(self, **options: Any) -> "folium.Map":
        """An interactive map. The options are those of `Result.explore`."""
        from geoeq.outputs.map import explore  # folium takes long to import

        return explore(self._sheet, **options)

    def to_file(self, path: str | os.PathLike[str], *, format: str | None = None) -> list[Path]:
        """Save in the format that the path's ending names, as `Result.to_file` does."""
        return write(self._sheet, path, format=format)


def bare(sheet: Sheet) -> pd.DataFrame:
    """What tells the links apart: their nodes, names, classes and lines."""
    links = sheet.links
    wanted = ["u", "v", "key", "road_class", "length", getattr(links, "active_geometry_name", None)]
    names = "" if sheet.names is None else sheet.names.to_numpy()
    return links[[name for name in wanted if name in links]].assign(name=names)


def warn_of(notes: Iterable[Note], *keys: str) -> None:
    """Warn of the notes that change the answer too much to wait in a report."""
    for note in notes:
        if note.count and note.key in keys:
            warn(note.text)
