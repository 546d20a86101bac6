"""Read borehole logs, core intervals and drillers' logs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike
from ..._checks import FloatArray
from ..._errors import InputError, argument, keyword
from ...priors import Borehole, LithologyLog
from .._text import headers as units
from .._text.headers import LENGTH, PLACE, Vocabulary
from .._text.layout import find_table
from .._text.numbers import dummies
from .._text.source import Columns, Source, counted
from .._text.table import Table
from . import lithology as drillers
from .las import is_las, las_table

_MAX_HOLES = 10_000
DEPTH = "depth md 深度 孔深 埋深"
_HOLES: Vocabulary = {
    "hole": "(bore|drill)?hole(id|name|no)? bh(id)? well(id|name)? name id 钻?孔(编?号|名)?",
    "x": "collarx " + PLACE["x"],
    "y": "collary " + PLACE["y"],
    "collar": "collar(z|elev|elevation)? ground(z|level|elevation)? (孔口|地面)(高程|标高)",
    "elevation": PLACE["elevation"] + " rl",
    "from": "(depth)?from fromdepth top(depth)? depthtop 自 起始?深度 层?顶(板|部)?(深度?|埋深)",
    "to": "(depth)?to todepth (bottom|base)(depth)? depth(bottom|base) "
    "至 终?止深度 层?底(板|部)?(深度?|埋深)",
    "depth": DEPTH,
    "resistivity": "resistivity rho res rt 视?电阻率",
    "conductivity": "conductivity sigma cond ec 电导率",
    "lithology": "lith(o|ology)? 岩性(名称)? 岩土名称 geology (rock|soil)type material strat(um|a) "
    "(lith(o|ology|ological)?)?description 岩性描述 地层(名称)?",
    "relative error": "relativeerror relerr(or)? err(or)? uncertainty 相对误差",
    "reach": "reach",
    "dip": "dip 倾角",
    "zenith": "zenith(angle)? 顶角",
    "inclination": "inclination incl?",
    "azimuth": "azimuth azi?m? bearing 方位角?",
}


def read_boreholes(
    path: PathLike,
    *,
    collars: ArrayLike | Mapping[str, ArrayLike] | PathLike | None = None,
    relative_error: float | None = None,
    reach: float | None = None,
    lithology: Mapping[str, str] | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> list[Borehole | LithologyLog]:
    """Read the resistivity logs, core intervals or drillers' logs of one or more holes.

    Each row has a resistivity or conductivity, and a depth, an interval (from, to) or an
    elevation z. Holes are told apart by a column 'hole', or else by x and y. Their collar
    elevation, dip and azimuth may stand on their first row alone. A table without headers is
    x, z, resistivity, with z below zero.

    A driller's log has intervals and a column 'lithology' of ordinary words, such as topsoil,
    clay, limestone, void or clay-filled cave. Soil below rock is a clay-filled cave.

    Parameters
    ----------
    path : str or path
        A text file, an .xlsx workbook or a LAS file.
    collars : array, dict, str or path, optional
        Where the table has no positions: x, z or x, y, z of its one hole, in m; a dictionary of
        these by name; or a file with hole, x, perhaps y, elevation, and perhaps dip and azimuth.
    relative_error, reach : float, optional
        As in `karst_ext.priors.Borehole`, for all holes, in place of columns of these names.
    lithology : dict of str to str, optional
        From words that are not known to 'soil', 'rock', 'cave', 'air cave', 'clay cave' or
        'water cave', or to '' for an interval that says nothing: ``{"marl": "rock"}``. A hole
        with resistivities gives its lithology too only if this is given, even as ``{}``.
    columns : dict or list, optional
        From a header of the file, or a column number from 1, to a header that is known, such as
        ``{"Teufe": "depth (m)"}``; or a list of such headers for all columns. In a LAS file,
        ``{"LLD": "resistivity"}`` chooses the curve.
    encoding, decimal, sheet : str, optional
        The text encoding, the decimal mark, and a workbook's sheet, as in `read_table`.

    Returns
    -------
    list
        A `karst_ext.priors.Borehole` for each hole with resistivities, and after them a
        `karst_ext.priors.LithologyLog` for each hole with lithology.

    Raises
    ------
    FileError
        If the file cannot be read as it stands. The message names the place and the cure.
    """
    words = drillers.checked_words(lithology)
    source = Source(path, columns=columns, encoding=encoding, decimal=decimal, sheet=sheet)
    table = (las_table if is_las(source) else find_table)(source, _HOLES)
    if not any(column.title for column in table.columns):
        layouts = {2: ["z"], 3: ["x", "z"], 4: ["x", "y", "z"]}
        table = by_position(table, [*layouts.get(len(table.columns), []), "resistivity"])
    logs = _holes(table)
    heads = _collars(collars, list(logs), source)
    holes: list[Borehole] = []
    described: list[LithologyLog] = []
    for name, log in logs.items():
        with source.blamed(log.rows[0].line, f"hole {name}: "):
            head = heads.get(name, log)
            has_words = "lithology" in log and any(log.text("lithology"))
            has_values = any(log.optional(q) is not None for q in ("resistivity", "conductivity"))
            if has_values or not has_words:
                options = {"relative_error": relative_error, "reach": reach}
                holes.append(_borehole(name, log, head, options))
            if has_words and (lithology is not None or not has_values):
                try:
                    described.append(_lithology_log(name, log, head, words))
                except InputError as error:
                    if not has_values:
                        raise
                    source.warn(f"the lithology of {name} is left out, as {error.marked}")
    return [*holes, *described]


def filled_down(labels: list[str]) -> list[str]:
    """Each empty label replaced by the one above it."""
    above = ""
    return [above := label or above for label in labels]


def by_position(table: Table, titles: list[str]) -> Table:
    """Name the columns of a table without headers, if no other reading of them is likely."""
    named = table.titled(titles)
    if len(titles) != len(table.columns) or len(titles) < 2:
        raise table.lacks("what the columns hold")
    if "elevation" in named and (named.numbers("elevation") > 0).any():
        as_depths = ["depth" if title == "z" else title for title in titles]
        raise table.source.error(
            f"column {titles.index('z') + 1} may hold elevations or depths: add a header row, or "
            f"give {keyword('columns', titles)} or {keyword('columns', as_depths)}"
        )
    return named


def _holes(table: Table) -> dict[str, Table]:
    """The rows of each hole. An empty name or position repeats the one above."""
    axes = [axis for axis in "xy" if axis in table]
    if "hole" in table:
        keys = table.text("hole")
    else:
        places = zip(*(table.numbers(axis, LENGTH, "m") for axis in axes), strict=True)
        keys = ["" if np.isnan(p).all() else ", ".join(f"{v:.10g}" for v in p) for p in places]
    groups: dict[str, list[Any]] = {}
    for row, key in zip(table.rows, filled_down(keys or [""] * len(table)), strict=True):
        groups.setdefault(key, []).append(row)
    if len(groups) > _MAX_HOLES:
        raise table.source.error(f"there are {len(groups):,} holes; the limit is {_MAX_HOLES:,}")
    stem = table.source.path.stem
    names = {key: key or stem for key in groups}
    if "hole" not in table:
        names = {key: f"{stem} at {key}" if len(groups) > 1 else stem for key in groups}
    return {names[key]: table.with_rows(rows) for key, rows in groups.items()}


def _collars(collars: Any, names: list[str], source: Source) -> dict[str, Table | FloatArray]:
    """For each hole, its row of a file of collars, or its collar's coordinates."""
    if collars is None:
        return {}
    if isinstance(collars, str | os.PathLike):
        table = find_table(source.companion(collars), _HOLES)
        if "hole" not in table:
            raise table.lacks("the column 'hole'")
        collars = _holes(table)
    elif not isinstance(collars, Mapping):
        if len(names) > 1:
            raise source.error(f"there are {len(names)} holes: give {keyword('collars')} by name")
        collars = {names[0]: collars}
    known = {str(name).casefold(): collar for name, collar in collars.items()}
    found: dict[str, Table | FloatArray] = {}
    for name in names:
        if (collar := known.get(name.casefold())) is None:
            raise source.error(f"collars lacks the hole {name!r}: add it to {list(collars)[:12]}")
        found[name] = collar if isinstance(collar, Table) else _checks.finite("collars", collar)
        if not isinstance(collar, Table) and np.shape(collar) not in ((2,), (3,)):
            raise InputError(
                f"{argument('collars')} must give x, z or x, y, z, not shape {np.shape(collar)}"
            )
    return found


def _placed(
    log: Table, head: Table | FloatArray
) -> tuple[list[float], float | None, FloatArray | None]:
    """The plan position, collar elevation and direction, from a point or a table of collars."""
    if isinstance(head, Table):
        if "x" not in head:
            raise head.source.error(
                f"the holes have no position: add a column x, or give {keyword('collars')}"
            )
        plan = [_constant(head, axis, LENGTH, "m") for axis in "xy" if axis in head]
        top = _collar_elevation(head, log)
        if None in plan:
            raise InputError("its position is empty: fill it in")
    else:
        plan, top, head = list(head[:-1]), head[-1], log
    if top is None and ("depth" in log or "to" in log):
        log.source.warn("there is no collar elevation, so the holes start at z = 0")
        top = 0.0
    return plan, top, _direction(head if _is_inclined(head) else log, len(plan) + 1)


def _lithology_log(
    name: str, log: Table, head: Table | FloatArray, words: Mapping[str, str]
) -> LithologyLog:
    if "to" not in log:
        raise log.lacks("the intervals of the lithology (from and to, or to alone)")
    plan, top, direction = _placed(log, head)
    if direction is not None:
        raise InputError("it is inclined, and lithology is taken from upright holes only")
    log, _ = log.complete(_levels(log), "with no depth")
    order = np.argsort((levels := _levels(log))[:, 0], kind="stable")
    kinds = np.array(drillers.lithologies(log.with_rows([log.rows[row] for row in order]), words))
    if not (known := kinds != "").any():
        raise InputError("no interval has a lithology: fill it in")
    return LithologyLog([*plan, top or 0.0], levels[order][known], kinds[known].tolist(), name=name)


def _borehole(name: str, log: Table, head: Table | FloatArray, options: dict[str, Any]) -> Borehole:
    """A hole from its log and its collar: a point, or a table, which may be the log itself."""
    plan, top, direction = _placed(log, head)
    head = head if isinstance(head, Table) else log
    log, _ = log.complete(_levels(log), "with no depth")
    levels = _levels(log)
    if top is not None and ("depth" in log or "to" in log):
        depths = levels if levels.shape[1] == 2 else levels[:, 0]
    else:
        top = _top_above(log, levels[:, 0]) if top is None else top
        depths = (top - levels[:, 0]) / (1.0 if direction is None else -direction[-1])
    if options["relative_error"] is None and log.optional("relative error") is not None:
        options["relative_error"] = log.numbers("relative error", units.RATIO, "1", gaps=False)
    options["reach"] = options["reach"] or _constant(head, "reach", LENGTH, "m")
    options = {key: value for key, value in options.items() if value is not None}
    return Borehole(
        [*plan, top], depths, _resistivity(log), direction=direction, name=name, **options
    )


def _levels(log: Table) -> FloatArray:
    """``(n, 2)`` tops and bottoms, or ``(n, 1)`` depths or else elevations."""
    if "to" in log and "from" not in log:  # Drillers list the bottom of each layer.
        bottoms = log.numbers("to", LENGTH, "m", gaps=False)
        return np.column_stack([np.append(0, bottoms[:-1]), bottoms])
    for names in (["from", "to"], ["depth"], ["elevation"]):
        if names[0] in log:
            return np.column_stack([log.numbers(name, LENGTH, "m") for name in names])
    raise log.lacks("a depth, from and to, or z,")


def _resistivity(log: Table) -> FloatArray:
    is_inverse = "conductivity" in log and "resistivity" not in log
    name = "conductivity" if is_inverse else "resistivity"
    if name not in log:
        raise log.lacks("the column 'resistivity', 'conductivity' or 'lithology'")
    values = log.numbers(
        name, *((units.CONDUCTIVITY,) if is_inverse else (units.RESISTIVITY, "ohmm"))
    )
    values[dummies(log.numbers(name)) & (values < 0)] = np.nan
    log.require(~(values < 1e-100), name, "a positive value, or an empty cell")
    gaps = np.isnan(values)
    log.warn_of(gaps, f"no value in {counted(gaps.sum(), 'row')}, left as NaN")
    return 1 / values if is_inverse else values


def _constant(table: Table, quantity: str, kind: units.Units, unit: str) -> Any:
    """The one value that a hole's rows give, or None."""
    if quantity not in table:
        return None
    values = table.numbers(quantity, kind, unit)
    stated = values[~np.isnan(values)]
    if not len(stated):
        return None
    table.require(~(np.abs(values - stated[0]) > 1e-6), quantity, "one value for the whole hole")
    return float(stated[0])


def _collar_elevation(head: Table, log: Table) -> float | None:
    """Beside depths, an elevation is the collar's, unless it falls as they rise."""
    if "collar" in head:
        return _constant(head, "collar", LENGTH, "m")
    if "elevation" not in head or (head is log and "depth" not in log and "to" not in log):
        return None
    if head is log:
        tops = log.numbers("elevation", LENGTH, "m")[:, None] + _levels(log)
        for top in tops.T:
            if len(top) > 1 and np.ptp(top) < 0.02 < np.ptp(_levels(log)[:, 0]):
                return float(np.median(top))
    return _constant(head, "elevation", LENGTH, "m")


def _top_above(log: Table, elevations: FloatArray) -> float:
    """The collar of a hole that is logged by elevation alone."""
    if elevations.max() <= 0:
        return 0.0
    log.source.warn(
        f"{log.match('elevation').column.label} is taken as elevation, and each hole to start at "
        "its highest sample; add a column 'collar', or if these are depths, head them 'depth'"
    )
    return float(elevations.max())


def _is_inclined(table: Table) -> bool:
    return any(angle in table for angle in ("dip", "zenith", "inclination"))


def _direction(table: Table, n_axes: int) -> FloatArray | None:
    """A unit vector down the hole, or None for a vertical one."""
    dip, zenith, inclination, azimuth = (
        _constant(table, angle, units.ANGLE, "deg")
        for angle in ("dip", "zenith", "inclination", "azimuth")
    )
    if dip is None and zenith is None and inclination is not None:
        # Some count it from the vertical and some from the horizontal. Most holes are steep.
        zenith = min(abs(inclination), np.pi / 2 - abs(inclination))
        if abs(zenith) > 1e-6:
            table.source.warn(
                f"an inclination of {np.degrees(inclination):g} is taken as {np.degrees(zenith):g} "
                "degrees off the vertical; head the column 'dip' or 'zenith' to be sure"
            )
    zenith = zenith if dip is None else np.pi / 2 - abs(dip)
    if zenith is None or abs(zenith) < 1e-6:
        return None
    if not 0 < zenith < np.pi / 2:
        raise InputError("its dip must be above 0 and at most 90 degrees: correct it")
    if azimuth is None or (n_axes == 2 and abs(np.cos(azimuth)) > 1e-6):
        raise InputError(
            "it is inclined, so it needs an azimuth, clockwise from +y; on a line without y that "
            "is 90 toward +x or 270 toward -x"
        )
    plan = np.sin(zenith) * np.array([np.sin(azimuth), np.cos(azimuth)])
    return np.append(plan[: n_axes - 1], -np.cos(zenith))
