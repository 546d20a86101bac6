"""Inversion for a few layers with free depths, and how sure those depths are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, argument, keyword, warn
from .._progress import progress_bar
from ._augers import DOUBTFUL_FAULT, AugerCheck, MeterDepths, krige, placed_holes
from ._calibrate import Calibration
from ._coupled import checked_coupling
from ._layer_fit import LayerFit
from ._layer_model import Constraint, layered_model
from ._meter import Meter
from ._neighbours import nearest_rows
from ._readings import Observations, prepare
from ._section import Section
from ._survey import Survey, checked_survey

MAX_LAYERS = 6
#: A deviation of ln depth at which a 95% interval reaches from millimetres to hundreds of metres.
_WIDEST = 3.0
#: In m: a wrong height is worth a warning once it is beyond that of a carried meter's sway.
_NOTABLE_HEIGHT = 0.1
#: The memory for the meter's errors grows as the square of this: to 0.3 GB for a tile.
_MAX_CHANNELS = 64
#: A topsoil of half or twice the soil's conductivity, over half its thickness, moves the centre of
#: the soil's conductance by a sixth, and the fitted depth with it: ln(7/6) is 0.15.
_MODEL_ERROR = 0.15


def invert_layers(
    survey: Survey,
    n_layers: int = 2,
    *,
    conductivity: Sequence[Constraint] | None = None,
    thicknesses: Sequence[Constraint] | None = None,
    augers: ArrayLike | None = None,
    auger_std: ArrayLike = 0.1,
    calibrated: bool | None = None,
    model_error: float = _MODEL_ERROR,
    coupling: float = 1.0,
    relative_error: ArrayLike | None = None,
    absolute_error: ArrayLike | None = None,
    inphase: bool | None = None,
    progress: bool = False,
) -> Section:
    """Find a few layers with sharp interfaces under each sounding, with standard deviations.

    Unless the survey is calibrated, each coil's gain, offset and drift, and the meter's height, are
    unknowns too. The readings are corrected only if they, the augers or a given conductivity show
    that they need it. The deviations allow for these errors in either case.

    Parameters
    ----------
    survey : Survey
        The readings. They may have gaps and negative values.
    n_layers : int, default 2
        Counting the half-space; at most 6.
    conductivity, thicknesses : sequence of None, float or (float, float), optional
        What is known of each layer, in S/m and m: None leaves a value free, a number fixes it, and
        a pair bounds it. ``conductivity=[(0.01, 0.1), 0.001]`` is soil on a known limestone.
    augers : (n_holes, 2 + k) array, optional
        Rows of x, y and the depth in m of each interface from the top, NaN where a hole did not
        meet it. They calibrate the meter, correct its depths, and test the intervals.
    auger_std : float or (n_holes,) array, default 0.1
        Standard deviation of those depths in m: one number, or one for each hole. Holes that
        agree more closely than this are trusted somewhat more.
    calibrated : bool, optional
        Whether the readings and the height are exact but for noise. By default, as the survey says.
    model_error : float, default 0.15
        The standard deviation, as a fraction of each depth, that comes of real ground not being
        these few uniform layers. Give 0 for made-up ground that is.
    coupling : float, default 1
        Scales the pull between neighbouring soundings, whose strength is estimated from the
        survey for each kind of value. 0 or False turns it off.
    relative_error, absolute_error : float or array, optional
        Standard deviations, as a fraction of the reading and in S/m: one number, one for each coil,
        or one for each reading. If neither is given, both are estimated from the survey.
    inphase : bool, optional
        Whether to fit the in-phase too. By default, only if all spacings are 10 m or more.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Section
        With ``depths`` and ``depth_std`` in m, ``conductivity_std`` in S/m, the ``calibration``
        that was found, and the check against any ``augers``.

    Warns
    -----
    UserWarning
        If one coil is biased, if the height is wrong, if the meter's errors are implausibly large,
        or if the readings contradict the augers.

    References
    ----------
    Auken and Christiansen (2004), doi:10.1190/1.1759461, for lateral constraints.

    Lindstrom and Bates (1990), doi:10.2307/2532087, for the mixed-effects model that estimates the
    meter's errors.

    MacKay (1992), doi:10.1162/neco.1992.4.3.415, for the estimates of the noise and the coupling.
    """
    if _checks.count("n_layers", n_layers) > MAX_LAYERS:
        raise InputError(
            f"{argument('n_layers')} is limited to {MAX_LAYERS}: for more, use invert_smooth"
        )
    coupling = checked_coupling(coupling) * (len(checked_survey(survey)) > 1)
    model_error = model_error and _checks.fraction("model_error", model_error)
    channels, readings = prepare(survey, 2 * n_layers - 1, inphase, relative_error, absolute_error)
    calibrated = survey.calibrated if calibrated is None else bool(calibrated)
    if not calibrated and (n_channels := readings.observed.shape[1]) > _MAX_CHANNELS:
        calibrated = True
        warn(
            f"the {n_channels} channels are taken as calibrated, since the errors of at most "
            f"{_MAX_CHANNELS} can be estimated: the intervals may be too narrow"
        )
    holes = placed_holes(survey, n_layers, augers, auger_std)
    meter, nearby = Meter.of(survey, channels), nearest_rows(survey.locations)

    def set_up(readings: Observations) -> LayerFit:
        model = layered_model(channels, readings, n_layers, conductivity, thicknesses)
        return LayerFit(model, meter, readings, survey, holes, calibrated)

    n_fits = len(survey) * (2 if coupling else 1)
    with progress_bar(progress, "Layered inversion", n_fits, "fit") as bar:
        fit = set_up(readings)
        spoilt = fit.separately(nearby, bar.update)
        if spoilt.any():
            # Start again without them, so that they have no say in the meter's errors or its noise.
            first, fit = fit, set_up(readings.without(spoilt))
            fit.start_from(first)
        if coupling:
            fit.couple(coupling, nearby, bar.update)
        else:
            fit.leave_uncoupled(readings)
    return _section(survey, fit, readings, spoilt, nearby, model_error)


def _section(
    survey: Survey,
    fit: LayerFit,
    readings: Observations,
    spoilt: BoolArray,
    nearby: IntArray,
    model_error: float,
) -> Section:
    """Judge the fit, add up its errors, and correct it by the augers."""
    model, meter, site, z = fit.model, fit.meter, fit.site, fit.z
    variance = readings.variance(fit.levels) * fit.noise[:, None]
    predicted = meter.read(site.errors, *model.ground(z))
    flagged = spoilt | readings.unexplained(predicted, variance, nearby)
    # Layers that miss the readings are not to be trusted, whatever their neighbours say.
    chi2 = np.mean((readings.observed - predicted) ** 2 / variance, axis=1)
    level = fit.shifts[..., : z.shape[1]]
    excess = np.where(flagged, np.clip(chi2, 1.0, 100.0), 1.0)[:, None, None] - 1
    local = fit.covariance + excess * (fit.covariance + level @ level.mT)
    conductivity_std, depth_std = model.relative_deviations(z, local + fit.shifts @ fit.shifts.mT)
    depth_std = np.hypot(depth_std, model_error * model.depth_is_free)
    check = None
    if len(fit.holes):
        z, depth_std, check = _with_augers(survey, fit, local, depth_std, model_error)
        _warn_of_contradiction(check)
    found, thick = model.ground(z)
    calibration = bias = None
    if not fit.calibrated:
        calibration = meter.calibration(site.errors, site.covariance, site.faulty)
        _warn_of_faults(calibration, site.fault)
    if site.errors.any():
        bias = meter.read(site.errors, found, thick) - meter.channels(found, thick)[0]
    return Section(
        survey,
        found,
        thick,
        error=np.sqrt(variance[:, : len(survey.coils)]),
        inphase=meter.channels.inphase,
        depth_std=np.minimum(depth_std, _WIDEST) * thick.cumsum(axis=1),
        conductivity_std=conductivity_std * found,
        flagged=flagged,
        bias=bias,
        calibration=calibration,
        augers=check,
    )


def _with_augers(
    survey: Survey, fit: LayerFit, local: FloatArray, depth_std: FloatArray, model_error: float
) -> tuple[FloatArray, FloatArray, AugerCheck]:
    """The unknowns and the deviations of ln depth once the holes have corrected the depths."""
    model, holes, alone = fit.model, fit.holes, fit.without_holes()
    logs, depth_std = np.log(model.ground(fit.z)[1].cumsum(axis=1)), depth_std.copy()
    # The model's error is mostly one of level. Half as much again may change from place to place.
    local_std = np.hypot(model.relative_deviations(fit.z, local)[1], model_error / 2)
    shared = model.ln_depth_slopes(fit.z) @ fit.shifts
    size = model.channels(*model.ground(fit.z))[0].mean(axis=1)
    at_holes = np.full((3, *holes.depths.shape), np.nan)
    widening, contradicted = np.ones(logs.shape[1]), np.zeros(logs.shape[1], bool)
    for i in np.flatnonzero(np.isfinite(holes.depths + logs[holes.rows]).any(axis=0)).tolist():
        level = np.log(alone.depths[:, i]), alone.level_variance[i] + model_error**2
        seen = MeterDepths(logs[:, i], local_std[:, i], shared[:, i], *level, size, fit.site.fault)
        kriged = krige(seen, holes, i, survey)
        logs[:, i], depth_std[:, i] = kriged.values, kriged.std * model.depth_is_free[i]
        at_holes[..., i], widening[i] = kriged.at_holes, kriged.widening
        contradicted[i] = kriged.contradicted
    z = fit.at_depths(np.exp(logs))
    fitted = model.ground(z[holes.rows])[1].cumsum(axis=1)
    by_meter, left_out, std = at_holes
    depths = holes.depths, fitted, by_meter, left_out
    return z, depth_std, AugerCheck(holes.places, *depths, std, widening, contradicted)


def _warn_of_contradiction(check: AugerCheck) -> None:
    for index in np.flatnonzero(check.contradicted):
        alone, measured = check.meter_alone[:, index], check.measured[:, index]
        warn(
            f"the readings contradict the augers: alone they give about {np.nanmean(alone):.2f} m "
            f"where the holes found {np.nanmean(measured):.2f} m, and miss them by "
            f"{np.sqrt(np.nanmean((alone - measured) ** 2)):.2f} m RMS. The depths lean on the "
            "augers: check the meter's height and calibration, and the holes' positions",
            stacklevel=4,
        )


def _warn_of_faults(calibration: Calibration, fault: float) -> None:
    if fault > DOUBTFUL_FAULT and not calibration.faulty:
        warn(
            f"these layers fit only with {calibration}, far beyond a working meter's errors: "
            "check its height and its calibration setting, or try more layers",
            stacklevel=4,
        )
    elif abs(calibration.height) > max(3 * (calibration.height_std or 0.0), _NOTABLE_HEIGHT):
        warn(
            f"the coils seem to have been {abs(calibration.height):.2f} m "
            f"{'higher' if calibration.height > 0 else 'lower'} than stated. That was allowed for",
            stacklevel=4,
        )
    for coil in calibration.faulty:
        offset = calibration.offset[calibration.coils.index(coil)]
        warn(
            f"coil {coil.name} reads about {1e3 * abs(offset):.3g} mS/m too "
            f"{'low' if offset > 0 else 'high'}, against the others. That was allowed for; to "
            f"leave it out instead, correct the survey with {keyword('drop_coils', coil.name)}",
            stacklevel=4,
        )
