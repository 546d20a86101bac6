"""Read picked horizons from tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike
from ..._errors import keyword
from ...priors import Horizon
from .._text import headers as units
from .._text.headers import LENGTH, PLACE, Vocabulary, compact
from .._text.layout import find_table
from .._text.source import Columns, Source
from .._text.table import Table
from .boreholes import DEPTH, by_position, filled_down

_PICKS: Vocabulary = {
    **PLACE,
    "depth": DEPTH,
    "time": "twtt? twoway(travel)?time traveltime 双程走时 走时 time t 时间",
    "velocity": "velocity vel v 速度 波速",
    "horizon": "horizon(name|id)? layer(name)? (reflector|interface|boundary)(name)? "
    "层位 界面 name label 名称",
}
#: Faster than any seismic wave and slower than any radar wave, in m/s.
_RADAR = 1e6


def read_horizon(
    path: PathLike,
    *,
    velocity: ArrayLike | None = None,
    name: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    **options: Any,
) -> Horizon:
    """Read picks of a boundary: x, perhaps y, and a depth, an elevation z or a two-way time.

    A table without headers is x, z or x, y, z, with z below zero.

    Parameters
    ----------
    path : str or path
        A text file or .xlsx workbook.
    velocity : float or (n,) array, optional
        In m/s, for two-way times, in place of a column 'velocity'.
    name : str, optional
        The horizon's name, which chooses the rows of a table with a column 'horizon' or
        'name'. By default the file's.
    columns : dict or list, optional
        From a header of the file, or a column number from 1, to a header that is known, such as
        ``["x", "time (ns)"]`` or ``{2: "depth"}``.
    encoding, decimal, sheet : str, optional
        The text encoding, the decimal mark, and a workbook's sheet, as in `read_table`.
    **options : dict
        ``above``, ``below``, ``confidence``, ``relative_error`` and ``reach`` of
        `karst_ext.priors.Horizon`.

    Returns
    -------
    karst_ext.priors.Horizon
        The picks, in m. Rows without a position or a pick are dropped, with a warning.

    Raises
    ------
    FileError
        If the file cannot be read as it stands. The message names the place and the cure.
    """
    source = Source(path, columns=columns, encoding=encoding, decimal=decimal, sheet=sheet)
    table = find_table(source, _PICKS)
    if not any(column.title for column in table.columns):
        titles = ["x", "y"][: max(len(table.columns) - 1, 1)]
        table = by_position(table, [*titles, "z" if velocity is None else "time"])
    if "horizon" in table and not _names_points(table):
        labels = filled_down(table.text("horizon"))
        keys = [compact(label) for label in labels]
        names = dict(zip(keys, labels, strict=True))
        if len(names) > 1 and (name is None or compact(name) not in names):
            raise source.error(
                f"there are several horizons, {[*names.values()][:12]}: split the file, or choose "
                f"with {keyword('name')}"
            )
        name = name or labels[0]
        table = table.subset((np.array(keys) == compact(name)) | (len(names) == 1))
    kinds = ["depth", "time", "elevation"] if velocity is None else ["time"]
    kind = next((kind for kind in kinds if kind in table), None)
    if kind is None:
        raise table.lacks(f"picks ({', or '.join(kinds)})")
    axes = ["x", "y"] if "y" in table else ["x"]
    values = np.column_stack([table.numbers(quantity) for quantity in (*axes, kind)])
    table, picked = table.complete(values, "with no position or no pick")
    if (speeds := np.asarray(velocity)).shape == picked.shape:
        velocity = speeds[picked]
    positions = np.column_stack([table.numbers(axis, LENGTH, "m") for axis in axes])
    with source.blamed():
        picks = (
            _times(table, velocity)
            if kind == "time"
            else {f"{kind}s": table.numbers(kind, LENGTH, "m")}
        )
        return Horizon(positions, **picks, name=name or source.path.stem, **options)


def _names_points(table: Table) -> bool:
    """Whether a column 'name' gives each pick its own, as a survey of points does."""
    is_loose = table.match("horizon").name in ("name", "label", "名称")
    return is_loose and len(set(table.text("horizon"))) == len(table)


def _times(table: Table, velocity: ArrayLike | None) -> dict[str, Any]:
    if velocity is None:
        if "velocity" not in table:
            raise table.source.error(f"the picks are times: give {keyword('velocity')} in m/s")
        velocity = table.numbers("velocity", units.VELOCITY, gaps=False)
    unit = table.unit("time")
    is_radar = _checks.positive("velocity", velocity).min() > _RADAR
    # In any coarser unit, times over 1 would reach far deeper than radar does.
    if not unit and is_radar and np.median(table.numbers("time")) > 1:
        table.source.warn("the times have no unit, and are taken as nanoseconds")
        unit = "ns"
    return {"times": table.numbers("time", units.TIME, unit), "velocity": velocity}
