"""A survey as the real numbers that an inversion fits, and the model of their errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, argument, keyword
from .._numerics.robust import error_std
from ._coils import Coil
from ._forward import STANDARD_RANGE, eca_factors, evaluate
from ._hankel import MAX_CONDUCTIVITY, MIN_CONDUCTIVITY
from ._survey import Survey

#: That of a reading, until the survey's own is estimated.
NOMINAL_RELATIVE_ERROR = 0.03
#: The range of an estimated relative and absolute error, as multiples of the nominal ones.
ERROR_RANGE = np.array([[0.02, 0.005], [10.0, 100.0]])
#: The same range for a meter in working order.
WORKING_METER = np.array([[1 / 3, 0.2], [2.0, 4.0]])
#: From this spacing in m the in-phase is induction, not mostly drift and magnetic susceptibility.
SLINGRAM_SPACING = 10.0
#: Readings are refused past this quadrature, which ground cannot give.
_IMPOSSIBLE_QUADRATURE = 1.5
#: The most entries that the soundings' Jacobians may have together: 2.4 GB.
_MAX_JACOBIAN_SIZE = 3e8


@dataclass(frozen=True)
class Channels:
    """Each coil's quadrature and then, if it is used, each coil's in-phase; all as ECa in S/m."""

    coils: tuple[Coil, ...]
    inphase: bool
    limits: tuple[float, float] = STANDARD_RANGE
    #: In m, added to the coils' heights.
    lift: float = 0.0

    @classmethod
    def of(cls, survey: Survey, inphase: bool | None) -> "Channels":
        """The channels to fit. Unless told, only a Slingram's in-phase is used."""
        if inphase is None:
            shortest = min(coil.spacing for coil in survey.coils)
            inphase = survey.inphase is not None and shortest >= SLINGRAM_SPACING
        if inphase and survey.inphase is None:
            raise InputError(
                f"the survey has no in-phase readings: leave out {keyword('inphase', True)}"
            )
        return cls(survey.coils, bool(inphase))

    def __call__(
        self, conductivity: FloatArray, thicknesses: FloatArray, n_parameters: int = 0
    ) -> tuple[FloatArray, FloatArray]:
        """Values (n, n_channels), and derivatives (n, n_channels, n_parameters) as `evaluate`'s."""
        values, derivatives = evaluate(
            self.coils,
            lambda _: conductivity,
            np.broadcast_to(thicknesses, (len(conductivity), conductivity.shape[1] - 1)),
            n_parameters,
            dtype=complex if self.inphase else float,
            limits=self.limits,
            lift=self.lift,
        )
        factors = eca_factors(self.coils)
        values *= factors
        derivatives *= factors[:, None]
        if self.inphase:
            return np.hstack([values.imag, values.real]), np.hstack(
                [derivatives.imag, derivatives.real]
            )
        return values, derivatives

    def observed(self, survey: Survey) -> FloatArray:
        """The survey's readings, (n, n_channels), with NaN gaps."""
        if self.inphase and survey.inphase is not None:
            return np.hstack([survey.eca, survey.inphase * eca_factors(self.coils)])
        return survey.eca


@dataclass(frozen=True)
class Observations:
    """Observed channels, whose variance is ``known + levels[0] parts[0] + levels[1] parts[1]``.

    The parts are the nominal relative and absolute errors, squared, and the levels are to be
    estimated. A gap has an observed value of zero and an infinite known variance.
    """

    observed: FloatArray
    known: FloatArray
    parts: FloatArray

    @property
    def present(self) -> BoolArray:
        return np.isfinite(self.known)

    @property
    def errors_are_given(self) -> bool:
        return not self.parts.any()

    def variance(self, levels: ArrayLike = (1.0, 1.0)) -> FloatArray:
        return self.known + np.einsum("k,kij->ij", np.asarray(levels), self.parts)

    def subset(self, rows: IntArray) -> "Observations":
        return Observations(self.observed[rows], self.known[rows], self.parts[:, rows])

    def without(self, rows: BoolArray) -> "Observations":
        """The same soundings, of which these have no readings."""
        gone = rows[:, None]
        return Observations(self.observed * ~gone, np.where(gone, np.inf, self.known), self.parts)

    def excess(
        self, predicted: FloatArray, variance: FloatArray, nearby: IntArray | None = None
    ) -> FloatArray:
        """Each sounding's misfit, over what noise alone exceeds once in a thousand times.

        A run of lesser misfits is as telling. So if the rows ``nearby`` each sounding are given,
        one whose chi2 is above 1.2 is judged together with those too.
        """
        misfit = np.sum((self.observed - predicted) ** 2 / variance, axis=1)
        counts = self.present.sum(axis=1)
        excess = misfit / chance_limit(counts)
        if nearby is None:
            return excess
        # The cap keeps one wild reading from condemning its neighbours.
        capped = np.minimum(misfit, chance_limit(counts))
        pooled = capped[nearby].sum(axis=1) / chance_limit(counts[nearby].sum(axis=1))
        return np.where(misfit > 1.2 * counts, np.maximum(excess, pooled), excess)

    def tempered(self, predicted: FloatArray, variance: FloatArray, nearby: IntArray) -> FloatArray:
        """Variances raised where the best fit is poor, lest such soundings sway the others."""
        return variance * np.maximum(self.excess(predicted, variance, nearby), 1.0)[:, None] ** 2

    def unexplained(
        self, predicted: FloatArray, variance: FloatArray, nearby: IntArray
    ) -> BoolArray:
        """The soundings that are empty, or missed by more than the errors.

        Estimated errors are believed only within the range of a working meter's.
        """
        plausible = np.clip(variance, *(self.variance(levels) for levels in WORKING_METER**2))
        excess = self.excess(np.nan_to_num(predicted), plausible, nearby)
        return (excess > 1) | ~self.present.any(axis=1)


def chance_limit(counts: IntArray) -> FloatArray:
    """The sum of this many squared normal errors that is exceeded once in a thousand times."""
    return chdtri(np.arange(counts.max() + 1).clip(1), 1e-3)[counts]


def prepare(
    survey: Survey,
    n_parameters: int,
    inphase: bool | None,
    relative_error: ArrayLike | None,
    absolute_error: ArrayLike | None,
) -> tuple[Channels, Observations]:
    """Check an inversion's survey and error options."""
    channels = Channels.of(survey, inphase)
    observed = channels.observed(survey)
    _check_readings(survey, observed, n_parameters)

    gaps, observed = np.isnan(observed), np.nan_to_num(observed)
    n_parts = 2 if channels.inphase else 1
    magnitude = np.linalg.norm(observed.reshape(len(survey), n_parts, -1), axis=1)
    floor = nominal_absolute_error(survey.coils)
    known = np.zeros_like(magnitude) if survey.error is None else np.nan_to_num(survey.error) ** 2
    parts = np.array(np.broadcast_arrays(NOMINAL_RELATIVE_ERROR * magnitude, floor)) ** 2
    if relative_error is not None or absolute_error is not None:
        given = {"relative_error": relative_error, "absolute_error": absolute_error}
        relative, absolute = (
            _checks.standard_errors(name, 0 if error is None else error, magnitude.shape, "coil")
            for name, error in given.items()
        )
        largest = np.asarray(relative.max())
        _checks.require("relative_error", largest, largest <= 1, "a fraction (0.03 for 3%)")
        known += error_std(magnitude, relative, absolute) ** 2
        if not known.any():
            raise InputError(
                f"the errors are all zero: raise {argument('relative_error')} or "
                f"{argument('absolute_error')}"
            )
        known = np.where(known > 0, np.maximum(known, (1e-3 * floor) ** 2), parts.sum(axis=0))
        parts[:] = 0.0
    known = np.where(gaps, np.inf, np.tile(known, n_parts))
    return channels, Observations(observed, known, np.tile(parts, n_parts))


def nominal_absolute_error(coils: tuple[Coil, ...]) -> FloatArray:
    """In S/m: 10 ppm of the primary field times the squared spacing in m, and at most 1%."""
    spacings = np.array([coil.spacing for coil in coils])
    return np.minimum(1e-5 * spacings**2, 0.01) * eca_factors(coils)


def best_halfspace(channels: Channels, readings: Observations) -> FloatArray:
    """The ln conductivity of the uniform ground nearest to each sounding; the median for a gap."""
    candidates = np.linspace(np.log(10 * MIN_CONDUCTIVITY), np.log(MAX_CONDUCTIVITY / 2), 80)
    responses = channels(np.exp(candidates)[:, None], np.empty(0))[0]
    best = candidates[nearest(readings, responses)]
    sounded = readings.present.any(axis=1)
    return np.where(sounded, best, np.median(best[sounded]))


def nearest(readings: Observations, responses: FloatArray, penalty: ArrayLike = 0.0) -> IntArray:
    """For each sounding, the row of ``responses`` with the least misfit plus penalty."""
    weights = 1 / readings.variance()
    left = np.hstack([weights, -2 * weights * readings.observed])
    right = np.hstack([responses**2, responses]).T
    blocks = np.array_split(left, 1 + len(left) // 512)
    return np.concatenate([np.argmin(block @ right + penalty, axis=1) for block in blocks])


def impossible(survey: Survey) -> BoolArray:
    """The readings that no ground gives."""
    eca = np.abs(survey.eca)
    return (eca > _IMPOSSIBLE_QUADRATURE * eca_factors(survey.coils)) | (eca > 5.0)


def _check_readings(survey: Survey, observed: FloatArray, n_parameters: int) -> None:
    if np.isnan(observed).all():
        raise InputError("the survey has no readings: every value is NaN")
    if observed.size * max(n_parameters, observed.shape[1]) > _MAX_JACOBIAN_SIZE:
        raise InputError(
            f"{observed.size:,} readings by {n_parameters} unknowns are past the limit of "
            f"{_MAX_JACOBIAN_SIZE:,.0f}: use fewer layers, or invert survey.subset(rows) in turn"
        )
    eca = np.abs(survey.eca)
    if impossible(survey).sum() > 0.5 * np.isfinite(eca).sum():
        raise InputError(
            f"no ground gives readings near {np.nanmedian(eca):.3g} S/m with these coils: "
            "if they are in mS/m, divide them by 1000"
        )
