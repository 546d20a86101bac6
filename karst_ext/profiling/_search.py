"""A matched filter that weighs the evidence of all spacings at once.

Bodies are taken out one by one, by orthogonal matching pursuit (Pati et al., 1993,
doi:10.1109/ACSSC.1993.342465).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from .._checks import FloatArray
from .._numerics.whitening import Whitener, project_out
from ._layout import StationLayout
from ._noise import FALSE_ALARM_RATE, Noise
from ._templates import CONDUCTOR, RESISTOR, bank_of, sensitivity

#: The share of a real body's anomaly that a thin body's response may fail to explain.
_MISMATCH = 0.15
#: The least share of a template that must be left once all else is fitted.
_VISIBLE = 1e-3
#: Gauss-Newton steps that move a template off its grid.
_POLISHING_STEPS = 3


@dataclass(frozen=True, eq=False)
class EquivalentSource:
    """A thin body that explains part of the curves."""

    x: float
    x_std: float
    depth: float
    #: Standard deviation of the logarithm of depth.
    depth_spread: float
    conductive: bool
    strength: float
    #: Whether it alone accounts for the curves around it.
    stands_alone: bool
    #: Its fitted effect on the logarithmic values, ``(n_stations, 2)``.
    effect: FloatArray


def whitener_of(layout: StationLayout, weights: FloatArray, station_std: float) -> Whitener:
    """For flattened values whose readings on one MN share an error, blind to regional levels.

    Layered ground, a gentle trend and a remote electrode that is not quite remote each give a
    spacing its own level for A, level for B, and slope.
    """
    group = np.repeat(layout.dipole, 2)
    size = np.sqrt(np.bincount(group, weights**2))
    units = weights / np.where(size > 0, size, 1.0)[group]
    dipoles = sparse.csr_array((units, (np.arange(len(group)), group)))
    member = np.eye(len(layout.spans))[layout.spacing_index]
    slope = member * ((layout.x - layout.x.mean()) / np.ptp(layout.x))[:, None]
    trends = np.hstack([np.kron(member, np.eye(2)), np.repeat(slope, 2, axis=0)])
    return Whitener(weights, dipoles, station_std * size, ignored=trends)


@lru_cache(maxsize=4)
def _prepared(
    layout: StationLayout, weights: bytes, station_std: float
) -> tuple[Whitener, FloatArray]:
    """What does not depend on the values, so that many lines on one scheme share it."""
    whiten = whitener_of(layout, np.frombuffer(weights), station_std)
    responses = bank_of(layout).responses
    power = whiten.power(responses)
    trends = ((responses @ whiten.adjoint(whiten.nuisance)) ** 2).sum(axis=1)
    return whiten, np.stack([power - trends, power])


class Search:
    """Explain logarithmic values by thin bodies, strongest first."""

    def __init__(self, layout: StationLayout, values: FloatArray, noise: Noise) -> None:
        self._layout, self._bank = layout, bank_of(layout)
        self._unit = float(noise.reading.min())
        weights = (self._unit / noise.reading.ravel()).round(6)
        self._whiten, powers = _prepared(layout, weights.tobytes(), noise.station / self._unit)
        self._power, self._full_power = powers.copy()
        self._basis = self._whiten.nuisance
        self._residual = self._whiten.clean(np.nan_to_num(values.ravel())) / self._unit
        #: The values less trends and spikes, and the part of them that bodies have explained.
        self._anomaly, self._explained = self._residual, np.zeros_like(self._residual)
        self._spikes = np.zeros(len(self._anomaly), dtype=bool)
        # Bonferroni's bound over all templates holds for any line and any number of spacings.
        self.threshold = noise.threshold(FALSE_ALARM_RATE / len(self._power))

    def scores(self) -> FloatArray:
        """The strength of every template, after setting aside readings that are mere spikes."""
        while True:
            match = self._bank.responses @ self._whiten.adjoint(self._residual)
            visible = self._power > _VISIBLE * self._full_power
            scores = match / np.sqrt(np.where(visible, self._power, np.inf))
            spikes = np.abs(self._residual) > max(scores.max(), self.threshold)
            spikes &= ~self._spikes & (self._whiten.weights > 0)
            if not spikes.any():
                return scores
            self._spikes |= spikes
            lone = np.arange(len(spikes))[:, None] == np.flatnonzero(spikes)
            self._anomaly = self._anomaly - self._remove(self._whiten(lone))

    def beneath_strongest(self) -> tuple[FloatArray, FloatArray]:
        """The residual without the best body, however weak, and the basis that was fitted."""
        self._take(int(self.scores().argmax()), 0.0)
        return self._residual, self._basis

    def sources(self) -> list[EquivalentSource]:
        """Take out significant bodies until none is left, then fit them all together."""
        found: list[tuple[EquivalentSource, FloatArray]] = []
        for _ in range(self._layout.dipole.max() // 2 + 1):
            scores = self.scores()
            if found:
                scores = np.where(scores > self._mismatch(), scores, 0.0)
            best = int(scores.argmax())
            if scores[best] < self.threshold:
                break
            found.append(self._take(best, float(scores[best])))
        if not found:
            return []
        amounts = self._amounts(np.hstack([shapes for _, shapes in found]))
        return [
            replace(source, effect=self._unit * (shapes @ amount).reshape(-1, 2))
            for (source, shapes), amount in zip(found, amounts.reshape(len(found), -1), strict=True)
        ]

    def _mismatch(self) -> FloatArray:
        """The score that each template could owe to the imperfect fit of stronger bodies."""
        overlap = abs(self._bank.responses) @ np.abs(self._whiten.adjoint(self._explained))
        return _MISMATCH * overlap / np.sqrt(self._full_power + 1e-300)

    def _take(self, index: int, strength: float) -> tuple[EquivalentSource, FloatArray]:
        """Move a template off the grid to its best place, and take it out of the residual."""
        conductive = bool(self._bank.conductive[index])
        start = np.array([self._bank.x[index], np.log(self._bank.depth[index])])
        cell = np.array([max(self._bank.depth[index] / 3, self._bank.depth[0]), 0.35])
        place = start
        for _ in range(_POLISHING_STEPS):
            shapes = self._shapes(place, conductive)
            inverse = np.linalg.pinv(project_out(self._basis, self._whiten(shapes[:, :3])))
            size, *shift = inverse @ self._residual
            size = size or 1.0
            place = np.clip(place + np.divide(shift, size), start - cell, start + cell)
        x_std, depth_spread = np.linalg.norm(inverse[1:], axis=1) / abs(size)
        fitted = self._remove(self._whiten(shapes))
        self._explained += fitted
        source = EquivalentSource(
            x=float(place[0]),
            x_std=float(x_std),
            depth=float(np.exp(place[1])),
            depth_spread=float(depth_spread),
            conductive=conductive,
            strength=strength,
            stands_alone=self._stands_alone(fitted),
            effect=np.zeros(0),
        )
        return source, shapes

    def _stands_alone(self, fitted: FloatArray) -> bool:
        """Whether, where a body's effect is large, little else but noise is left."""
        near = (np.abs(fitted) > 0.2 * np.abs(fitted).max()) & ~self._spikes
        left = ((self._anomaly - fitted)[near] ** 2).sum() - near.sum()
        return bool(left - 3 * np.sqrt(2 * near.sum()) < _MISMATCH * (fitted[near] ** 2).sum())

    def _amounts(self, shapes: FloatArray) -> FloatArray:
        """Least squares, damped so that overlapping bodies do not cancel wildly."""
        columns = self._whiten.clean(shapes)[~self._spikes]
        normal = columns.T @ columns
        damped = normal + np.diag(1e-3 * normal.diagonal() + 1e-300)
        return np.asarray(np.linalg.solve(damped, columns.T @ self._anomaly[~self._spikes]))

    def _shapes(self, place: FloatArray, conductive: bool) -> FloatArray:
        """Columns: a response, its derivatives by x and log depth, and two changes of shape."""
        weights = CONDUCTOR if conductive else RESISTOR
        x, depth, step = place[0], np.exp(place[1]), 0.02
        positions = self._layout.positions
        parts, moved = sensitivity(positions, np.array([[x], [x + step * depth]]), depth)
        deeper = sensitivity(positions, x, depth * np.exp(step))
        columns = [
            parts @ weights,
            (moved - parts) @ weights / (step * depth),
            (deeper - parts) @ weights / step,
            parts[..., 1],
            parts[..., 2],
        ]
        return np.stack(columns, axis=-1).reshape(-1, 5)

    def _remove(self, columns: FloatArray) -> FloatArray:
        """Project whitened columns out of the residual and the templates; return what went."""
        left, sizes, _ = np.linalg.svd(
            project_out(self._basis, columns / np.linalg.norm(columns, axis=0)), full_matrices=False
        )
        new = left[:, sizes > 1e-6]
        self._basis = np.hstack([self._basis, new])
        self._power -= ((self._bank.responses @ self._whiten.adjoint(new)) ** 2).sum(axis=1)
        removed = new @ (new.T @ self._residual)
        self._residual = self._residual - removed
        return removed
