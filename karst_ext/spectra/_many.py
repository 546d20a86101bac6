"""One model fitted to many spectra at once, such as those of the cells of a section."""

import numpy as np

from .._checks import Array, BoolArray, FloatArray, IntArray
from .._numerics.least_squares import Iterate, levenberg_marquardt
from ._fit import Z95, checked_bounds, even_shares, is_wide, start_range
from ._measurement import Measurement
from ._models import Spectrum

#: Starts for each spectrum, spread over the plausible values, and the steps from each.
_N_STARTS, _N_STEPS = 6, 60


def fit_many(
    model: type[Spectrum],
    frequency: FloatArray,
    resistivity: Array,
    errors: FloatArray,
    held: dict[str, float],
) -> tuple[dict[str, FloatArray], dict[str, BoolArray], FloatArray]:
    """Each spectrum's free parameters, whether each is undetermined, and its chi2.

    ``resistivity`` is ``(n, n_frequencies)``. ``errors`` are those of its log amplitudes and then
    of its phases. Parameters are undetermined as in `fit`, but by linearised intervals.
    """
    names = model.parameter_names()
    free = [name for name in names if name not in held]
    box = np.log(checked_bounds(names, free, {}))
    observed, rows = _parts(np.log(resistivity)), np.arange(len(resistivity))

    def predict(z: FloatArray, _: IntArray) -> tuple[FloatArray, FloatArray]:
        values = dict(zip(free, np.exp(z).T[..., None], strict=True))
        spectrum = model(**held, **values)
        response, slopes = spectrum.resistivity(frequency), spectrum.derivatives(frequency)
        columns = [_parts(slopes[name] * values[name] / response) for name in free]
        return _parts(np.log(response)), np.stack(columns, axis=2)

    sample = Measurement(frequency, resistivity[0])
    low, high = np.clip(np.log([start_range(name, sample) for name in free]).T, *box)
    best, least = np.zeros((len(rows), len(free))), np.full(len(rows), np.inf)
    for shares in even_shares(_N_STARTS, len(free)):
        start = np.tile(low + shares * (high - low), (len(rows), 1))
        if "rho0" in free:
            start[:, 0] = np.log(np.abs(resistivity).max(axis=1))
        state = Iterate.at(predict, start, rows)
        costs = levenberg_marquardt(
            predict, state, rows, observed, 1 / errors, box, _N_STEPS, longest_step=2.0
        )
        best[costs < least], least = state.z[costs < least], np.minimum(costs, least)

    design = predict(best, rows)[1] / errors[..., None]
    information = design.mT @ design + np.eye(len(free)) / np.ptp(box, axis=0) ** 2
    scale = np.maximum(least / (observed.shape[1] - len(free)), 1.0)[:, None]
    half = Z95 * np.sqrt(scale * np.linalg.inv(information).diagonal(axis1=1, axis2=2))
    lows, highs = (np.exp(np.clip(best + sign * half, *box)).T for sign in (-1, 1))
    return (
        dict(zip(free, np.exp(best).T, strict=True)),
        {name: is_wide(name, *ends) for name, *ends in zip(free, lows, highs, strict=True)},
        least / observed.shape[1],
    )


def _parts(values: Array) -> FloatArray:
    return np.concatenate([values.real, values.imag], axis=-1)
