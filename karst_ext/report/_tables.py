"""What the tables of several commands share."""

from typing import Any

from .._checks import FloatArray
from ..ert import Scheme, line_of

#: Columns by their headers.
Table = dict[str, Any]


def map_columns(scheme: Scheme, distances: FloatArray, unit: str = " (m)") -> Table:
    """Where places along a line are on the map, if its electrodes say."""
    if not scheme.is_on_map:
        return {}
    east, north = line_of(scheme).plan(distances[:, None]).round(3).T
    return {f"easting{unit}": east, f"northing{unit}": north}


def crs_column(scheme: Scheme, n_rows: int) -> Table:
    return {"crs": [scheme.crs] * n_rows} if scheme.crs else {}
