"""Read resistivity data of any format, and correct what the file has wrong."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike
from ..._checks import FloatArray
from ..._errors import InputError, argument, keyword
from ...ert import Data, merge
from .. import _coordinates
from .._text.source import Columns, Source, counted
from . import formats, lines, matching
from . import spread as _spread
from .formats import syscal
from .readings import Hints, Readings, usable
from .spread import Spread
from .surveyed import Positions, for_each_file, levels, surveyed
from .values import has_resistance, implied_spacing, resistances, to_data


def read_ert(
    path: PathLike,
    *more_paths: PathLike,
    spacing: float | None = None,
    electrodes: ArrayLike | PathLike | Sequence[PathLike] | None = None,
    line_spacing: float | None = None,
    line_ends: ArrayLike | PathLike | None = None,
    crs: str | None = None,
    dim: int | None = None,
    elevations: ArrayLike | PathLike | Sequence[PathLike] | None = None,
    surface: ArrayLike | None = None,
    remote: str | float | Sequence[float] | None = None,
    remote_position: ArrayLike | None = None,
    scale: float = 1.0,
    frequency: float | None = None,
    flat_factors: bool | None = None,
    stacking_errors: bool = False,
    restore_signs: bool = True,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Data:
    """Read resistivity or IP data, in the file's row order.

    The format is told from the content: unified (pyGIMLi, BERT), Res2DInv, Res3DInv, Syscal (text
    or binary), SuperSting, Terrameter LS, Lund, ARES, Lippmann, DAS-1, Electra, CRTomo, R2's
    protocol, UBC-GIF, a table of A, B, M, N, or a field book of station, AO, MN, rho_A, rho_B.
    Apparent resistivity is recomputed wherever the file has resistances, or voltages and
    currents, and follows every correction to the electrodes.

    Parameters
    ----------
    path, *more_paths : str or path
        Text files or .xlsx workbooks. Several files of one site are put end to end. They share
        their electrodes, unless each has its own ``electrodes`` or ``elevations``, or is placed by
        ``line_spacing`` or ``line_ends``.
    spacing : float, optional
        The true distance between neighbouring electrodes (in a field book, stations), in m.
        It places numbered electrodes from x = 0, and corrects a wrongly recorded spacing.
    electrodes : array, str, path or list, optional
        Surveyed rows of x, z or x, y, z in m or degrees, or a file of them. A file's numbers say
        which electrode each is. Otherwise they are matched by place, or else taken in the order
        of the data's numbers or x. A match that the readings contradict is refused. With
        ``spacing`` too, the electrodes are laid that far apart along the line fitted to these
        positions, which suits a handheld GPS. For several lines, give a list with one for each
        file, or one file with a column ``line``.
    line_spacing : float, optional
        The files are parallel lines along x, this far apart in m. The first lies at y = 0.
    line_ends : array, str or path, optional
        For each file a row x1, y1, x2, y2 in m or degrees, or a file of such rows: the place of
        its first electrode, and that of its last, toward which it is laid.
    crs : str, optional
        The projection, such as 'EPSG:4545', for degrees on WGS 84. By default their UTM zone.
        For positions in metres it is only recorded, as ``scheme.crs``.
    dim : {2, 3}, optional
        For a unified file whose z is zero: 2 if y is the elevation, and 3 if it is in the plan.
    elevations : array, str, path or list, optional
        For a line recorded as level: an elevation for each electrode, or rows (or a file) of
        distance along the ground and elevation, in m. x becomes horizontal distance. Several lines
        take them as they do ``electrodes``.
    surface : float or array, optional
        The ground above buried electrodes, as in `karst_ext.ert.Scheme`.
    remote : str, float, sequence of float or False, optional
        The electrode at infinity: its role ('B', or 'BN'), or its number where the file numbers
        electrodes, or else its x in the file. False turns off the guess that x = -1 is remote.
    remote_position : array, optional
        The remote electrode's true x, z or x, y, z. Two rows for pole-pole: current, potential.
    scale : float, default 1
        A factor on all resistances, for a file that stores them in another unit.
    frequency : float, optional
        In Hz. It is recorded, and chooses the rows of a table with several frequencies.
    flat_factors : bool, optional
        Whether the apparent resistivities of a line with topography were computed as if it were
        flat. True converts them to the scheme's factors. False, and by default, they are kept.
    stacking_errors : bool, default False
        Whether to use the instrument's deviation between stacks as ``relative_error``. It is
        usually far below the true error.
    restore_signs : bool, default True
        Whether a file without any negative resistance gets the signs of its geometric factors.
    columns : dict or list, optional
        From a header of the file, or a column number from 1, to a header that is known, such as
        ``{"Spannung": "voltage (mV)"}``; or a list of such headers for all columns.
    encoding, decimal, sheet : str, optional
        The text encoding, the decimal mark, and a workbook's sheet, as in `read_table`.

    Returns
    -------
    karst_ext.ert.Data
        With the voltages, currents, stacking errors and IP windows that the files have.

    Raises
    ------
    FileError
        If a file cannot be read as it stands. The message names the place and the cure.

    Warns
    -----
    UserWarning
        For each thing that is guessed, corrected or left out.
    """
    spacing = _checks.optional_positive("spacing", spacing)
    if not (scale := _checks.finite_number("scale", scale)):
        raise InputError(f"{argument('scale')} must not be zero")
    if frequency is not None:
        frequency = _checks.non_negative_number("frequency", frequency)
    if dim not in (None, 2, 3):
        raise InputError(f"{argument('dim')} must be 2 or 3, not {dim!r}")
    line_spacing = _checked_gap(line_spacing, line_ends)
    remotes = _checks.finite("remote_position", () if remote_position is None else remote_position)
    paths, parts = (path, *more_paths), []
    for name in paths:
        source = Source(
            name,
            columns=columns,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
            binary=syscal.as_text,
        )
        with source.blamed():
            part = _with_notes(formats.read(source, Hints(spacing, remote, dim)), surface, crs)
            part = _with_remote(part, remote)
            parts.append(usable(part if electrodes is not None else _merged(part), frequency))

    def together(parts: list[Readings], electrodes: Any, elevations: Any) -> list[Data]:
        """The data of files that share their electrodes."""
        with parts[0].table.source.blamed():
            spread = _placed(parts, spacing, electrodes, crs)
            placed = _split(spread, parts)
            if elevations is not None:
                spread = _spread.with_elevations(spread, levels(elevations))
            if remote_position is not None and not is_laid:
                spread = _spread.with_remote_at(spread, remotes)
            scheme = spread.scheme()
        datasets, start = [], 0
        for part, own in zip(parts, placed, strict=True):
            with part.table.source.blamed():
                rows = np.arange(start, start := start + len(part.table))
                subset = scheme.subset(rows) if len(parts) > 1 else scheme
                basis = _basis(part, own, flat_factors)
                is_same = basis.electrodes is spread.electrodes and not part.basis
                data = to_data(
                    part.table,
                    subset,
                    (subset if is_same else basis.scheme()).geometric_factors,
                    scale=scale,
                    frequency=frequency,
                    stacking_errors=stacking_errors,
                    restore_signs=restore_signs,
                )
                datasets.append(data)
        return datasets

    is_laid = line_spacing is not None or line_ends is not None
    places = for_each_file("electrodes", electrodes, paths)
    heights = for_each_file("elevations", elevations, paths)
    if not (is_laid or places or heights):
        datasets = together(parts, electrodes, elevations)
        lines.warn_of_other_ground(datasets, paths)
        return merge(datasets)
    own = zip(parts, places or repeat(electrodes), heights or repeat(elevations), strict=False)
    datasets = [together([part], *given)[0] for part, *given in own]
    site = lines.as_one_site(lines.laid(datasets, paths, line_spacing, line_ends, crs), paths)
    return _with_remotes(site, remotes) if is_laid and remote_position is not None else site


def read_ert_lines(*paths: PathLike, **options: Any) -> list[Data]:
    """Read files that are different lines, and keep them apart.

    Parameters
    ----------
    *paths : str or pathlib.Path
        A file for each line.
    **options : dict
        As for `read_ert`. ``line_ends``, ``line_spacing``, ``electrodes`` and ``elevations`` place
        the lines on one map.

    Returns
    -------
    list of karst_ext.ert.Data
        One for each file, ready for `karst_ext.ensembles.interpret_lines`.
    """
    gap, ends = options.pop("line_spacing", None), options.pop("line_ends", None)
    gap = _checked_gap(gap, ends)
    if (gap or ends is not None) and options.get("remote_position") is not None:
        raise InputError(f"lines that are kept apart cannot share {argument('remote_position')}")
    own = {
        name: for_each_file(name, options.get(name), paths) or [options.get(name)] * len(paths)
        for name in ("electrodes", "elevations")
    }
    datasets = [
        read_ert(path, **options | {name: values[number] for name, values in own.items()})
        for number, path in enumerate(paths)
    ]
    return lines.laid(datasets, paths, gap, ends, options.get("crs"))


def _checked_gap(line_spacing: float | None, line_ends: object) -> float | None:
    if line_spacing is not None and line_ends is not None:
        raise InputError(f"give {argument('line_spacing')} or {argument('line_ends')}, not both")
    return _checks.optional_positive("line_spacing", line_spacing)


def _with_remotes(data: Data, positions: FloatArray) -> Data:
    """With the remote electrodes at these places on the map, and the same resistances."""
    old = data.scheme
    new = _spread.with_remote_at(Spread(old.electrodes, old.abmn, crs=old.crs), positions).scheme()
    values = data.apparent_resistivity * new.geometric_factors / old.geometric_factors
    return replace(data, scheme=new, apparent_resistivity=values)


def _placed(
    parts: list[Readings],
    spacing: float | None,
    electrodes: Positions | None,
    crs: str | None,
) -> Spread:
    """The electrodes of all the files, at their true spacing or their surveyed positions."""
    spreads = [part.spread for part in parts]
    is_mixed = len({(part.spread.located, part.is_spaced) for part in parts}) > 1
    if is_mixed:
        spreads = [_spaced(part.spread, part, spacing) for part in parts]
    spread = _spread.joined(spreads)
    if not is_mixed and (electrodes is None or spacing is not None):
        spread = _spaced(spread, parts[0], spacing)
    if electrodes is None:
        return spread
    source = parts[0].table.source
    measured = np.concatenate([_resistances(part) for part in parts])
    return matching.placed(spread, surveyed(electrodes, crs, source), measured, spacing, source)


def _spaced(spread: Spread, part: Readings, spacing: float | None) -> Spread:
    if spacing is not None and not part.is_spaced:
        return _spread.with_spacing(spread, spacing)
    return spread if spread.located else _spread.with_spacing(spread, implied_spacing(part))


def _resistances(part: Readings) -> FloatArray:
    """NaN for apparent resistivities whose geometry is not known."""
    factors = np.full(len(part.table), np.nan)
    if part.spread.located and not has_resistance(part.table):
        factors = (part.basis or part.spread).scheme().geometric_factors
    return resistances(part.table, factors)


def _split(spread: Spread, parts: list[Readings]) -> list[Spread]:
    """Each file's readings on the joint electrodes."""
    ends = np.cumsum([len(part.table) for part in parts])
    return [replace(spread, abmn=abmn) for abmn in np.split(spread.abmn, ends[:-1])]


def _merged(readings: Readings) -> Readings:
    """With electrodes that the file lists more than once, as a rolled cable's are, made one."""
    spread = readings.spread.merged()
    if n_repeats := len(readings.spread.electrodes) - len(spread.electrodes):
        readings.table.source.warn(f"merged {counted(n_repeats, 'electrode')} listed a second time")
    return replace(readings, spread=spread)


def _with_notes(readings: Readings, surface: ArrayLike | None, crs: str | None) -> Readings:
    """Apply the comments that `write_ert` leaves, and the user's surface and projection."""
    source, spread = readings.table.source, readings.spread
    if (
        spread.numbers is not None
        and spread.located
        and not np.ptp(spread.electrodes, axis=0).any()
    ):
        # The positions were left blank.
        numbered = _spread.along_x(np.arange(len(spread.numbers), dtype=float))
        spread = replace(spread, electrodes=numbered, located=False)
    plan, crs = _coordinates.in_metres(spread.electrodes[:, :2], crs or source.crs, source)
    if surface is None and (noted := source.notes("surface", 1, 2)):
        surface = noted if len(noted[0]) == 2 else noted[0][0]
    spread = replace(
        spread,
        surface=spread.surface if surface is None else surface,
        keeps_y=spread.keeps_y or [3] in source.notes("dimensions", 1),
        electrodes=np.column_stack([plan, spread.electrodes[:, 2]]),
        crs=crs,
    )
    return replace(readings, spread=spread)


def _with_remote(readings: Readings, remote: object) -> Readings:
    spread = readings.spread
    if spread.located:
        spread = spread.without(_spread.far_marks(spread.electrodes))
    if remote is None:
        guessed = _spread.with_guessed_remote(spread, readings.table.source)
        # An instrument takes the mark for a place, but a person who types -1 does not.
        is_as_written = guessed is not spread and has_resistance(readings.table)
        return replace(readings, spread=guessed, basis=spread if is_as_written else readings.basis)
    if remote is False:
        return replace(readings, spread=spread)
    basis = readings.basis or (spread if spread.located else None)
    return replace(readings, spread=_spread.with_named_remote(spread, remote), basis=basis)


def _basis(readings: Readings, placed: Spread, flat_factors: bool | None) -> Spread:
    """The electrodes whose factors turn the file's apparent resistivities into resistances."""
    basis = readings.basis or (readings.spread if readings.spread.located else placed)
    if np.ptp(basis.electrodes[:, 2]) == 0 or flat_factors is False:
        return basis
    if flat_factors:
        return _spread.levelled(basis)
    is_profile = len(np.unique(basis.electrodes[:, 0])) == len(basis.electrodes)
    if readings.laid_flat and is_profile and not has_resistance(readings.table):
        flat = _spread.levelled(basis).scheme().geometric_factors
        usual = np.isfinite(flat)
        change = np.abs(basis.scheme().geometric_factors[usual] / flat[usual] - 1).max(initial=0)
        if change > 0.02:
            readings.table.source.warn(
                "the apparent resistivities are kept as written; if they were computed as for "
                f"flat ground, as instruments do, {keyword('flat_factors', True)} corrects them "
                f"by up to {change:.0%}"
            )
    return basis
