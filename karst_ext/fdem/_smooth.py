"""Inversion for many thin layers of fixed thickness."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, BoolArray, FloatArray, IntArray
from .._errors import InputError, argument, keyword
from .._progress import progress_bar
from ._cheng import iterate_tikhonov
from ._coils import Coil
from ._coupled import CoupledFit, checked_coupling
from ._hankel import MAX_CONDUCTIVITY, MIN_CONDUCTIVITY
from ._neighbours import link, nearest_rows
from ._readings import Channels, best_halfspace, prepare
from ._screening import spoilt_soundings
from ._section import Section
from ._separate import estimate_levels, fit_separately
from ._solvers import solve_iteratively
from ._survey import Survey, checked_survey

MAX_LAYERS = 300
_LOG_RANGE = np.log([MIN_CONDUCTIVITY, MAX_CONDUCTIVITY])
#: Prior standard deviation of a whole profile's ln conductivity about the site's.
_LEVEL_STD = 3.0
#: The cap on the pull between soundings that lie very close together, before ``coupling``.
_MAX_STIFFNESS = 400.0
#: A blocky step in ln conductivity is _JUMP z (z² + _CREEP): its cost grows as its 2/3 power.
_JUMP, _CREEP = 2.0, 0.002


def invert_smooth(
    survey: Survey,
    thicknesses: ArrayLike | None = None,
    *,
    n_layers: int | None = None,
    reference: ArrayLike | None = None,
    regularization: str = "smooth",
    coupling: float = 1.0,
    relative_error: ArrayLike | None = None,
    absolute_error: ArrayLike | None = None,
    inphase: bool | None = None,
    progress: bool = False,
) -> Section:
    """Find a profile of ln conductivity under each sounding, as rough as the data warrant.

    Parameters
    ----------
    survey : Survey
        The readings. They may have gaps and negative values.
    thicknesses : (n_layers - 1,) array, optional
        Of all layers but the last, in m. By default they grow with depth, to twice the sum of the
        longest spacing and the height.
    n_layers : int, optional
        How many such default layers; 30 unless given.
    reference : float or array, optional
        A conductivity in S/m to which the profile returns where the data are silent: one number,
        (n_layers,) or (n, n_layers). Without it, the profile levels off there.
    regularization : {"smooth", "blocky", "cheng"}, default "smooth"
        ``"smooth"``; ``"blocky"``, which prefers a few steps to a gradient; or ``"cheng"``, the
        iterated scheme of Cheng et al. (2022), which is linear in conductivity and uncoupled.
    coupling : float, default 1
        Scales the pull between neighbouring soundings. 0 or False turns it off.
    relative_error, absolute_error : float or array, optional
        Standard deviations, as a fraction of the reading and in S/m: one number, one for each
        coil, or one for each reading. They add in quadrature to each other and to
        ``survey.error``. If neither is given, both are estimated from the survey.
    inphase : bool, optional
        Whether to fit the in-phase too. By default, only if all spacings are 10 m or more.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Section
        Conductivities in S/m, with the errors that were used and the soundings that were flagged.

    References
    ----------
    Auken and Christiansen (2004), doi:10.1190/1.1759461, for lateral constraints.

    Cheng et al. (2022), doi:10.11932/karst20220501.
    """
    _checks.choice("regularization", regularization, ("smooth", "blocky", "cheng"))
    coupling = checked_coupling(coupling)
    thicknesses = _layering(checked_survey(survey).coils, thicknesses, n_layers)
    shape = (len(survey), len(thicknesses) + 1)
    channels, readings = prepare(survey, shape[1], inphase, relative_error, absolute_error)
    uniform = best_halfspace(channels, readings)
    center = np.median(uniform) if reference is None else _log_reference(reference, shape)
    model = _Profiles(channels, thicknesses, np.broadcast_to(center, shape), reference is not None)
    nearby = nearest_rows(survey.locations)
    coupled = coupling > 0 and len(survey) > 1 and regularization != "cheng"

    with progress_bar(progress, "Smooth inversion", len(survey) * (1 + coupled), "fit") as bar:
        z = model.start(uniform)
        levels, scale = estimate_levels(model, z, readings, model.scaled)
        model, z = replace(model, scale=scale), z / np.where(model.scaled, scale, 1.0)
        variance = readings.variance(levels)
        z, predicted = fit_separately(model, z, readings.observed, variance, bar.update)
        tempered = readings.tempered(predicted, variance, nearby)
        spoilt = spoilt_soundings(survey, readings, predicted, variance, nearby)
        if coupled:
            places, tempered[spoilt] = survey.locations, np.inf
            z[spoilt] = z[~spoilt][nearest_rows(places[~spoilt], 1, places[spoilt])[:, 0]]
            z = _couple(model, z, survey, readings.observed, tempered, coupling)
            bar.update(len(survey))
        if regularization == "blocky":
            model, z = model.sharpened(z)
            if coupled:
                z = _couple(model, z, survey, readings.observed, tempered, coupling)
            else:
                z, _ = fit_separately(model, z, readings.observed, variance)

    if regularization == "cheng":
        start = np.exp(uniform[:, None] if reference is None else center)
        conductivity = iterate_tikhonov(
            channels, np.broadcast_to(start, shape), thicknesses, readings.observed, variance
        )
    else:
        conductivity = np.exp(model.log_conductivity(z, np.arange(len(z))).clip(*_LOG_RANGE))
    if not coupled:
        conductivity[~readings.present.any(axis=1)] = np.nan
    flagged = readings.unexplained(channels(conductivity, thicknesses)[0], variance, nearby)
    flagged |= spoilt
    error = np.sqrt(variance[:, : len(survey.coils)])
    return Section(
        survey, conductivity, thicknesses, error=error, inphase=channels.inphase, flagged=flagged
    )


@dataclass(frozen=True)
class _Profiles:
    """ln conductivity as a random walk down from ``center``, whose steps are the unknowns.

    The walk's variance is a function of depth, so that its prior does not depend on the layering.
    A ``tethered`` walk is drawn back to the center. A ``blocky`` one has heavy-tailed steps.
    """

    channels: Channels
    thicknesses: FloatArray
    center: FloatArray
    tethered: bool
    scale: float = 1.0
    blocky: bool = False
    bounds = (np.array(-np.inf), np.array(np.inf))

    @property
    def scaled(self) -> BoolArray:
        """Which unknowns the scale applies to: all but a free walk's level."""
        return (np.arange(self.center.shape[1]) > 0) | self.tethered

    @cached_property
    def basis(self) -> FloatArray:
        """The Cholesky factor of the prior covariance, (n_layers, n_layers)."""
        tops = np.append(0.0, np.cumsum(self.thicknesses))
        middles = tops + np.append(self.thicknesses, self.thicknesses[-1]) / 2
        coils = self.channels.coils
        if self.tethered:
            position = np.log(middles + _shallow_scale(coils))
            return self.scale * np.linalg.cholesky(np.exp(-np.abs(position[:, None] - position)))
        # Most of the freedom lies where the coils are most sensitive, and a little at any depth.
        stretched = 1 + 1.5 * middles / max(coil.spacing for coil in coils)
        variances = np.diff(0.2 * np.log(stretched) - 2.5 / stretched**2)
        widths = np.append(_LEVEL_STD, self.scale * np.sqrt(variances))
        return np.tri(len(tops)) * widths

    def start(self, uniform: FloatArray) -> Array:
        """The unknowns of these uniform grounds."""
        return (uniform[:, None] - self.center) @ np.linalg.inv(self.basis).T

    def sharpened(self, z: FloatArray) -> tuple["_Profiles", FloatArray]:
        """The blocky model, and its unknowns for nearly the same ground."""
        steps = z[:, 1:] / self._jumps
        sharp = np.sign(steps) * np.minimum(np.cbrt(np.abs(steps)), np.abs(steps) / _CREEP)
        return replace(self, blocky=True), np.column_stack([z[:, 0], sharp])

    @property
    def _jumps(self) -> FloatArray:
        return _JUMP / np.diag(self.basis)[1:]

    def log_conductivity(self, z: FloatArray, rows: IntArray) -> FloatArray:
        if self.blocky:
            z = np.column_stack([z[:, 0], self._jumps * z[:, 1:] * (z[:, 1:] ** 2 + _CREEP)])
        return self.center[rows] + z @ self.basis.T

    def __call__(self, z: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        logs = self.log_conductivity(z, rows)
        allowed = logs.clip(*_LOG_RANGE)
        predicted, slopes = self.channels(np.exp(allowed), self.thicknesses, z.shape[1])
        if (clipped := allowed != logs).any():
            slopes *= ~clipped[:, None]
        jacobian = (slopes.reshape(-1, z.shape[1]) @ self.basis).reshape(slopes.shape)
        if self.blocky:
            jacobian[..., 1:] *= self._jumps * (3 * z[:, None, 1:] ** 2 + _CREEP)
        return predicted, jacobian


def _couple(
    model: _Profiles,
    start: FloatArray,
    survey: Survey,
    observed: FloatArray,
    variance: FloatArray,
    coupling: float,
) -> FloatArray:
    """Average over about the longest spacing whatever the data leave open.

    A link gives way, as under Cauchy's law, where the data insist on a jump.
    """
    links = link(survey.locations)
    reach = 1.5 * max(coil.spacing for coil in survey.coils)
    stiffness = coupling * np.minimum((reach / links.lengths[:, None]) ** 2, _MAX_STIFFNESS)
    state = CoupledFit(model, start, np.arange(len(start)), observed, links)
    weights, anchor, slack = variance**-0.5, np.ones((len(start), 1)), np.ones_like(stiffness)
    for iteration in range(30 if model.blocky else 10):
        fall = state.step(weights, anchor, stiffness / slack, solve_iteratively)
        jumps = np.sum((links.difference @ state.fit.z) ** 2, axis=1, keepdims=True)
        slack = 1 + stiffness * jumps / 2
        if iteration and fall < 0.02 * len(start):
            break
    return state.fit.z


def _shallow_scale(coils: tuple[Coil, ...]) -> float:
    """The depth in m above which these coils have no more detail to give."""
    return min(coil.spacing for coil in coils) / 4


def _layering(
    coils: tuple[Coil, ...], thicknesses: ArrayLike | None, n_layers: int | None
) -> FloatArray:
    if thicknesses is not None:
        given = np.atleast_1d(_checks.positive("thicknesses", thicknesses))
        if given.ndim != 1 or n_layers not in (None, len(given) + 1):
            raise InputError(
                f"{argument('thicknesses')} must be one list, shorter by one than any "
                f"{argument('n_layers')}"
            )
        if not len(given):
            raise InputError(
                f"{argument('thicknesses')} is empty: for a half-space, use invert_layers with "
                f"{keyword('n_layers', 1)}"
            )
        n_layers = len(given) + 1
    n_layers = _checks.count("n_layers", 30 if n_layers is None else n_layers, minimum=2)
    if n_layers > MAX_LAYERS:
        raise InputError(f"there are {n_layers} layers, and the limit is {MAX_LAYERS}")
    if thicknesses is not None:
        return given
    shallow, deep = _shallow_scale(coils), 2 * max(coil.spacing + coil.height for coil in coils)
    return np.diff(np.geomspace(shallow, shallow + deep, n_layers))


def _log_reference(reference: ArrayLike, shape: tuple[int, int]) -> FloatArray:
    values = _checks.positive("reference", reference)
    _checks.require("reference", values, values <= MAX_CONDUCTIVITY, "at most 10 S/m (not mS/m)")
    return np.log(_checks.one_or_each("reference", values, shape, "layer")).clip(*_LOG_RANGE)
