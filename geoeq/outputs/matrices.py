"""Zone-to-zone matrices as an Open Matrix (OMX) file."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from geoeq.errors import InputError
from geoeq.outputs.atomic import Target, staged, writable
from geoeq.outputs.tables import extra


def write_omx(matrices: Mapping[str, pd.DataFrame], path: Target, *, about: str = "") -> Path:
    """Write square frames over the same zones. The ids go in the lookup ``zone``.

    ``about`` becomes the file's attribute of that name: the place for a run's warnings.
    """
    target = writable(path)
    omx = extra("openmatrix", "OMX")
    zones = _zones(matrices, target)
    # HDF5 hides a full disk until the file closes, or for good, so the file is built in memory.
    memory = {"driver": "H5FD_CORE", "driver_core_backing_store": 0}
    with staged(target) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "object name is not a valid Python identifier")
        with omx.open_file(str(draft), "w", **memory) as file:
            for name, matrix in matrices.items():
                file[str(name).replace("/", "_")] = matrix.loc[zones, zones].to_numpy(dtype=float)
            # Not create_mapping, which squeezes ids into 32 bits.
            file.create_array(file.root.lookup, "zone", obj=_lookup(zones))
            file.root._v_attrs["about"] = np.bytes_(about.encode())
            file.flush()
            draft.write_bytes(file.get_file_image())
    return target


def _zones(matrices: Mapping[str, pd.DataFrame], target: Path) -> pd.Index:
    zones = next((matrix.index for matrix in matrices.values()), pd.Index([]))
    if zones.empty:
        raise InputError(f"There is no matrix with any zone to write to {target.name}.")
    for name, matrix in matrices.items():
        if not all(ids.is_unique and set(ids) == set(zones) for ids in matrix.axes):
            raise InputError(
                f"Cannot write '{name}' to {target.name}: every matrix of an OMX file must have "
                "the same zones, once each, as its rows and as its columns."
            )
    return zones


def _lookup(zones: pd.Index) -> np.ndarray:
    ids = zones.infer_objects()
    if ids.dtype.kind in "iu":
        return np.array(ids.tolist())
    return np.array([str(zone).encode() for zone in ids])
