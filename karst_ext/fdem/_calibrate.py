"""Correction of a meter's gain and offset against ground that is known."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument, warn
from ._coils import Coil
from ._forward import apparent_conductivity
from ._survey import Survey, checked_survey

#: A gain is fitted only if the known ground makes the readings vary by this fraction.
_LEAST_VARIATION = 0.01
#: The layers in which a resistivity model is sampled under a sounding.
_N_PROFILE_LAYERS = 40


@dataclass(frozen=True, eq=False)
class Calibration:
    """A linear correction for each coil: true ECa = gain * reading + offset.

    `fit_calibration` makes one from known ground, and `invert_layers` from the readings themselves.

    Attributes
    ----------
    coils : tuple of Coil
        The coil pairs.
    gain, offset : (n_coils,) array
        One of each for each coil; the offset is in S/m.
    r2 : (n_coils,) array
        The share of the known ground's variance in ECa that each line explains. NaN where only
        an offset was fitted, or no known ground was given.
    height : float
        The coils' true height less their stated one, in m.
    gain_std, offset_std : (n_coils,) array or None
        Standard deviations, if `invert_layers` estimated the calibration along with the ground.
    faulty : tuple of Coil
        The coils that `invert_layers` found to be biased far more than the others.
    height_std : float or None
        Likewise for the height, in m.
    """

    coils: tuple[Coil, ...]
    gain: FloatArray
    offset: FloatArray
    r2: FloatArray
    _: KW_ONLY
    height: float = 0.0
    gain_std: FloatArray | None = None
    offset_std: FloatArray | None = None
    height_std: float | None = None
    faulty: tuple[Coil, ...] = ()

    def __str__(self) -> str:
        height = (
            f", a change in height of {self.height:+.2f} m" if abs(self.height) >= 0.005 else ""
        )
        return (
            f"gains of {self.gain.min():.2f} to {self.gain.max():.2f}{height} and offsets of "
            f"{1e3 * self.offset.min():+z.1f} to {1e3 * self.offset.max():+z.1f} mS/m"
        )

    def apply(self, survey: Survey) -> Survey:
        """Correct any survey that was made with these coils. The in-phase is left as it is.

        Parameters
        ----------
        survey : Survey
            The readings.

        Returns
        -------
        Survey
            A corrected copy. It counts as calibrated, unless this calibration is itself an
            uncertain estimate.

        Raises
        ------
        ValueError
            If the survey has a coil that the calibration has not.
        """
        for coil in checked_survey(survey).coils:
            if coil not in self.coils:
                raise InputError(f"this calibration has no coil {coil.name}: fit one that has")
        columns = [self.coils.index(coil) for coil in survey.coils]
        if survey.coils == self.coils:
            columns = list(range(len(self.coils)))
        gain, offset = self.gain[columns], self.offset[columns]
        error = None if survey.error is None else gain * survey.error
        coils = tuple(replace(c, height=max(c.height + self.height, 0.0)) for c in survey.coils)
        eca, known = gain * survey.eca + offset, self.gain_std is None
        return replace(survey, coils=coils, eca=eca, error=error, calibrated=known)


def calibrate(survey: Survey, conductivity: ArrayLike, thicknesses: ArrayLike) -> Survey:
    """Correct a survey against known ground, by its own `fit_calibration`.

    Parameters
    ----------
    survey : Survey
        The readings.
    conductivity : (n, n_layers) array
        The known profile under each sounding, in S/m. A row of NaN is left out.
    thicknesses : (n_layers - 1,) or (n, n_layers - 1) array
        Of all layers but the last, in m.

    Returns
    -------
    Survey
        A corrected copy, which counts as calibrated.
    """
    return fit_calibration(survey, conductivity, thicknesses).apply(survey)


def fit_calibration(survey: Survey, conductivity: ArrayLike, thicknesses: ArrayLike) -> Calibration:
    """Regress the ECa of known profiles, such as the columns of an ERT section, on the readings.

    Parameters
    ----------
    survey : Survey
        The readings.
    conductivity : (n, n_layers) array
        The known profile under each sounding, in S/m. A row of NaN is left out.
    thicknesses : (n_layers - 1,) or (n, n_layers - 1) array
        Of all layers but the last, in m.

    Returns
    -------
    Calibration
        A gain, and an offset in S/m, for each coil.

    Warns
    -----
    UserWarning
        If a coil's readings do not rise with the known ground's ECa, or that hardly varies. Such a
        coil keeps a gain of one, and gets an offset alone.
    """
    n, n_coils = checked_survey(survey).eca.shape
    profiles = np.atleast_2d(_checks.numbers("conductivity", conductivity))
    if profiles.ndim != 2 or len(profiles) != n:
        raise InputError(
            f"{argument('conductivity')} must have a profile for each of the {n} soundings (NaN "
            f"where none is known), not shape {profiles.shape}"
        )
    known = ~np.isnan(profiles).all(axis=1)
    plausible = ~known[:, None] | ((profiles >= 0) & (profiles <= 10))
    _checks.require("conductivity", profiles, plausible, "from 0 to 10 S/m (not mS/m)")
    thicknesses = _checks.numbers("thicknesses", thicknesses)
    if thicknesses.shape[:-1] == (n,):
        thicknesses = thicknesses[known]
    expected = apparent_conductivity(survey.coils, profiles[known], thicknesses)

    lines = [_line(survey.coils[i], survey.eca[known, i], expected[:, i]) for i in range(n_coils)]
    gain, offset, r2 = _checks.numbers("lines", lines).T
    if doubtful := [coil.name for coil, r in zip(survey.coils, r2, strict=True) if np.isnan(r)]:
        warn(
            f"only an offset was fitted for {', '.join(doubtful)}: a gain needs three or more "
            "soundings over varied ground, whose readings rise with its conductivity"
        )
    return Calibration(survey.coils, gain, offset, r2)


def profiles_under(
    survey: Survey, points: FloatArray, conductivity: FloatArray, *, as_depth: bool
) -> tuple[FloatArray, FloatArray]:
    """The profiles and thicknesses that `calibrate` takes, from the cells of a resistivity model.

    ``points`` are the cells' centres: ``survey.distance``, or x and y, and then z or depth. Under
    z the ground is the top of the cells. A sounding that has no cells beneath it gets NaN.
    """
    spacings = [coil.spacing for coil in survey.coils]
    bases = np.geomspace(min(spacings) / 20, 5 * max(spacings), _N_PROFILE_LAYERS)
    middles = bases - np.diff(bases, prepend=0.0) / 2
    places = survey.distance[:, None] if points.shape[1] == 2 else survey.locations[:, :2]
    tree, profiles = KDTree(points[:, :-1]), np.full((len(survey), len(bases)), np.nan)
    # The square root of the number of cells is a column or a few.
    radii = tree.query(places, [1, max(int(np.sqrt(len(points)) / 2), 1)])[0]
    for row in np.flatnonzero(radii[:, 0] <= max(spacings) / 2):
        cells = np.array(tree.query_ball_point(places[row], radii[row, 1] + 1e-6))
        levels = points[cells, -1] * (1 if as_depth else -1)
        depths, which = np.unique(levels.round(3), return_inverse=True)
        if not as_depth:
            depths = depths - depths[0] + np.ptp(depths[:2]) / 2
        logs = np.bincount(which, np.log(conductivity[cells])) / np.bincount(which)
        profiles[row] = np.exp(np.interp(middles, depths, logs))
    if np.isnan(profiles).all():
        raise InputError("no sounding lies over the section: give its x as in the survey")
    return profiles, np.diff(bases, prepend=0.0)[:-1]


def _line(coil: Coil, readings: FloatArray, expected: FloatArray) -> tuple[float, float, float]:
    x, y = readings[np.isfinite(readings)], expected[np.isfinite(readings)]
    if not x.size:
        raise InputError(f"{coil.name} has no reading over known ground: give it a profile")
    covariance = np.mean((x - x.mean()) * (y - y.mean()))
    if (
        x.size < 3
        or y.std() <= _LEAST_VARIATION * abs(y.mean())
        or covariance <= 0
        or not np.ptp(x)
    ):
        return 1.0, y.mean() - x.mean(), np.nan
    gain = covariance / x.var()
    return gain, y.mean() - gain * x.mean(), gain * covariance / y.var()
