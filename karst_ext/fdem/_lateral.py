"""Coupling of few-layer models, whose strength is learnt from the survey.

From one sounding to the next, each ln conductivity and ln thickness takes a random step. Its
variance is a rate times the distance, and its tails are heavy (Student's t), which lets a pinnacle
stand. The rates maximise the marginal likelihood, so that the prior is neither stiffer nor looser
than this ground: the standard deviations are honest only if it is.
"""

import numpy as np

from .._checks import FloatArray
from .._numerics.least_squares import Iterate
from ._coupled import CoupledFit
from ._layer_model import CONDUCTIVITY_STEP, THICKNESS_STEP, Layers
from ._neighbours import link, nearest_rows
from ._solvers import DirectSolver

#: How many well-measured steps the expected step is worth.
_PRIOR_COUNT = 1.0
#: Of Student's t, which the steps follow.
_DEGREES_OF_FREEDOM = 4.0
#: A random walk that is fitted to smooth ground understates its broad swings, and on a map more
#: so. Variances come from a looser prior, by the factor that examples/fdem_coverage.py supports.
_LOOSENING = 2.0
#: The first steps keep the starting rates, and the next ones Gaussian tails, so that no sounding
#: is taken for a jump before the fit has settled.
_N_SETTLING, _N_GAUSSIAN, _MAX_STEPS = 2, 4, 50


class LateralFit:
    """The coupled fit of a group of soundings, which starts at a running median of separate fits.

    ``noise`` is a factor on the meter's variances. It exceeds one if the readings prove noisier
    than separate fits could show, as when a sounding has no more readings than unknowns.
    ``rates`` may be given as a start. ``firmness`` multiplies the pull toward the prior's centre in
    the fit, but not in its uncertainty.
    """

    def __init__(
        self,
        model: Layers,
        separate: FloatArray,
        locations: FloatArray,
        observed: FloatArray,
        variance: FloatArray,
        coupling: float,
        rates: FloatArray | None = None,
        firmness: FloatArray | float = 1.0,
    ) -> None:
        n, p = separate.shape
        self._links = link(locations)
        self._solver = DirectSolver(self._links, p)
        self._nearby = nearest_rows(locations, 25)
        sounded = np.isfinite(variance).any(axis=1)
        start = np.zeros_like(separate)
        if sounded.any():
            start = np.median(separate[sounded][nearest_rows(locations[sounded], 25, locations)], 1)
        self._state = CoupledFit(model, start, np.arange(n), observed, self._links)
        self._variance = variance
        footprint = max(coil.spacing for coil in model.channels.coils)
        self._spans = self._links.lengths[:, None] / (footprint * coupling)
        # Where links form loops, each bears only this share of the restraint on its own step.
        self._share = (n - 1) / len(self._spans)
        steps = np.where(model.is_thickness, THICKNESS_STEP, CONDUCTIVITY_STEP)
        self._expected = (steps / model.spread) ** 2
        self._rates = self._expected if rates is None else rates
        self._slack = np.ones((len(self._spans), p))
        self._shared, self._firmness = 0.0, firmness
        self.noise = 1.0

    @property
    def z(self) -> FloatArray:
        return self._state.fit.z

    @property
    def rates(self) -> FloatArray:
        return self._rates

    def run(self, estimate_noise: bool) -> None:
        """Alternate between the ground and what it says of the rates, the jumps and the noise."""
        # Rates from a like tile need no settling, nor to be refined as far.
        first, tolerance = (0, 0.03) if self._rates is self._expected else (_N_SETTLING - 1, 0.1)
        for iteration in range(first, _MAX_STEPS):
            # The step leaves the factor of the system at its start, which serves the rest too.
            start = self._state.fit
            fall = self._state.step(
                self._weights, self._firmness * self._anchor, self._stiffness, self._solver
            )
            if iteration < _N_SETTLING:
                continue
            covariance, unsure = self._solver.covariances()
            squares = (self._links.difference @ self.z) ** 2
            tilt = self._volume_slope(start, covariance) * self._roughness(squares, unsure)
            self._state.tilt = (self._state.tilt + tilt) / 2
            before, self._rates = self._rates, self._likelier_rates(squares, unsure)
            if iteration < _N_GAUSSIAN:
                continue
            standardised = (squares + unsure) / (self._rates * self._spans)
            self._slack = (_DEGREES_OF_FREEDOM + standardised) / (_DEGREES_OF_FREEDOM + 1)
            self._shared = self._shared_variance()
            if estimate_noise:
                self.noise = self._likelier_noise(start, covariance)
            if np.allclose(self._rates, before, tolerance, 0) and fall < 0.1 + 1e-3 * len(self.z):
                break

    def uncertainty(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The unknowns' covariance about their level (n, p, p), and their shared errors.

        The latter, (n, p, p + k), are those of the level, and the effects of ``errors`` (n, m, k).
        """
        matrix, anchor = self._state.fit.jacobian * self._weights[..., None], self._anchor
        n, p = anchor.shape
        pulls = np.sqrt(anchor)[:, None] * np.eye(p)
        stiffness = self._stiffness * self._share**2 / _LOOSENING
        unseen = self._solver(matrix, anchor, self._links, stiffness, np.hstack([matrix, pulls]).mT)
        causes = [
            np.tile(np.eye(p) / n, (n, 1, 1)),
            matrix.mT @ (errors * self._weights[..., None]),
        ]
        shifts = self._solver.solve(np.dstack(causes))
        level = shifts[..., :p]
        level[:] = level @ np.linalg.inv(np.linalg.cholesky(level.mean(axis=0))).T
        covariance = self._solver.covariances()[0] + self._shared * unseen @ unseen.mT
        return covariance - level @ level.mT, shifts

    @property
    def _weights(self) -> FloatArray:
        return (self._variance * self.noise) ** -0.5

    @property
    def _residual(self) -> FloatArray:
        state = self._state
        return (state.observed - state.fit.predicted) * self._weights

    @property
    def _stiffness(self) -> FloatArray:
        return self._share / (self._rates * self._spans * self._slack)

    @property
    def _anchor(self) -> FloatArray:
        """Each sounding's share of the prior on the values themselves.

        Coupled soundings are not independent, so they must not each count that prior in full.
        This share keeps a line's prior variance near one, however densely it is sampled. An error
        that all soundings share stops their readings from adding up, and so raises it.
        """
        wander = self._links.total(self._rates * self._spans) / 8
        return np.minimum(1 / len(self.z) + self._shared + wander, 1.0)

    def _likelier_rates(self, squares: FloatArray, unsure: FloatArray) -> FloatArray:
        """The steps found, over the number of steps that the data measure (MacKay, 1992)."""
        freedom = np.maximum(len(self.z) - 1 - np.sum(self._stiffness * unsure, axis=0), 1e-6)
        likeliest = self._rates * (np.sum(self._stiffness * squares, axis=0) + 1e-6) / freedom
        return self._expected * (likeliest / self._expected) ** (freedom / (freedom + _PRIOR_COUNT))

    def _likelier_noise(self, fit: Iterate, covariance: FloatArray) -> float:
        matrix = fit.jacobian * self._weights[..., None]
        n_readings = np.isfinite(self._variance).sum()
        spare = n_readings - np.sum((matrix @ covariance) * matrix)
        return max(1.0, (self.noise * np.sum(self._residual**2) + 2) / (max(spare, 0) + 2))

    def _volume_slope(self, fit: Iterate, covariance: FloatArray) -> FloatArray:
        """The gradient of half the log determinant of the posterior precision.

        Without this term, a fit slides along the trade-off between conductivity and thickness to
        where lateral variation is cheapest. That is the peak of the posterior, but not its bulk.
        """
        state, nudge = self._state, 1e-4
        lever = (fit.jacobian * self._weights[..., None] ** 2) @ covariance
        changes = (
            state.model(fit.z + shift, state.rows)[1] - fit.jacobian
            for shift in nudge * np.eye(self.z.shape[1])
        )
        return np.column_stack([np.sum(lever * change, axis=(1, 2)) for change in changes]) / nudge

    def _roughness(self, squares: FloatArray, unsure: FloatArray) -> FloatArray:
        """How rough the ground is about each sounding, over what the prior expects.

        The volume term offsets the pull of that roughness, so even ground must get less of it.
        """
        found, expected = (
            self._links.total(values.sum(axis=1, keepdims=True))[self._nearby].sum(axis=1)
            for values in (self._stiffness * squares, self._share - self._stiffness * unsure)
        )
        return np.minimum(found / np.maximum(expected, 1e-9), 2.0)

    def _shared_variance(self) -> float:
        """The variance of an error that each channel repeats at every sounding, over the noise's.

        Such an error, from poor calibration or a wrong number of layers, does not average away.
        Part of it is left in the channels' mean residuals, and as much again is taken to have
        gone into each direction that the model can absorb.
        """
        counts = np.isfinite(self._variance).sum(axis=0)
        if not counts.any():
            return 0.0
        means = self._residual.sum(axis=0)[counts > 0] / counts[counts > 0]
        by_chance = 2 * np.mean(1 / counts[counts > 0])
        return max(np.sum(means**2) / max(len(means) - self.z.shape[1], 1) - by_chance, 0.0)
