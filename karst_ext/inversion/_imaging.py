"""The images of one survey, or of one stretch of a long line: resistivity, then polarisation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from tqdm import tqdm

from .._checks import BoolArray, FloatArray
from .._numerics.robust import scaled_mad
from ..ert import Data
from ..meshes import Grid
from ..priors import Reference, polarisation_reference
from . import _screening
from ._forward import SIGNS, Evaluation, GridForward, PolarisationEvaluation
from ._gauss_newton import GaussNewton
from ._image import Image
from ._noise import NoiseEstimate
from ._objective import Objective
from ._resolution import resolution
from ._weight import FIRST_WEIGHT

#: The least smoothing weight of a polarisation whose errors are known, and of one whose errors are
#: estimated. Clean field lines ask for 9 or more, and those that ask for less draw their
#: electrodes' noise as spots.
_ROUGHEST_POLARISATION = 3.0, 10.0
#: The contrasts that an image should resolve, as shares of the typical value. Polarisation is of
#: interest only where it differs widely. At 13%, a line with 50% noise is faded to five sixths.
_CONTRASTS = {"resistivity": 0.13, "phase": 0.5, "chargeability": 0.5}
#: Smaller jumps of ln resistivity between cells mark no contact.
_FAINT_JUMP = 0.1


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The checked arguments of `invert` that steer the iterations."""

    is_blocky: bool = False
    is_robust: bool = False
    smooths_steps: bool = False
    raises_errors: bool = True
    polarisation: bool = True
    prior_weight: float = 1.0
    vertical_weight: float = 1.0
    start: float | None = None
    max_iterations: int = 25
    #: For the quantities whose smoothing weight is fixed.
    weights: dict[str, float] = field(default_factory=dict)


def images_of(
    data: Data, errors: FloatArray, grid: Grid, reference: Reference, settings: Settings, bar: tqdm
) -> dict[str, Image]:
    """Invert readings that all have a value."""
    imaging = _Imaging(data, grid, settings, bar)
    base, resistivity = imaging.resistivity(errors, reference)
    images = {"resistivity": resistivity}
    for quantity in _screening.polarisations(data) if settings.polarisation else ():
        images[quantity] = imaging.polarisation(quantity, base, resistivity)
    return images


class _Imaging:
    def __init__(self, data: Data, grid: Grid, settings: Settings, bar: tqdm) -> None:
        self._data, self._grid, self._settings, self._bar = data, grid, settings, bar
        self._roughness = grid.roughness(settings.vertical_weight)

    def resistivity(self, errors: FloatArray, reference: Reference) -> tuple[Evaluation, Image]:
        data, settings = self._data, self._settings
        start = Evaluation(GridForward(data.scheme, self._grid), np.zeros(len(reference.weights)))
        ratios = data.amplitude / start.apparent_resistivity
        signed = _screening.rightly_signed(ratios)
        start.shift(np.log(settings.start or np.median(ratios[signed])))
        noise = NoiseEstimate(data, errors) if settings.raises_errors else None
        observed = np.log(np.abs(data.amplitude))
        run = self._run(
            "resistivity", start, observed, errors, signed, self._roughness, reference, noise
        )
        converged = run.iterate(settings.max_iterations, self._bar, moves_reaches=True)
        at = run.at
        assert isinstance(at, Evaluation)
        return at, self._image(
            run,
            "resistivity",
            1.0,
            values=np.exp(at.model),
            observed=data.amplitude,
            predicted=at.apparent_resistivity,
            stated_errors=errors,
            converged=converged,
        )

    def polarisation(self, quantity: str, base: Evaluation, resistivity: Image) -> Image:
        values, stated = _screening.polarisation_readings(self._data, quantity)
        sign, used = SIGNS[quantity], resistivity.used & ~np.isnan(values)
        used = used if used.any() else ~np.isnan(values)
        observed = np.nan_to_num(sign * values)
        middle = np.median(observed[used])
        scatter = scaled_mad(observed[used] - middle)
        typical = max(middle, scatter / np.sqrt(used.sum()), _screening.LEAST_POLARISATION_ERROR)
        start = PolarisationEvaluation(base, quantity, np.full(len(base.model), np.log(typical)))
        noise = NoiseEstimate(self._data, stated, _ROUGHEST_POLARISATION[1])
        reference = polarisation_reference(resistivity.reference, quantity, self._grid)
        # Unknown errors are estimated from a first guess.
        first = stated if self._states_errors(quantity) else np.hypot(stated, scatter / 4)
        roughness = _guided(self._roughness, base.model)
        run = self._run(quantity, start, observed, first, used, roughness, reference, noise)
        converged = run.iterate(self._settings.max_iterations, self._bar, moves_reaches=False)
        return self._image(
            run,
            quantity,
            float(np.mean(np.abs(run.at.predicted[used]))),
            values=sign * np.exp(run.at.model),
            observed=values,
            predicted=sign * run.at.predicted,
            stated_errors=stated,
            converged=converged,
        )

    def _states_errors(self, quantity: str) -> bool:
        if quantity == "resistivity":  # It has a default.
            return True
        errors = getattr(self._data, f"{quantity}_error")
        return errors is not None and bool(np.median(np.nan_to_num(errors)) > 0)

    def _run(
        self,
        quantity: str,
        start: Evaluation | PolarisationEvaluation,
        observed: FloatArray,
        errors: FloatArray,
        used: BoolArray,
        roughness: sparse.csr_array,
        reference: Reference,
        noise: NoiseEstimate | None,
    ) -> GaussNewton:
        settings = self._settings
        self._bar.set_description(f"Inverting for {quantity}")
        objective = Objective(
            observed=observed,
            errors=errors,
            used=used,
            shape=self._grid.shape,
            roughness=roughness,
            smoothing_weight=settings.weights.get(quantity, FIRST_WEIGHT),
            anchor=start.model,
            reference=reference,
            prior_weight=settings.prior_weight,
            is_blocky=settings.is_blocky,
            is_robust=settings.is_robust,
            is_layered=self._grid.dim == 3 and not settings.smooths_steps,
        )
        is_free = quantity not in settings.weights
        return GaussNewton(
            objective,
            start,
            smooths_steps=settings.smooths_steps and quantity == "resistivity",
            aims_at_one=is_free,
            noise=noise,
            estimates=not self._states_errors(quantity),
            roughest=1.0 if quantity == "resistivity" else _ROUGHEST_POLARISATION[0],
        )

    def _image(self, run: GaussNewton, quantity: str, typical: float, **found: Any) -> Image:
        """``typical`` is what a reading changes by if the whole model's log rises by 1."""
        objective, jacobian = run.objective, run.at.jacobian
        self._bar.set_description("Appraising")
        appraisal = run.appraise("data" if quantity == "resistivity" else f"{quantity} data")
        weights = typical * objective.weights / np.sqrt(max(run.history[-1], 1.0))
        squares = np.einsum("ij,ij,i->j", jacobian, jacobian, weights**2)
        return Image(
            quantity=quantity,
            errors=objective.errors,
            used=objective.used,
            chi2_history=np.array(run.history),
            smoothing_weight=float(objective.smoothing_weight),
            # The outermost cells also stand for the padding, so they report their neighbours'.
            coverage=np.sqrt(squares)[self._grid.inward()],
            resolution=resolution(
                self._grid, self._data.scheme, jacobian, _CONTRASTS[quantity] * weights
            ),
            prior_share=appraisal.prior_share,
            contradicted=appraisal.contradicted,
            reference=objective.reference,
            _grid=self._grid,
            **found,
        )


def _guided(roughness: sparse.csr_array, resistivity: FloatArray) -> sparse.csr_array:
    """A roughness that gives way where ln resistivity jumps, since the material changes there.

    Otherwise a polarisable soil would be smeared into the rock, and mask what lies in that.
    """
    jumps = roughness @ resistivity
    typical = max(np.sqrt(np.mean(jumps**2)), _FAINT_JUMP)
    return sparse.diags_array(1 / np.hypot(1, jumps / typical)) @ roughness
