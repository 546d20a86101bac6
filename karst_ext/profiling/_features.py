"""Crossings and synchronous lows on one pair of curves."""

from dataclasses import dataclass

import numpy as np

from .._checks import FloatArray
from ._layout import StationLayout
from ._noise import Noise

#: Widths of the smoothing kernels in stations, and how far the widest reaches.
_WIDTHS = (0.6, 1.0, 1.5, 2.2, 3.3)
_NEIGHBOURS = 10
#: A wider kernel is used while it agrees with all narrower ones to this many deviations.
_AGREEMENT = 1.5


@dataclass(frozen=True, eq=False)
class Curves:
    """The two curves of one spacing.

    Attributes
    ----------
    ao, mn : float
        The spacing AO = BO and the length of MN, in metres.
    x : (n,) array
        Position of O along the line, rising, in metres.
    rho_a, rho_b : (n,) array
        Apparent resistivity in ohm m with the current on the side of lower x (A) and of higher
        x (B). NaN marks a gap.
    """

    ao: float
    mn: float
    x: FloatArray
    rho_a: FloatArray
    rho_b: FloatArray

    @property
    def mean(self) -> FloatArray:
        """Mean of the two curves: the Schlumberger value, if the remote electrode is far."""
        return (self.rho_a + self.rho_b) / 2


@dataclass(frozen=True)
class Crossing:
    """A place where the two curves of one spacing cross.

    Attributes
    ----------
    x, x_std : float
        Position along the line and its standard deviation from the noise, in metres.
    resistivity : float
        Apparent resistivity there, in ohm m.
    conductive : bool
        True for a normal crossing (A above B on its left), false for a reverse one.
    strength : float
        How far the curves part on both sides, in standard deviations of the noise.
    separation : float
        Their widest gap, as a fraction of their value, averaged over the two sides.
    ao, mn : float
        The spacing, in metres.
    """

    x: float
    x_std: float
    resistivity: float
    conductive: bool
    strength: float
    separation: float
    ao: float
    mn: float


@dataclass(frozen=True)
class Low:
    """A synchronous low: both curves of one spacing sink by more than they part.

    Attributes
    ----------
    x : float
        Position of the bottom along the line, in metres.
    resistivity : float
        Mean of the two curves there, in ohm m.
    strength : float
        The drop in standard deviations of the noise.
    drop : float
        How far the bottom lies below the lower of its two shoulders, as a fraction.
    ao, mn : float
        The spacing, in metres.
    """

    x: float
    resistivity: float
    strength: float
    drop: float
    ao: float
    mn: float


class Trace:
    """A logarithmic curve with its noise, and the same curve smoothed as far as that allows."""

    def __init__(self, x: FloatArray, values: FloatArray, std: FloatArray, ao: float) -> None:
        self.values, self.weights = values, std**-2.0
        self.smooth, self.smooth_std = _denoised(x, values, std, widest=ao / 4)

    def lobe(self, stations: np.ndarray, sign: float) -> tuple[float, int]:
        """The most significant mean of this sign over the first few ``stations``, and how many."""
        weights = self.weights[stations]
        scores = sign * np.cumsum(weights * self.values[stations]) / np.sqrt(np.cumsum(weights))
        return float(scores.max()), int(scores.argmax()) + 1


class Pair:
    """The difference and the mean of two curves, at the stations that have both."""

    def __init__(
        self, layout: StationLayout, number: int, values: FloatArray, noise: Noise
    ) -> None:
        span = layout.spans[number]
        both = span.start + np.flatnonzero(np.isfinite(values[span]).all(axis=1))
        a, b = values[both].T
        spread = np.hypot(*noise.reading[both].T)
        self.ao, self.mn = layout.spacings[number]
        self.x, self.resistivity = layout.x[both], np.exp(values[both]).mean(axis=1)
        self.step = float(np.median(np.diff(self.x)))
        self.difference = Trace(self.x, a - b, spread, self.ao)
        self.mean = Trace(self.x, (a + b) / 2, np.hypot(spread / 2, noise.station), self.ao)

    def crossings(self, threshold: float) -> list[Crossing]:
        """Crossings whose two sides both pass ``threshold``, from left to right."""
        above = self.difference.smooth > 0
        bridged = np.diff(self.x) <= max(self.ao, 3.5 * self.step)
        kept: list[Crossing] = []
        for index in np.flatnonzero((above[:-1] != above[1:]) & bridged):
            crossing, weaker_side, width = self._crossing(int(index))
            if weaker_side < threshold:
                continue
            # Noise makes a crossing stutter; only the best of such a run is real.
            alike = kept and kept[-1].conductive == crossing.conductive
            if alike and crossing.x - kept[-1].x < width:
                crossing = max(kept.pop(), crossing, key=lambda found: found.strength)
            kept.append(crossing)
        return kept

    def _crossing(self, index: int) -> tuple[Crossing, float, float]:
        """The crossing after a station, its weaker side's score, and the width of its lobes."""
        smooth, pair = self.difference.smooth, slice(index, index + 2)
        gap = np.sinh(smooth[pair] / 2) * np.exp(self.mean.values[pair])
        x = float(self.x[index] + np.diff(self.x[pair])[0] * gap[0] / (gap[0] - gap[1]))
        sign = 1.0 if smooth[index] > 0 else -1.0
        start, stop = np.searchsorted(self.x, [x - self.ao, x + self.ao])
        left = np.arange(index, min(start, index) - 1, -1)
        right = np.arange(index + 1, max(stop, index + 2))
        first, n_left = self.difference.lobe(left, sign)
        second, n_right = self.difference.lobe(right, -sign)
        weaker = min(first, second)
        slope = abs(np.diff(smooth[pair])[0] / np.diff(self.x[pair])[0])
        crossing = Crossing(
            x=x,
            x_std=float(min(self.difference.smooth_std[pair].mean() / slope, self.ao)),
            resistivity=float(np.interp(x, self.x, self.resistivity)),
            conductive=sign > 0,
            strength=8**0.5 * first * second / (first + second) if weaker > 0 else 0.0,
            separation=float(
                (sign * smooth[left[:n_left]]).max() + (-sign * smooth[right[:n_right]]).max()
            )
            / 2,
            ao=self.ao,
            mn=self.mn,
        )
        return crossing, weaker, (n_left + n_right) * self.step

    def lows(self, threshold: float) -> list[Low]:
        """Synchronous lows stronger than ``threshold``, from left to right."""
        level = self.mean.smooth
        bottoms = 1 + np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] <= level[2:]))
        # The ordinary ground between two highs, such as pinnacles, is no low.
        bottoms = bottoms[level[bottoms] < np.median(level)]
        lows = [self._low(index) for index in bottoms.tolist()]
        return [low for low in lows if low is not None and low.strength >= threshold]

    def _low(self, index: int) -> Low | None:
        level, std = self.mean.smooth, self.mean.smooth_std
        near = np.abs(self.x - self.x[index]) <= max(2 * self.ao, 3.5 * self.step)
        basin = _run(near & (level >= level[index]), index)
        left, right = basin[basin < index], basin[basin > index]
        if not len(left) or not len(right):
            return None
        # Judged by their lower bounds, shoulders are not mere spikes of noise.
        shoulders = [side[(level - std)[side].argmax()] for side in (left, right)]
        shoulder = min(shoulders, key=lambda station: level[station])
        drop = level[shoulder] - level[index]
        trough = _run(level <= level[index] + drop / 2, index)
        if drop <= np.abs(self.difference.smooth[trough]).max():
            return None
        depths = level[index] + drop / 2 - level[trough]
        x = float(np.average(self.x[trough], weights=depths**2))
        if np.interp(x, self.x, level) > level[index] + drop / 4:  # A hump splits the trough.
            x = float(self.x[index])
        return Low(
            x=x,
            resistivity=float(np.interp(x, self.x, self.resistivity)),
            strength=float(drop / np.hypot(std[index], std[shoulder])),
            drop=float(-np.expm1(-drop)),
            ao=self.ao,
            mn=self.mn,
        )


def _run(mask: np.ndarray, index: int) -> np.ndarray:
    """The unbroken run of true entries around ``index``."""
    labels = np.cumsum(~mask)
    return np.flatnonzero(mask & (labels == labels[index]))


def _denoised(
    x: FloatArray, values: FloatArray, std: FloatArray, widest: float
) -> tuple[FloatArray, FloatArray]:
    """Smooth each station as widely as its error bars allow; clean curves stay as they are."""
    neighbours = np.arange(len(x))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    inside = (neighbours >= 0) & (neighbours < len(x))
    neighbours = neighbours.clip(0, len(x) - 1)
    widths = np.minimum(np.median(np.diff(x)) * np.reshape(_WIDTHS, (-1, 1, 1)), widest)
    kernels = np.exp(-0.5 * ((x[neighbours] - x[:, None]) / widths) ** 2)
    kernels *= inside / std[neighbours] ** 2
    kernels /= kernels.sum(axis=2, keepdims=True)
    means = np.vstack([values, (kernels * values[neighbours]).sum(axis=2)])
    errors = np.vstack([std, np.linalg.norm(kernels * std[neighbours], axis=2)])
    lowest = np.maximum.accumulate(means - _AGREEMENT * errors)
    highest = np.minimum.accumulate(means + _AGREEMENT * errors)
    chosen = (lowest <= highest).sum(axis=0) - 1, np.arange(len(x))
    return means[chosen], errors[chosen]
