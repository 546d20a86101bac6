"""An interpretation's holes, rockhead and detection limits as tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._atomic import PathLike
from .._checks import FloatArray
from .._errors import InputError
from ..interpretation import Interpretation, elevations_of, stations_of
from ._site import Candidate, Found, by_name, candidates, smallest_caves
from ._tables import Table, crs_column, map_columns

#: A body's measures, each with its unit in a table and the factor to that from SI.
_MEASURES = dict.fromkeys(("roof", "floor", "width"), ("m", 1.0)) | {
    "resistivity": ("ohm m", 1.0),
    "phase": ("mrad", 1e3),
}
_OF_LINES = {"distance": ("m", 1.0), "dip": ("deg", 180 / np.pi)}
_OF_AREAS = dict.fromkeys(("x", "y", "length"), ("m", 1.0))
_ENDINGS = ("", " low", " high")


def write_holes(path: PathLike, found: Found) -> None:
    """Write the proposed holes for a driller or a GIS, the likeliest first.

    Each has its probability, its position, the depth to drill to, and the body's measures with
    their 95% intervals. Without any hole the file is still written, so that it replaces an old one.

    Parameters
    ----------
    path : str or pathlib.Path
        A name that ends in ``.geojson`` gives points in longitude and latitude. Any other gives a
        table, as `karst_ext.io.write_table` does.
    found : karst_ext.interpretation.Interpretation, or a dict of them
        One line or area, or several by name.

    Raises
    ------
    ValueError
        For GeoJSON, unless all the electrodes are in one known coordinate system.
    """
    lines = by_name(found)
    holes = [one for one in candidates(lines) if one.is_proposed]
    table = _table(lines, holes)
    if Path(path).suffix.lower() not in (".geojson", ".json"):
        io.write_table(path, table)
        return
    crs, *others = {one.scheme.crs for one in lines.values()}
    if others or crs is None:
        raise InputError(
            "GeoJSON needs all the electrodes in one coordinate system: read them with crs=, or "
            "write the holes as CSV"
        )
    io.write_geojson(path, [(hole.body.x, hole.body.y) for hole in holes], table, crs=crs)


def candidate_table(found: Found) -> Table:
    """A row for each body, whether it is proposed, less likely, or known from a log."""
    lines = by_name(found)
    every = candidates(lines)
    return _table(lines, every) | {
        "proposed": [int(one.is_proposed) for one in every],
        "known from": [one.body.source for one in every],
    }


def rockhead_table(found: Interpretation) -> Table:
    """Depth to rock under a line's electrodes and between, or over an area, with 95% intervals."""
    places = stations_of(found)
    return _positions(found, places) | _depths_to_rock(found, places)


def smallest_cave_table(found: Interpretation) -> Table:
    """The diameter that would have been found, by depth. A gap means that none would."""
    roofs, *sizes = smallest_caves(found)
    return {"roof (m)": roofs} | {
        f"diameter with {fill} (m)": np.where(np.isinf(size), np.nan, size.round(1))
        for fill, size in zip(("clay or water", "air"), sizes, strict=True)
    }


def _table(lines: dict[str, Interpretation], chosen: Sequence[Candidate]) -> Table:
    """The columns of every line, even of one without a row, so that they are always the same."""
    parts = [_columns(found, []) for found in lines.values()]
    parts += [_columns(one.found, [one]) for one in chosen]
    table: Table = {"line": [one.line for one in chosen]} if any(lines) else {}
    for header in dict.fromkeys(header for part in parts for header in part):
        table[header] = [part.get(header, [None])[0] for part in parts[len(lines) :]]
    return table


def _columns(found: Interpretation, chosen: Sequence[Candidate]) -> Table:
    is_line, bodies = found.scheme.is_line, [one.body for one in chosen]
    places = np.reshape([one.place for one in chosen], (-1,) if is_line else (-1, 2))
    table: dict[str, Any] = {
        "number": [one.number for one in chosen],
        "probability": [round(body.probability, 2) for body in bodies],
        "kind": [body.kind for body in bodies],
        "fill": [body.fill for body in bodies],
        **_positions(found, places),
        "drill to (m)": [int(np.ceil(body.drill_to)) for body in bodies],
        **_depths_to_rock(found, places),
    }
    for name, (unit, factor) in (_MEASURES | (_OF_LINES if is_line else _OF_AREAS)).items():
        rows = [(getattr(body, name), *body.interval(name)) for body in bodies]
        columns = (factor * np.reshape(rows, (-1, 3)).T).round(2)
        table |= {f"{name}{end} ({unit})": own for end, own in zip(_ENDINGS, columns, strict=True)}
    return table


def _depths_to_rock(found: Interpretation, places: FloatArray) -> Table:
    depths = found.depth_to_rock(places), *found.depth_to_rock_interval(places)
    return {
        f"depth to rock{end} (m)": own.round(2) for end, own in zip(_ENDINGS, depths, strict=True)
    }


def _positions(found: Interpretation, places: FloatArray) -> Table:
    """Distance along a line, map coordinates where there are any, and the ground's elevation."""
    scheme = found.scheme
    if scheme.is_line:
        table = {"distance (m)": places.round(2)} | map_columns(scheme, places)
    else:
        table = {"x (m)": places[:, 0].round(2), "y (m)": places[:, 1].round(2)}
    table["elevation (m)"] = elevations_of(found, places).round(2)
    return table | crs_column(scheme, len(places))
