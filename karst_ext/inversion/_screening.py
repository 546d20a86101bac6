"""Which readings an inversion uses, and how far it trusts them."""

import logging

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._errors import InputError, keyword, warn
from .._numerics.geometry import principal_axes
from .._numerics.normal_equations import DataSpaceEquations, Precision
from .._numerics.robust import scaled_mad
from ..ert import Data, Scheme
from ._objective import Objective

logger = logging.getLogger(__name__)

#: For data that state no errors: pyGIMLi's default.
DEFAULT_ERROR = 0.03
#: Stated errors are often only the scatter of stacked readings, so they count as at least this.
LEAST_ERROR = 0.005
#: Phases and chargeabilities are modelled to about this share, and known at best to the last digit
#: that instruments write, 0.01 mrad or mV/V.
_POLARISATION_ACCURACY, LEAST_POLARISATION_ERROR = 0.02, 1e-5
#: An outlier lies this many standard deviations from what the other readings predict for it.
#: Gaussian noise would give one in some 30,000 of the largest surveys.
_OUTLIER = 6.0
#: No more than this share of the readings is set aside as outliers.
_MOST_OUTLIERS = 0.2
#: Outliers are judged against a model as rough as the first smoothing weight allows, which lets
#: neighbouring cells differ by a factor of two. If such a model fits the data even with them, they
#: may be a sharp body's, and are judged again by the second, which allows a factor of six.
_ROUGH, _SHARP = 2.0, 0.3
#: No trunk, pillar or sample is wider, in m. A larger ring may be laid round a building.
_LARGEST_BODY = 10.0
#: If more phases or chargeabilities than this share are exactly zero, those were not measured.
_CHANCE_ZEROS = 0.05


def measured(data: Data) -> BoolArray:
    """The readings that have a value."""
    _checks.instance(
        "data", data, Data, cure="see read_ert, and the adapters' from_container and from_data"
    )
    _check_not_closed(data.scheme)
    known = np.isfinite(data.scheme.geometric_factors) & (np.nan_to_num(data.amplitude) != 0)
    if not known.any():
        raise InputError("data has no reading to invert: all are missing or zero")
    return known


def _check_not_closed(scheme: Scheme) -> None:
    """Refuse electrodes round a trunk, a pillar or a core, unless they are given a surface."""
    if scheme.is_line or scheme.surface is not None or not scheme.in_spread.all():
        return
    offsets = scheme.electrodes - scheme.electrodes.mean(axis=0)
    plane = offsets @ principal_axes(offsets)[:2].T
    ring = plane[np.argsort(np.arctan2(*plane.T))]
    gaps, radii = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1), np.hypot(*plane.T)
    is_ring = gaps.max() < 3 * scheme.spacing and radii.min() > max(radii.max() / 3, scheme.spacing)
    if not is_ring or gaps.sum() > 1.5 * len(gaps) * scheme.spacing:
        return
    rows, numbers = np.nonzero(scheme.abmn >= 0)[0], scheme.abmn[scheme.abmn >= 0]
    uses = sparse.csr_array((np.ones(len(rows)), (rows, numbers)))
    groups = csgraph.connected_components(uses.T @ uses)[1][numbers]
    if np.ptp(groups):  # Two short lines, which no reading joins.
        return
    shape = f"the electrodes form a closed ring {2 * radii.mean():.2g} m across"
    if 2 * radii.mean() < _LARGEST_BODY:
        raise InputError(
            f"{shape}, as round a trunk, a pillar or a core. Such a closed body cannot be "
            "inverted here, where the ground is a half-space. If they do stand on open ground, "
            f"give its elevation as {keyword('surface')}"
        )
    warn(f"{shape}, and are taken to stand on open ground, not round a closed body", stacklevel=4)


def checked_errors(relative_error: ArrayLike, n_readings: int) -> FloatArray:
    """The errors that the user gave, one for each reading."""
    given = _checks.positive("relative_error", relative_error)
    _checks.require("relative_error", given, given < 1, "a fraction below 1 (0.03 is 3%)")
    return _checks.one_or_each("relative_error", given, n_readings, "reading")


def errors(data: Data, relative_error: ArrayLike | None) -> FloatArray:
    """The caller's errors, or else those of the data, or else the default."""
    if relative_error is not None:
        return checked_errors(relative_error, len(data))
    if data.relative_error is None or not (data.relative_error > 0).any():
        logger.info("the data state no errors: taking %g%%", 100 * DEFAULT_ERROR)
        return np.full(len(data), DEFAULT_ERROR)
    return np.maximum(np.nan_to_num(data.relative_error, nan=DEFAULT_ERROR), LEAST_ERROR)


def rightly_signed(ratios: FloatArray) -> BoolArray:
    """The readings with the sign that uniform ground gives, from their ratios to its readings."""
    right = ratios > 0
    if right.mean() <= 0.5:
        raise InputError(
            f"{np.sum(~right)} of {len(right)} readings have the wrong sign: check the order of "
            "A, B, M and N, and whether the file holds resistances without their signs"
        )
    return right


def polarisations(data: Data) -> list[str]:
    """Which of "phase" and "chargeability" the data hold."""
    return [q for q in ("phase", "chargeability") if np.nan_to_num(_sizes(data, q)).any()]


def polarisation_readings(data: Data, quantity: str) -> tuple[FloatArray, FloatArray]:
    """Phases or chargeabilities, with NaN for gaps, and the least errors that they have."""
    values, stated = _sizes(data, quantity), getattr(data, f"{quantity}_error")
    stated = np.zeros(len(data)) if stated is None else np.nan_to_num(stated)
    modelling = _POLARISATION_ACCURACY * np.abs(np.nan_to_num(values))
    return values, np.maximum(np.hypot(stated, modelling), LEAST_POLARISATION_ERROR)


def _sizes(data: Data, quantity: str) -> FloatArray:
    """Readings made without IP have exactly zero, and none can be as large as 1."""
    values = getattr(data, quantity)
    if values is None:
        return np.full(len(data), np.nan)
    values = np.where(np.abs(values) < 1, values, np.nan)
    is_zero = np.abs(values) < 1e-12
    return np.where(is_zero, np.nan, values) if is_zero.mean() > _CHANCE_ZEROS else values


def inliers(
    objective: Objective, equations: DataSpaceEquations, candidates: BoolArray
) -> BoolArray:
    """The candidates that are no outliers, judged by the equations of this objective."""
    weights = candidates / objective.errors
    residual = np.where(candidates, weights * equations.unexplained, 0.0)
    weight = objective.unit * _ROUGH * max(1.0, objective.expected_chi2(equations))
    rough = Precision(equations.signal.with_noise(weight, weights))
    kept = _leave_one_out(rough, residual, candidates)
    if (kept != candidates).any() and np.mean((rough @ residual)[candidates] ** 2) < 1:
        del rough
        sharp = Precision(equations.signal.with_noise(objective.unit * _SHARP, weights))
        kept |= _leave_one_out(sharp, residual, candidates)
    return kept


def _leave_one_out(precision: Precision, residual: FloatArray, candidates: BoolArray) -> BoolArray:
    """False for each reading that the others cannot predict: an outlier, not an anomaly.

    The error-weighted ``residual`` is signal plus unit noise, of this inverse covariance. All
    predictions follow from that (Dubrule 1983, doi:10.1007/BF01033232). The worst readings are
    removed first, so that they cast no doubt on their neighbours.
    """
    kept = candidates.copy()
    loads, diagonal = precision @ residual, precision.diagonal()
    removed = np.empty((len(residual), 0))  # The precision of the rest is less removed removed'.
    while True:
        rows = np.flatnonzero(kept)
        scores = np.abs(loads[rows]) / np.sqrt(diagonal[rows])
        limit = _OUTLIER * max(1.0, scaled_mad(scores))
        worst = rows[scores > max(limit, 0.8 * scores.max())]
        if not len(worst) or len(rows) - len(worst) < (1 - _MOST_OUTLIERS) * candidates.sum():
            return kept
        columns = precision.columns(worst) - removed @ removed[worst].T
        root = np.linalg.solve(np.linalg.cholesky(columns[worst]), columns.T).T
        removed = np.hstack([removed, root])
        loads -= root @ (residual @ root)
        diagonal -= np.vecdot(root, root)
        kept[worst] = False
