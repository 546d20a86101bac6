"""Points and lines out, for GIS programs and web maps."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike
from ..._checks import FloatArray
from ..._errors import InputError, argument, warn
from .._text.write import table_rows, write_text

_LONGITUDE_LATITUDE = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
#: 10⁻⁸ degrees is about a millimetre on the ground.
_DEGREE_DIGITS, _METRE_DIGITS = 8, 3


def write_geojson(
    path: PathLike,
    places: Iterable[ArrayLike],
    properties: Mapping[str, ArrayLike] | None = None,
    *,
    crs: str | None = None,
) -> None:
    """Write points or lines, with a row of properties for each, as GeoJSON.

    The format holds WGS 84 longitudes and latitudes, so positions are converted to these.

    Parameters
    ----------
    path : str or path
        The file. Its folder is made if need be.
    places : sequence of array
        Each is a point, (x, y), or a line, (k, 2). An (n, 2) array is thus n points. A third
        coordinate is an elevation in m, and is kept as it is.
    properties : dict of str to array, optional
        From name to a column of numbers or labels, with one value for each place or one for all.
        NaN becomes null.
    crs : str, optional
        The coordinate system of the places, such as ``"EPSG:32648"``.

    Warns
    -----
    UserWarning
        Without a ``crs``. The positions are then written as they are, and marked as having none.

    References
    ----------
    Butler et al. (2016), The GeoJSON format, doi:10.17487/RFC7946.
    """
    shapes = [np.asarray(place, float) for place in places]
    if any(s.shape[-1:] not in ((2,), (3,)) or s.ndim > 2 or len(s) < 2 for s in shapes) or (
        len({shape.shape[-1] for shape in shapes}) > 1
    ):
        raise InputError(
            f"{argument('places')} must be points (x, y) or lines of two or more such points, "
            "all with an elevation or none"
        )
    columns = dict(properties or {})
    for name, column in columns.items():
        if np.ndim(column):
            _checks.one_each(f"properties[{name!r}]", np.asarray(column), len(shapes), "place")
    if crs is None:
        warn(f"{path} is in local coordinates, which no map can place: give {argument('crs')}")
    features = []
    if shapes:
        corners = iter(_positions(_checks.finite("places", np.vstack(shapes)), crs))
        rows = table_rows(columns | {"": np.arange(len(shapes))})
        for shape, row in zip(shapes, rows, strict=True):
            if shape.ndim == 1:
                geometry = {"type": "Point", "coordinates": next(corners)}
            else:
                geometry = {"type": "LineString", "coordinates": [next(corners) for _ in shape]}
            values = dict(zip(columns, map(_json_value, row), strict=False))
            features.append({"type": "Feature", "geometry": geometry, "properties": values})
    system = None if crs is None else _LONGITUDE_LATITUDE
    write_text(path, json.dumps({"type": "FeatureCollection", "crs": system, "features": features}))


def _positions(points: FloatArray, crs: str | None) -> list[Any]:
    if crs is None:
        return points.round(_METRE_DIGITS).tolist()
    import pyproj  # Slow to load, and seldom needed.

    try:
        projection = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{argument('crs')} must be a coordinate system such as 'EPSG:32648', not {crs!r}"
        ) from None
    degrees = np.column_stack(projection.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    if not (np.abs(degrees) <= (180, 90)).all():
        raise InputError(f"the positions lie outside {crs}: check {argument('crs')}")
    return np.hstack([degrees.round(_DEGREE_DIGITS), points[:, 2:].round(_METRE_DIGITS)]).tolist()


def _json_value(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
