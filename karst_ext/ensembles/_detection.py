"""From a detector's scores to a probability of detection, and its sampling uncertainty."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._errors import InputError, argument

#: Draws of the threshold and the detections, which give the interval of their probability.
_N_RESAMPLES = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection:
    """How often one survey detects one target. `detectability` and `compare` make it.

    Attributes
    ----------
    name : str
        The survey's, as given to `compare`.
    depth, width, height : float
        The depth of the target's centre and its extents, in m.
    false_alarm_rate : float
        The share of barren lines that are allowed to raise an alarm.
    calibration_scores : (n,) array
        The detector's scores on the barren realisations that set the `threshold`.
    barren_scores, target_scores : (n,) array
        Its scores on other realisations, without and with the target.
    on_target : (n,) array of bool, or None
        For each of ``target_scores``, whether the detector pointed at the target: within its
        width, widened by a quarter of its depth on each side. None for a user's detector.
    """

    name: str
    depth: float
    width: float
    height: float
    false_alarm_rate: float
    calibration_scores: FloatArray
    barren_scores: FloatArray
    target_scores: FloatArray
    on_target: BoolArray | None = None

    def __post_init__(self) -> None:
        rate = checked_rate(self.false_alarm_rate, len(self.calibration_scores))
        _checks.assign(self, false_alarm_rate=rate)

    def __repr__(self) -> str:
        low, high = self.interval()
        return (
            f"Detection({self.name + ': ' if self.name else ''}{self.width:.3g} by "
            f"{self.height:.3g} m at {self.depth:.3g} m, {self.probability:.0%} ({low:.0%} to "
            f"{high:.0%}) at {100 * self.false_alarm_rate:.3g}% false alarms)"
        )

    @property
    def threshold(self) -> float:
        """The score that barren ground exceeds at the false-alarm rate."""
        return float(self._thresholds(self.false_alarm_rate))

    @property
    def probability(self) -> float:
        """The share of lines with the target that raise an alarm, wherever it is.

        For a target that cannot be seen at all, this is the false-alarm rate.
        """
        return float(np.mean(self.target_scores > self.threshold))

    @property
    def probability_located(self) -> float:
        """The share whose alarm also points at the target. NaN for a user's detector."""
        if self.on_target is None:
            return np.nan
        return float(np.mean((self.target_scores > self.threshold) & self.on_target))

    @property
    def observed_false_alarm_rate(self) -> float:
        """The share of fresh barren lines that raise an alarm."""
        return float(np.mean(self.barren_scores > self.threshold))

    def interval(self, probability: float = 0.95) -> tuple[float, float]:
        """Give an interval for the probability of detection.

        It allows for the sampling of both the threshold and the lines that were scored.

        Parameters
        ----------
        probability : float, default 0.95
            How often the interval is to hold the truth, between 0 and 1.

        Returns
        -------
        low, high : float
            Its ends, from 0 to 1.
        """
        rng, rate = np.random.default_rng(0), self.false_alarm_rate
        ranks = len(self.calibration_scores) + 1
        thresholds = self._thresholds(rng.beta(rate * ranks, (1 - rate) * ranks, _N_RESAMPLES))
        misses = np.searchsorted(np.sort(self.target_scores), thresholds, side="right")
        draws = rng.beta(len(self.target_scores) - misses + 0.5, misses + 0.5)
        low, high = np.quantile(draws, _checks.tails("probability", probability))
        return min(float(low), self.probability), max(float(high), self.probability)

    def at(self, false_alarm_rate: float) -> "Detection":
        """Judge the same scores at another false-alarm rate.

        Parameters
        ----------
        false_alarm_rate : float
            The share of barren lines that may raise an alarm.

        Returns
        -------
        Detection
            A copy with that rate.
        """
        return replace(self, false_alarm_rate=false_alarm_rate)

    def _thresholds(self, rates: FloatArray | float) -> FloatArray:
        # A fresh score passes the k-th highest of n with probability k / (n + 1).
        return np.asarray(np.quantile(self.calibration_scores, 1 - rates, method="weibull"))


def checked_rate(false_alarm_rate: float, n: int) -> float:
    """A rate that ``n`` barren realisations can set a threshold for."""
    rate = _checks.fraction("false_alarm_rate", false_alarm_rate)
    if (fewest := int(np.ceil(1 / rate - 1 - 1e-9))) > n:
        raise InputError(
            f"a {argument('false_alarm_rate')} of {rate:g} needs {argument('n')} of at least "
            f"{fewest}, not {n}"
        )
    return rate
