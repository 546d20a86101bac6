"""Fit a model to a measured spectrum, and find out what the data leave open."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument, warn
from .._numerics.robust import fill_with_median
from ._likelihood import SpectrumMisfit, outermost
from ._measurement import Measurement
from ._models import FRACTIONS, Spectrum, checked_fixed, checked_model

#: For a measurement that has none: a fraction of the amplitude, and radians.
_ASSUMED_ERRORS = {"relative_error": 0.01, "phase_error": 1e-3}
#: Where parameters are sought unless bounds are given. Those not listed are times, in seconds.
_LIMITS = {
    "rho0": (1e-9, 1e15),
    "m": (1e-6, 1 - 1e-6),
    "delta_r": (1e-4, 1e4),
    "eta": (0.01, 1.0),
    "c": (0.01, 1.0),
}
_TIME_LIMITS = (1e-15, 1e9)
#: benchmarks/spectrum_fitting.py checks that so many starts find the least misfit.
_N_STARTS = 192
#: Longer spectra are thinned to this many frequencies for the search, but not for the fit.
_SEARCH_FREQUENCIES = 32
#: Half the width of a 95% interval, in standard deviations.
Z95 = 1.96


@dataclass(frozen=True, eq=False)
class Fit:
    """A model fitted to a spectrum, as `fit` returns it. Print it for a table.

    Attributes
    ----------
    model : Spectrum
        The best-fitting spectrum.
    measurement : Measurement
        The data, with the errors that weighted them.
    chi2 : float
        Mean squared error-weighted misfit per real datum: two for each frequency.
    intervals : dict of str to (float, float)
        The 95% profile-likelihood interval of each parameter that was not fixed. Errors are scaled
        up first if the misfit is larger than they allow.
    undetermined : tuple of str
        Names of the parameters whose interval spans more than a factor of ten or, for a
        chargeability or an exponent, more than a third. Do not interpret their values.
    """

    model: Spectrum
    measurement: Measurement
    chi2: float
    intervals: dict[str, tuple[float, float]]
    undetermined: tuple[str, ...]

    @property
    def std(self) -> dict[str, float]:
        """Standard deviations that match `intervals`: 0 if fixed, infinite if undetermined."""
        widths = {name: high - low for name, (low, high) in self.intervals.items()}
        widths |= dict.fromkeys(self.undetermined, np.inf)
        return {name: widths.get(name, 0.0) / (2 * Z95) for name in self.model.parameters}

    def __str__(self) -> str:
        lines = [f"{type(self.model).__name__} model, chi2 {self.chi2:.3g}, 95% intervals:"]
        for name, value in self.model.parameters.items():
            interval = self.intervals.get(name)
            span = "{:.4g} to {:.4g}".format(*interval) if interval else "fixed"
            note = "undetermined" if name in self.undetermined else ""
            lines.append(f"  {name:8}{value:11.4g}   {span:25}{note}".rstrip())
        return "\n".join(lines)


def fit(
    model: type[Spectrum],
    measurement: Measurement,
    *,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Fit:
    """Fit amplitude and phase by weighted least squares. No start values are needed.

    Parameters
    ----------
    model : type
        The class `Fractal` or `ColeCole`.
    measurement : Measurement
        The data. If they have no errors, 1% in amplitude and 1 mrad in phase are assumed.
    fixed : dict of str to float, optional
        Values to hold, by name, such as ``{"tau0": 0}``.
    bounds : dict of str to (float, float), optional
        Lower and upper limits, by name, such as ``{"eta": (0.2, 0.6)}``.

    Returns
    -------
    Fit
        The best model, with a 95% profile-likelihood interval for each free parameter.

    Warns
    -----
    UserWarning
        If most phases are positive, or some errors are zero.

    References
    ----------
    Venzon and Moolgavkar (1988), doi:10.2307/2347496, for such intervals.

    Examples
    --------
    >>> from karst_ext.spectra import ColeCole
    >>> frequency = np.logspace(-2, 3, 16)
    >>> clay = ColeCole(rho0=40, m=0.2, tau=0.05, c=0.5)
    >>> result = fit(ColeCole, Measurement(frequency, clay.resistivity(frequency)))
    >>> round(result.model.tau, 4), result.undetermined
    (0.05, ())
    """
    names = checked_model(model).parameter_names()
    held = checked_fixed(model, fixed)
    free = [name for name in names if name not in held]
    box = np.log(checked_bounds(names, free, bounds or {}))
    measurement = _with_errors(_checked_measurement(measurement, len(free)))
    misfit = SpectrumMisfit(model, measurement, held, box)

    starts = _search(model, measurement, held, box)
    points, misfits = misfit.descend(starts, n_steps=200)
    best, least = points[misfits.argmin()], misfits.min()

    n_data = 2 * len(measurement)
    level = least + _allowance(least, n_data - len(free))
    # Full descents gather at the minima. Those cut short keep the spread along a flat valley.
    spread, rough = misfit.descend(starts, n_steps=8, enough=level)
    inside = np.vstack([points[misfits <= level], spread[rough <= level]])
    ends = np.exp(misfit.extent(inside, level))
    intervals = {name: (low, high) for name, low, high in zip(free, *ends.tolist(), strict=True)}
    return Fit(
        model(**held, **dict(zip(free, np.exp(best), strict=True))),
        measurement,
        float(least) / n_data,
        intervals,
        tuple(name for name in free if is_wide(name, *intervals[name])),
    )


def _search(
    model: type[Spectrum], data: Measurement, held: dict[str, float], box: FloatArray
) -> FloatArray:
    """The best of many descents from all plausible values, and its most unlike near-equals."""
    free = [name for name in model.parameter_names() if name not in held]
    distinct = np.unique(data.frequency, return_index=True)[1]
    picked = np.unique(distinct[np.linspace(0, len(distinct) - 1, _SEARCH_FREQUENCIES, dtype=int)])
    misfit = SpectrumMisfit(model, data.subset(picked), held, box)
    ranges = np.clip(np.log([start_range(name, data) for name in free]).T, *box)
    points = ranges[0] + even_shares(_N_STARTS, len(free)) * (ranges[1] - ranges[0])
    points, misfits = misfit.descend(points, n_steps=50)
    allowance = _allowance(misfits.min(), 2 * len(picked) - len(free))
    rivals = [outermost(points[misfits <= misfits.min() + k * allowance]) for k in (1, 3)]
    return np.vstack([points[misfits.argsort()[:4]], *rivals])


def _allowance(misfit: float, degrees_of_freedom: int) -> float:
    """How far the misfit may rise above its least value within the 95% intervals."""
    return Z95**2 * max(1.0, misfit / degrees_of_freedom)


def even_shares(n_points: int, n_parameters: int) -> FloatArray:
    """Points that fill the unit cube evenly, and alike on every run: a Kronecker sequence."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17])[:n_parameters]
    return np.outer(np.arange(1.0, n_points + 1), steps) % 1


def start_range(name: str, data: Measurement) -> tuple[float, float]:
    """The plausible values of a parameter, from which descents start."""
    shortest, longest = 1 / (2 * np.pi * np.array([data.frequency.max(), data.frequency.min()]))
    return {
        "rho0": (data.amplitude.max(), data.amplitude.max()),
        "m": (0.03, 0.99),
        "delta_r": (0.03, 30.0),
        "eta": (0.15, 0.9),
        "c": (0.15, 0.9),
        "tau": (1e-3 * shortest, 10 * longest),
        "tau0": (1e-3 * shortest, 0.3 * shortest),
    }.get(name, (0.03 * shortest, 30 * longest))


def is_wide(name: str, low: Any, high: Any) -> Any:
    """Whether an interval, or each of many, leaves a parameter undetermined."""
    return (high > 10 * low) | ((name in FRACTIONS) & (high - low > 1 / 3))


def checked_bounds(
    names: tuple[str, ...], free: list[str], bounds: Mapping[str, tuple[float, float]]
) -> FloatArray:
    """(2, n_free) limits. A bound of zero or infinity leaves that side at its default."""
    limits = {name: _LIMITS.get(name, _TIME_LIMITS) for name in free}
    for name, given in bounds.items():
        if _checks.choice("a bounded parameter", name, names) not in free:
            raise InputError(f"{name} is both fixed and bounded: choose one")
        pair = _checks.numbers(f"bounds of {name}", given)
        most = 1 if name in FRACTIONS else np.inf
        if pair.shape != (2,) or not 0 <= pair[0] < pair[1] <= most:
            raise InputError(
                f"{argument('bounds')} of {name} must be (lower, upper), rising, from 0 to {most}, "
                f"not {given}"
            )
        low, high = limits[name]
        limits[name] = (
            pair[0] if pair[0] > 0 else min(low, pair[1] / 100),
            pair[1] if pair[1] < most else max(high, pair[0] if most == 1 else 100 * pair[0]),
        )
    return np.transpose(list(limits.values()))


def _checked_measurement(data: Measurement, n_free: int) -> Measurement:
    _checks.instance("measurement", data, Measurement)
    n_distinct = len(np.unique(data.frequency))
    if 2 * n_distinct <= n_free:
        raise InputError(
            f"{n_distinct} frequencies are too few for {n_free} parameters: measure at least "
            f"{n_free // 2 + 1}, or fix some parameters"
        )
    if np.median(data.phase) > _ASSUMED_ERRORS["phase_error"]:
        warn(
            "most phases are positive, which the model cannot fit: polarisable ground has a "
            "negative phase here, so check their sign",
            stacklevel=3,
        )
    return data


def _with_errors(data: Measurement) -> Measurement:
    """Errors for every datum. A zero would outweigh the rest, so it takes their median."""
    errors: dict[str, Any] = {}
    for name, assumed in _ASSUMED_ERRORS.items():
        given = getattr(data, name)
        if given is None or not given.any():
            errors[name] = assumed
        elif not given.all():
            warn(f"zeros in {argument(name)} are replaced by its median", stacklevel=3)
            errors[name] = fill_with_median(given)
    return replace(data, **errors)
