"""Whether a combined profile's targets could be the rock's own variation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks
from .._atomic import PathLike
from .._checks import FloatArray, Seed
from .._errors import argument, warn
from .._numerics.robust import fill_with_median
from ..geology import Ground
from ..media import RandomMedium
from ..profiling import CombinedProfile
from ._noise import Instrument
from ._simulate import simulate

#: A line this much rougher than any barren one is not explained by its targets alone.
_TOO_ROUGH = 1.5


@dataclass(frozen=True, eq=False)
class Significance:
    """How often barren ground does as well as each target. `significance` makes it.

    Attributes
    ----------
    strengths : (n_targets,) array
        Of the profile's targets, in their order. NaN for one of a kind that was not sought.
    barren_strengths : (n,) array
        Of the strongest anomaly anywhere on each barren line.
    """

    strengths: FloatArray
    barren_strengths: FloatArray

    @property
    def probability(self) -> FloatArray:
        """For each target, the chance that a barren line has an anomaly at least as strong."""
        return self.probability_of(self.strengths)

    def probability_of(self, strength: ArrayLike) -> FloatArray:
        """Give the chance that a barren line has an anomaly of at least some strength.

        Parameters
        ----------
        strength : float or array
            In standard deviations of the noise, as in `karst_ext.profiling.Target`.

        Returns
        -------
        array
            The Monte Carlo p-value: ``(k + 1) / (n + 1)`` if k of n lines reach it.
        """
        return (self._count(strength) + 1) / (len(self.barren_strengths) + 1)

    def interval(self, probability: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Give the Clopper-Pearson interval of each target's `probability`.

        Parameters
        ----------
        probability : float, default 0.95
            How often the interval is to hold the truth, between 0 and 1.

        Returns
        -------
        low, high : (n_targets,) array
            Its ends, from 0 to 1.
        """
        low, high = _checks.tails("probability", probability)
        k, n = self._count(self.strengths), len(self.barren_strengths)
        return (
            np.where(k == 0, 0.0, special.betaincinv(k, n - k + 1, low)),
            np.where(k == n, 1.0, special.betaincinv(k + 1, n - k, high)),
        )

    def _count(self, strength: ArrayLike) -> FloatArray:
        strength = _checks.numbers("strength", strength)
        weaker = np.searchsorted(np.sort(self.barren_strengths), strength)
        return np.where(np.isnan(strength), np.nan, len(self.barren_strengths) - weaker)


def significance(
    profile: CombinedProfile,
    ground: Ground | RandomMedium,
    n: int = 200,
    seed: Seed = 0,
    executor: Any = None,
    *,
    conductive: bool | None = None,
    refinement: float = 1.0,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Significance:
    """Test how often barren ground gives an anomaly as strong as each target of a profile.

    Each barren line has the profile's electrodes, gaps, noise and terrain correction, and is
    searched as the profile was. The answer is only as good as the statistics of ``ground``, so a
    warning says when the real curves are far rougher than any of its own.

    Parameters
    ----------
    profile : karst_ext.profiling.CombinedProfile
        The field data, interpreted.
    ground : karst_ext.geology.Ground or karst_ext.media.RandomMedium
        The site without caves. Only ratios of resistivity matter, so one medium may have any mean.
    n : int, default 200
        The number of realisations.
    seed : int or numpy.random.Generator, default 0
        Each realisation depends on this and on its number alone, so a longer run extends a shorter
        one.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    conductive : bool, optional
        True or False if only that kind of anomaly was sought. By default either kind counts.
    refinement : float, default 1
        The resistivity solver's elements are this many times smaller than by default.
    checkpoint : str or path, optional
        A CSV file that receives each result. The same call takes what is there and does the rest. A
        different problem is refused.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Significance
        The Monte Carlo p-value of each target, with the strengths behind it.
    """
    _checks.instance("profile", profile, CombinedProfile)
    scheme = profile.data.scheme
    options: dict[str, Any] = {"refinement": refinement, "checkpoint": checkpoint}
    runs = simulate(ground, scheme, n, seed, executor, progress=progress, **options)
    instrument = Instrument.of(scheme, (len(scheme),), _reading_errors(profile))
    peaks, roughness = np.empty((2, n))
    for number, (values, own_seed) in enumerate(zip(runs.values, runs.seeds, strict=True)):
        line = profile.with_readings(instrument.measure(values, own_seed))
        peaks[number] = line.peak_strength(conductive=conductive)
        roughness[number] = _roughness(line)
    if (excess := _roughness(profile) / roughness.max()) > _TOO_ROUGH:
        warn(
            f"the curves are {excess:.1f} times as rough as those of any barren line, so the "
            f"probabilities are too low: give the ground a larger {argument('epsilon')} or shorter "
            f"{argument('lengths')}"
        )
    strengths = [
        target.strength if conductive in (None, target.conductive) else np.nan
        for target in profile.targets()
    ]
    return Significance(_checks.numbers("strengths", strengths), _checks.numbers("peaks", peaks))


def _reading_errors(profile: CombinedProfile) -> FloatArray | float:
    """The profile's noise, shared among its readings as their recorded errors are."""
    recorded = profile.data.relative_error
    if recorded is None or not (recorded > 0).any():
        return profile.relative_error
    errors = fill_with_median(recorded)
    return np.minimum(profile.relative_error * errors / np.median(errors), 0.3)


def _roughness(profile: CombinedProfile) -> float:
    """The median step between neighbouring stations, which a few targets hardly change."""
    steps = [np.diff(np.log([curves.rho_a, curves.rho_b])).ravel() for curves in profile.curves]
    return float(np.nanmedian(np.abs(np.concatenate(steps))))
