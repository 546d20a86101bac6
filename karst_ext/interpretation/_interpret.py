"""From the readings of a line or an area to depth to rock and bodies, in one call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from inspect import unwrap
from typing import ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, ert, fdem
from .._checks import FloatArray, Seed
from .._errors import warn
from .._numerics.blas import one_blas_thread
from .._progress import progress_bar
from ..media import RandomMedium
from ..priors import Prior, checked_prior
from ._doubts import contradicted, doubts
from ._evidence import LaidEvidence, laid
from ._found import described
from ._limits import detection_limits
from ._observations import SurveyObservations
from ._posterior import Posterior
from ._readings import SurveyReadings, check_size
from ._result import FittedCells, Interpretation
from ._rockhead import FittedRockhead
from ._search import search
from ._solver import SurveySolver
from ._start import first_prediction
from ._stretches import in_stretches
from ._thin_soil import with_mean_depth
from ._trials import Finding

#: With any doubt about the model, probabilities are multiplied by this.
_DOUBTED = 0.4
#: A less probable body is not reported.
_LISTED = 0.05

Arguments = ParamSpec("Arguments")


def warnings_of(found: Interpretation) -> list[str]:
    """What the user must be told."""
    lead = "soil over rock does not explain these data, so probabilities are lowered"
    return [*(f"{lead}: {doubt}" for doubt in found.doubts), *found.notes]


def _warning(function: Callable[Arguments, Interpretation]) -> Callable[Arguments, Interpretation]:
    @wraps(function)
    def with_warnings(*args: Arguments.args, **options: Arguments.kwargs) -> Interpretation:
        found = function(*args, **options)
        for message in warnings_of(found):
            warn(message)
        return found

    return with_warnings


@_warning
def interpret(
    data: ert.Data | Sequence[ert.Data],
    prior: Prior | None = None,
    soundings: fdem.Survey | None = None,
    seed: Seed = 0,
    *,
    soil: RandomMedium | None = None,
    rock: RandomMedium | None = None,
    relative_error: ArrayLike | None = None,
    polarisation: bool = True,
    progress: bool = False,
) -> Interpretation:
    """Find the depth to rock, and the caves and fracture zones, with probabilities.

    The ground is taken to be soil over rock along an uneven rockhead, both random media, with a
    weathered zone between. A body is added only if the data are likelier with it than they are
    with rougher soil and rock.

    Parameters
    ----------
    data : karst_ext.ert.Data, or a list of them
        Any arrays on one line, or lines that cover an area and are at most six spacings apart.
        Their phases or chargeabilities tell clay from water.
    prior : karst_ext.priors.Prior, optional
        Drillers' logs, resistivity logs, known bodies and horizons, which are taken to be the
        rockhead, in the electrodes' coordinates. A log rules bodies out where it met none.
    soundings : karst_ext.fdem.Survey, optional
        A conductivity meter's readings on or across the survey. They need not be calibrated.
    seed : int or numpy.random.Generator
        For the draws behind the bodies' intervals. One seed gives one answer.
    soil, rock : karst_ext.media.RandomMedium, optional
        Their statistics, if they are known. By default the data give them.
    relative_error : float or (n_readings,) array, optional
        By default the data's own, or 0.03. The fit scales them to the noise that it finds.
    polarisation : bool
        Whether to use phases and chargeabilities. Without them it is about twice as quick.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Interpretation
        The depth to rock, and the bodies with their probabilities and intervals.

    Warns
    -----
    UserWarning
        For each of the result's ``doubts`` and ``notes``.

    Notes
    -----
    The constants that widen the intervals, temper the odds and raise doubts were chosen on the
    tuning lines of ``benchmarks/interpretation.py``, which reports on other lines.

    References
    ----------
    Luo et al. (2019), doi:10.11932/karst2018y11, for karst as random media.

    MacKay (1992), doi:10.1162/neco.1992.4.3.415, for the comparison of models by their evidence.
    """
    readings, rng = SurveyReadings.of(data, relative_error, polarisation), _checks.generator(seed)
    check_size(readings.scheme)
    prior = checked_prior(prior)
    if isinstance(soundings, fdem.Section):
        soundings = soundings.survey
    if soundings is not None:
        _checks.instance("soundings", soundings, fdem.Survey)
    given = {name: one for name, one in (("soil", soil), ("rock", rock)) if one is not None}
    for name, medium in given.items():
        _checks.instance(name, medium, RandomMedium)
    with one_blas_thread(), progress_bar(progress, "Interpreting", None, "fit") as bar:
        solver = SurveySolver(readings.scheme)
        evidence = laid(prior, soundings, solver)
        start = first_prediction(readings, solver, evidence, given)
        earlier = in_stretches(readings, given, bar.update)
        if earlier is None and evidence.has_soundings:
            # They see a shallow body so sharply that a first fit without it would roughen the rock.
            nothing = LaidEvidence()
            alone = first_prediction(readings, solver, nothing, given)
            earlier = search(alone, nothing, bar.update)[1]
        searched, findings = search(start, evidence, bar.update, earlier)
        best = with_mean_depth(searched)
        findings = [replace(f, posterior=best) if f.posterior is searched else f for f in findings]
        found = _summary(best, findings, evidence, prior, rng)
    options = {"seed": seed, "relative_error": relative_error, "polarisation": polarisation} | given
    soil, rock = soil or found.soil, rock or found.rock
    return replace(found, soil=soil, rock=rock, soundings=soundings, options=options)


#: `interpret` without its warnings, which a worker could not pass on.
interpreted = unwrap(interpret)


def _summary(
    best: Posterior,
    findings: list[Finding],
    evidence: LaidEvidence,
    prior: Prior,
    rng: np.random.Generator,
) -> Interpretation:
    observations, reasons = best.at.observations, tuple(doubts(best))
    readings, line = observations.readings, observations.solver.grid.line
    bodies = [described(one, evidence, line, _DOUBTED if reasons else 1.0, rng) for one in findings]
    scheme = ert.merge_schemes([data.scheme for data in readings.datasets])
    amplitudes, phases = (best.at.residual[rows] for rows in best.kinds[:2])
    residuals = np.full(len(scheme), np.nan)
    errors = readings.error[observations.amplitudes]
    residuals[readings.rows[observations.amplitudes]] = amplitudes * errors
    return Interpretation(
        bodies=tuple(
            body
            for body in sorted(bodies, key=lambda body: -body.probability)
            if body.probability >= _LISTED
        ),
        doubts=reasons,
        notes=(*_left_out(observations), *evidence.unused, *_unmet(best)),
        soil=_statistics(best, "soil"),
        rock=_statistics(best, "rock"),
        data=readings.datasets,
        scheme=scheme,
        residuals=residuals,
        misfit=_rms(amplitudes * errors),
        chi2=_rms(amplitudes) ** 2,
        phase_misfit=_rms(phases * readings.phase_error[observations.phases]),
        prior=prior,
        soundings=None,
        options={},
        _cells=_fitted_cells(best),
        _rockhead=FittedRockhead.of(best),
        _limits=detection_limits(best),
    )


def _fitted_cells(best: Posterior) -> FittedCells:
    model, values, solver = best.model, best.at.values, best.at.observations.solver
    return FittedCells(
        grid=solver.grid,
        whole=values.log_resistivity,
        soil=values.soil.real,
        rock=values.weathered_rock.real,
        seen=solver.core.holds(np.column_stack([model.cells.plan, -model.cells.depth])),
    )


def _statistics(best: Posterior, unit: str) -> RandomMedium:
    """One medium that stands for a unit's fine and coarse ones together."""
    model = best.model
    strengths = dict(zip((scale.name for scale in model.scales), best.levels.scales, strict=True))
    parts = model.components[unit][:2]
    variances = np.array([strengths[part.name] ** 2 for part in parts]) + 1e-6
    lengths = np.exp(np.average([np.log(p.medium.lengths) for p in parts], 0, variances))
    variance = min(variances.sum(), 3.0)
    mean = np.exp(best.parameters[model.slices[unit].start] + variance / 2)
    return RandomMedium(mean, np.sqrt(np.expm1(variance)), tuple(np.atleast_1d(lengths)))


def _left_out(observations: SurveyObservations) -> list[str]:
    readings = observations.readings
    counts = {
        "readings": (observations.amplitudes, np.ones(len(readings.rows), dtype=bool)),
        "phases or chargeabilities": (observations.phases, np.isfinite(readings.phase)),
    }
    return [
        f"{np.sum(given & ~used)} of {given.sum()} {name} are left out, as outliers "
        "or for their sign"
        for name, (used, given) in counts.items()
        if (given & ~used).any()
    ]


def _unmet(best: Posterior) -> list[str]:
    return [
        f"{name} disagrees with the readings or with other evidence: check its place and depths"
        for name in contradicted(best)
    ]


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan
