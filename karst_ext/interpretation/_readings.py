"""All the resistivity and IP readings of a survey, as the numbers that the fit explains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay, KDTree

from .. import ert
from .._checks import FloatArray, IntArray
from .._errors import InputError, argument
from ..inversion import DEFAULT_ERROR, checked_errors
from ..meshes import lattice

MIN_READINGS, MIN_ELECTRODES = 40, 12
#: The fit stores their sensitivities, which then take about 3 GB.
MAX_READINGS, MAX_ELECTRODES = 10_000, 400

#: Lines this many spacings apart still see the shallow ground between them.
_WIDEST_GAP = 6.0

#: For data that state none: a field instrument's milliradian.
_DEFAULT_PHASE_ERROR = 1e-3
#: What the grid and the truncated fields leave unexplained: of the amplitude, and of the phase.
_MODEL_ERROR, _PHASE_MODEL_ERROR = 0.005, 0.02
_LEAST_PHASE_ERROR = 1e-4
#: The noise is at least these shares of the default error, and of a stated one. Real readings can
#: be fitted more closely than that, but only by ground that mimics what lies beside the line.
_LEAST_NOISE = 0.5, 0.85
#: No ground polarises by more than this, in rad or V/V. Beyond it lies noise or coupling.
_MOST_PHASE = 0.3

_CURE = (
    "interpret each on its own, with ensembles.interpret_lines or --separate, or correct their "
    "positions"
)


@dataclass(frozen=True, eq=False)
class SurveyReadings:
    """The measured readings of several data sets, on one scheme.

    A chargeability stands as a phase of the opposite sign. Both are the same weighted mean of the
    ground's values (Seigel 1959, Geophysics 24, 547), and 1 mV/V is about 1 mrad.
    """

    datasets: tuple[ert.Data, ...]
    scheme: ert.Scheme
    #: Each reading's place among all those of ``datasets``.
    rows: IntArray
    resistance: FloatArray
    #: Of ln resistance.
    error: FloatArray
    #: NaN where there is none.
    phase: FloatArray
    phase_error: FloatArray
    #: The least factor on `error` that the fit may adopt.
    least_noise: float

    @classmethod
    def of(
        cls, data: ert.Data | Sequence[ert.Data], relative_error: ArrayLike | None, use_ip: bool
    ) -> "SurveyReadings":
        datasets = as_datasets(data)
        scheme = joined_scheme(datasets)
        resistance = np.concatenate([d.amplitude / d.scheme.geometric_factors for d in datasets])
        rows = np.flatnonzero(np.nan_to_num(resistance) != 0)
        if not len(rows):
            raise InputError("data has no reading to interpret: all are missing or zero")

        stated = np.concatenate([_or_nan(one.relative_error, len(one)) for one in datasets])
        if relative_error is not None:
            stated = checked_errors(relative_error, len(scheme))
        phase, phase_error = _phases(datasets)
        return cls(
            datasets,
            scheme.subset(rows),
            rows,
            resistance[rows],
            np.hypot(np.where(stated > 0, stated, DEFAULT_ERROR), _MODEL_ERROR)[rows],
            phase[rows] if use_ip else np.full(len(rows), np.nan),
            phase_error[rows],
            _LEAST_NOISE[int((stated > 0).any())],
        )

    def between(self, start: float, stop: float) -> "SurveyReadings | None":
        """Those within two distances along a line, which becomes the x axis. None if too few."""
        scheme = self.scheme
        places = scheme.line_coordinates.copy()
        places[scheme.in_spread, 1] = 0.0
        is_beyond = scheme.in_spread & ((places[:, 0] < start) | (places[:, 0] > stop))
        rows = np.flatnonzero(~np.append(is_beyond, False)[scheme.abmn].any(axis=1))
        if len(rows) < min(MIN_READINGS, len(scheme)):
            return None
        straight = ert.Scheme(places, scheme.abmn[rows], scheme.surface)
        gain = scheme.geometric_factors[rows] / straight.geometric_factors
        return replace(
            self,
            scheme=straight.subset(np.arange(len(rows)), drop_unused=True),
            resistance=self.resistance[rows] * np.nan_to_num(gain, nan=1.0, posinf=1.0, neginf=1.0),
            **{
                name: getattr(self, name)[rows]
                for name in ("rows", "error", "phase", "phase_error")
            },
        )

    @property
    def phase_size(self) -> float | None:
        """The typical size of the phases in rad, or None if there are too few to use."""
        known = self.phase[np.isfinite(self.phase)]
        if len(known) < MIN_READINGS:
            return None
        return max(float(np.median(np.abs(known))), _DEFAULT_PHASE_ERROR)


def _or_nan(values: FloatArray | None, n: int) -> FloatArray:
    return np.full(n, np.nan) if values is None else values


def _phases(datasets: Sequence[ert.Data]) -> tuple[FloatArray, FloatArray]:
    """Phases and their errors. Those of another kind or frequency are scaled to the first's."""
    phases, errors = [], []
    medians: dict[tuple[bool, float], float] = {}
    for data in datasets:
        is_complex = np.iscomplexobj(data.apparent_resistivity)
        phase = data.phase if is_complex else -_or_nan(data.chargeability, len(data))
        phase = np.where((phase != 0) & (np.abs(phase) < _MOST_PHASE), phase, np.nan)
        stated = _or_nan(data.phase_error if is_complex else data.chargeability_error, len(data))
        gain = 1.0
        if np.isfinite(phase).any():
            own = medians.setdefault((is_complex, data.frequency), np.nanmedian(np.abs(phase)))
            gain = next(iter(medians.values())) / own
        error = np.where(stated > 0, np.maximum(stated, _LEAST_PHASE_ERROR), _DEFAULT_PHASE_ERROR)
        phases.append(gain * phase)
        errors.append(gain * error)
    floor = _PHASE_MODEL_ERROR * next(iter(medians.values()), 0.0)
    return np.concatenate(phases), np.hypot(np.concatenate(errors), floor)


def as_datasets(data: ert.Data | Sequence[ert.Data]) -> tuple[ert.Data, ...]:
    datasets = tuple(data) if isinstance(data, list | tuple) else (data,)
    if not datasets or not all(isinstance(one, ert.Data) for one in datasets):
        raise InputError(f"{argument('data')} must be karst_ext.ert.Data, or a list of them")
    return datasets


def joined_scheme(datasets: Sequence[ert.Data]) -> ert.Scheme:
    """The scheme of all the readings, if they are of one line or cover an area."""
    scheme = ert.merge_schemes([data.scheme for data in datasets])
    for first, second in combinations(datasets, 2):
        if first.frequency == second.frequency and ert.is_other_ground(first, second):
            raise InputError(
                "the data are from different lines, since they repeat the same readings with "
                f"other values: {_CURE}"
            )
    if not scheme.is_line:
        _check_cover(scheme)
        return scheme
    along = scheme.line_coordinates[:, 0]
    ends = np.cumsum([len(data) for data in datasets])[:-1]
    used = [
        np.intersect1d(rows, np.flatnonzero(scheme.in_spread))
        for rows in np.split(scheme.abmn, ends)
    ]
    starts, stops = np.array(sorted((along[some].min(), along[some].max()) for some in used)).T
    gaps = starts[1:] - np.maximum.accumulate(stops)[:-1]
    if (gaps > 2 * scheme.spacing).any():
        raise InputError(
            f"the data are from different lines, since their electrodes do not follow one: {_CURE}"
        )
    return scheme


def is_one_line(datasets: Sequence[ert.Data]) -> bool:
    """Whether these lie on one line on the map. Distances along a tape cannot tell."""
    if not all(data.scheme.is_on_map for data in datasets):
        return False
    try:
        return joined_scheme(datasets).is_line
    except InputError:
        return False


def _check_cover(scheme: ert.Scheme) -> None:
    plan = scheme.electrodes[scheme.in_spread, :2]
    plan = plan - plan.min(axis=0)
    places = lattice([np.linspace(0, span, 200) for span in plan.max(axis=0)])
    between = places[Delaunay(plan, qhull_options="QJ").find_simplex(places) >= 0]
    gap = np.quantile(KDTree(plan).query(between)[0], 0.9) / 0.45 if len(between) else 0.0
    if gap > (_WIDEST_GAP + 0.5) * scheme.spacing:
        raise InputError(
            f"the data are from different lines, with gaps of about {gap:.3g} m between them, and "
            f"an area needs lines at most {_WIDEST_GAP * scheme.spacing:.3g} m apart: {_CURE}"
        )


def check_size(scheme: ert.Scheme) -> None:
    """Refuse a survey that is too small to judge, or too large to fit."""
    n_readings, n_electrodes = len(scheme), len(np.setdiff1d(scheme.abmn, -1))
    has = f"the survey has {n_readings:,} readings on {n_electrodes} electrodes"
    if n_readings < MIN_READINGS or n_electrodes < MIN_ELECTRODES:
        raise InputError(
            f"{has}, which is too few to tell a cave from uneven soil: it takes at least "
            f"{MIN_READINGS} readings on {MIN_ELECTRODES} electrodes"
        )
    if n_readings > MAX_READINGS or n_electrodes > MAX_ELECTRODES:
        raise InputError(
            f"{has}, and the limit is {MAX_READINGS:,} on {MAX_ELECTRODES}: interpret overlapping "
            "parts, with subset(rows, drop_unused=True)"
        )
