"""Conductivity meters' files in, and a table of a survey out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import _checks
from ..._atomic import PathLike
from ..._checks import FloatArray
from ..._errors import InputError, argument, keyword
from ...fdem import Coil, Survey, convert
from .._text.headers import CONDUCTIVITY, RATIO, TIME, Match
from .._text.layout import find_table
from .._text.source import Source, counted
from .._text.table import Table
from .._text.write import write_table
from . import formats, places, times
from .channels import Setup, by_coil
from .formats import cmd

_CALIBRATIONS = {name.lower(): name for name in ("F-0m", "F-1m", "eca", "halfspace")}
_VALUES = ("eca", "inphase", "error", "times")
_VOCABULARY = {**formats.HEADERS, **places.VOCABULARY, **times.VOCABULARY}


def read_fdem(
    *paths: PathLike,
    instrument: str | None = None,
    height: float | None = None,
    calibration: str | None = None,
    frequency: float | None = None,
    spacing: float | None = None,
    orientation: str | Sequence[str] | None = None,
    match_distance: float | None = None,
    crs: str | None = None,
    columns: Mapping[Any, str | Coil] | Sequence[str | Coil] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Survey:
    """Read one survey from conductivity meters' files.

    The format is told from the headers: CMD, DUALEM, Geonics, GEM-2, Profiler, MaxMin, Promys, or
    a table headed like HCP1.48f10000h1. Dummy values such as -9999 become gaps, and rows without
    a position are dropped, with a warning.

    Files with the same coils are put end to end. Files with different coils, such as a Hi and
    a Lo pass, are matched by position, and a sounding without a partner is kept, with gaps.

    Parameters
    ----------
    *paths : str or path
        Text files or .xlsx workbooks.
    instrument : str, optional
        One of `karst_ext.fdem.INSTRUMENTS`. A raw file needs it, and the next two.
    height : float, optional
        Of the coils above the ground, in m, where the headers lack it.
    calibration : {"F-0m", "F-1m", "eca", "halfspace"}, optional
        What the file's conductivities are: a CMD's 'F-0m' or 'F-1m', the low-induction 'eca'
        (the default for a table), or exact 'halfspace' values.
    frequency : float, optional
        In Hz, where the headers lack it, or in place of the instrument's.
    spacing : float, optional
        From transmitter to receiver, in m, for a MaxMin's table that does not state it.
    orientation : str or sequence of str, optional
        Of a raw file: 'HCP' (or 'Hi') or 'VCP' (or 'Lo'), one for all files or one for each. By
        default it is read from the file's name.
    match_distance : float, optional
        How far apart, in m, soundings of two passes may be to count as one. By default half the
        step between soundings, and at least 1 m unless the passes share their stations.
    crs : str, optional
        The projection, such as 'EPSG:4545', for latitudes and longitudes on WGS 84. By default
        their UTM zone. For x and y it is only recorded.
    columns : dict or list, optional
        From a header of the file, or a column number from 1, to a `karst_ext.fdem.Coil` or a
        header that is known, such as ``{"EC1": "HCP1f14500h0 (mS/m)", "E": "x"}``; or a list of
        these for all columns. An empty header leaves a column out.
    encoding, decimal, sheet : str, optional
        The text encoding, the decimal mark, and a workbook's sheet, as in `read_table`.

    Returns
    -------
    karst_ext.fdem.Survey
        Its ``times`` count seconds from midnight, or from 1970 if the files have dates.

    Raises
    ------
    FileError
        If a file cannot be read as it stands. The message names the place and the cure.
    """
    if not paths:
        raise InputError("give at least one file")
    if calibration is not None:
        known = _CALIBRATIONS.get(str(calibration).lower(), calibration)
        calibration = _checks.choice("calibration", known, _CALIBRATIONS.values())
    spacing = _checks.optional_positive("spacing", spacing)
    match_distance = _checks.optional_positive("match_distance", match_distance)
    options: dict[str, Any] = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    sources = [Source(path, columns=_as_headers(columns), **options) for path in paths]
    tables = [find_table(source, _VOCABULARY, formats.matches) for source in sources]
    passes: list[Survey] = []
    for table, mode in zip(tables, _orientations(tables, orientation), strict=True):
        with table.source.blamed():
            setup = Setup(instrument, height, frequency, spacing, calibration, mode)
            passes.append(_survey(table, setup, passes[0].crs if passes else crs))
        if passes[-1].crs != passes[0].crs:
            raise table.source.error(
                f"its coordinates differ in kind from {sources[0].path.name}'s: "
                f"give {keyword('crs')}"
            )
    return _joined(passes, match_distance, sources[-1])


def write_fdem(path: PathLike, survey: Survey) -> None:
    """Write a survey as a table that `read_fdem` reads back without options.

    Low-induction ECa and its errors are in mS/m, and in-phase parts in ppt. The suffix chooses
    the kind of file, as in `write_table`.

    Parameters
    ----------
    path : str or path
        The file. Its folder is made if need be.
    survey : karst_ext.fdem.Survey
        The readings. No two of its coils may be the same.
    """
    _checks.instance("survey", survey, Survey)
    if len(set(survey.coils)) < len(survey.coils):
        raise InputError("two coils of the survey are the same, and would share one header")
    columns: dict[str, Any] = dict(zip(("x", "y", "elevation"), survey.locations.T, strict=False))
    for name, suffix in (("eca", ""), ("inphase", "_inph"), ("error", "_err")):
        if (values := getattr(survey, name)) is not None:
            for coil, column in zip(survey.coils, values.T, strict=True):
                columns[coil.name + suffix] = 1e3 * column
    if survey.times is not None and survey.times.ndim == 1:
        columns["time (s)"] = survey.times
    elif survey.times is not None:
        for coil, column in zip(survey.coils, survey.times.T, strict=True):
            columns[f"{coil.name}_time (s)"] = column
    write_table(path, columns | ({"crs": survey.crs} if survey.crs else {}))


def _as_headers(columns: Any) -> Any:
    if isinstance(columns, Mapping):
        return {old: getattr(new, "name", new) for old, new in columns.items()}
    is_list = isinstance(columns, list | tuple)
    return [getattr(new, "name", new) for new in columns] if is_list else columns


def _orientations(tables: list[Table], given: str | Sequence[str] | None) -> Sequence[str | None]:
    if given is not None:
        listed = [given] * len(tables) if isinstance(given, str) else list(given)
        if len(listed) != len(tables):
            raise InputError(
                f"{argument('orientation')} must be one name, or {len(tables)}: one for each file"
            )
        return listed
    modes = [cmd.stated_mode(t.source) if cmd.matches(t) else None for t in tables]
    if modes == [None, None] and all(map(cmd.matches, tables)):
        tables[0].source.warn(
            f"taken as the Hi pass and {tables[1].source.path.name} as the Lo pass; confirm or "
            f"change that with {keyword('orientation')}"
        )
        return ["HCP", "VCP"]
    return modes


def _survey(table: Table, setup: Setup, crs: str | None) -> Survey:
    """The soundings of one file."""
    table, found = formats.read(table, setup)
    channels = by_coil(table, found)
    plan, crs = places.locate(table, crs)
    table, placed = table.complete(plan, "with no position")
    values = _values(table, channels, setup.calibration or "eca")
    gaps = np.isnan(values[0])
    if gaps.all():
        raise table.source.error("the columns of readings are empty: check the export")
    table.warn_of(gaps.any(axis=1), f"no value for {counted(gaps.sum(), 'reading')}, left as NaN")
    locations = places.with_elevation(table, plan[placed])
    return _built(list(channels), locations, crs, *values)


def _values(table: Table, channels: dict[Coil, dict[str, Match]], calibration: str) -> FloatArray:
    """ECa, in-phase, error and time, each ``(n, n_coils)`` with NaN where the file has none."""
    eca, inphase, error, when = np.full((4, len(table), len(channels)), np.nan)
    if (shared := times.times_of(table)) is not None:
        when[:] = shared[:, None]
    for index, (coil, parts) in enumerate(channels.items()):
        if "eca" in parts:
            kind, shown = calibration, table.measured(parts["eca"], CONDUCTIVITY, "ms/m")
        else:
            kind, shown = "quadrature", table.measured(parts["quadrature"], RATIO, "ppt")
        eca[:, index] = convert(coil, shown[:, None], kind, "eca")[:, 0]
        if "inphase" in parts:
            inphase[:, index] = table.measured(parts["inphase"], RATIO, "ppt")
        if "time" in parts:
            when[:, index] = table.numbers(parts["time"], TIME, "s")
        if "error" in parts:
            upper = shown + _error(table, parts["error"], shown, kind)
            error[:, index] = convert(coil, upper[:, None], kind, "eca")[:, 0] - eca[:, index]
    return np.stack([eca, inphase, np.abs(error), when])


def _error(table: Table, match: Match, shown: FloatArray, kind: str) -> FloatArray:
    """An error in per cent, or else in the unit of its reading, as an absolute one."""
    if match.unit == "%" or match.name.startswith("error"):
        return table.measured(match, RATIO, "%") * shown
    if kind == "quadrature":
        return table.measured(match, RATIO, "ppt")
    return table.measured(match, CONDUCTIVITY, "ms/m")


def _built(
    coils: list[Coil], locations: FloatArray, crs: str | None, *values: FloatArray
) -> Survey:
    inphase, error, when = (None if np.isnan(table).all() else table for table in values[1:])
    if when is not None and np.array_equal(when, when[:, [0] * len(coils)], equal_nan=True):
        when = when[:, 0]
    return Survey(coils, values[0], locations, inphase=inphase, error=error, crs=crs, times=when)


def _joined(passes: list[Survey], distance: float | None, source: Source) -> Survey:
    """One survey: passes that share a coil end to end, and those groups matched by position."""
    if len(passes) == 1:
        return passes[0]
    coils = list(dict.fromkeys(coil for survey in passes for coil in survey.coils))
    coils.sort(key=lambda coil: ("HCP", "VCP", "PRP").index(coil.orientation))
    groups: list[tuple[set[Coil], list[FloatArray], list[FloatArray]]] = []
    for survey, points in zip(
        passes, places.same_width([s.locations for s in passes]), strict=True
    ):
        group = next((group for group in groups if group[0] & set(survey.coils)), None)
        if group is None:
            groups.append(group := (set(), [], []))
        group[0].update(survey.coils)
        group[1].append(points)
        group[2].append(_on_a_free_day(_widened(survey, coils), group[2]))
    (locations, values), *others = [(np.vstack(p), np.vstack(v)) for _, p, v in groups]
    for other in others:
        locations, values = _matched(locations, values, *other, distance, source)
    return _built(coils, locations, passes[0].crs, *values.transpose(1, 0, 2))


def _widened(survey: Survey, coils: list[Coil]) -> FloatArray:
    """``(n, 4, n_coils)`` values of a pass among all the coils."""
    values = np.full((len(survey), len(_VALUES), len(coils)), np.nan)
    for index, name in enumerate(_VALUES):
        if (table := getattr(survey, name)) is not None:
            values[:, index, [coils.index(coil) for coil in survey.coils]] = table.reshape(
                len(survey), -1
            )
    return values


def _on_a_free_day(values: FloatArray, earlier: list[FloatArray]) -> FloatArray:
    """Put a pass a day later for as long as its clock overlaps one of the same coils."""
    for other in sorted(earlier, key=lambda other: _span(other)[0]):
        (start, end), (other_start, other_end) = _span(values), _span(other)
        if start < other_end and other_start < end < start + times.DAY:
            values[:, -1] += times.DAY
    return values


def _span(values: FloatArray) -> tuple[float, float]:
    return np.fmin.reduce(values[:, -1], axis=None), np.fmax.reduce(values[:, -1], axis=None)


def _matched(
    locations: FloatArray,
    values: FloatArray,
    other_locations: FloatArray,
    other_values: FloatArray,
    distance: float | None,
    source: Source,
) -> tuple[FloatArray, FloatArray]:
    first, second = locations[:, :2], other_locations[:, :2]
    distance = distance or places.match_distance(first, second)
    partner = places.partners(first, second, distance)
    paired = partner >= 0
    values[partner[paired]] = np.fmax(values[partner[paired]], other_values[paired])
    if n_alone := len(first) + len(second) - 2 * paired.sum():
        source.warn(
            f"matched {counted(int(paired.sum()), 'sounding')} to the other pass; {n_alone:,} with "
            f"no partner within {distance:.2g} m are kept with gaps "
            f"(see {keyword('match_distance')})"
        )
    order = places.walking_order(first, second[~paired])
    return (
        np.vstack([locations, other_locations[~paired]])[order],
        np.vstack([values, other_values[~paired]])[order],
    )
