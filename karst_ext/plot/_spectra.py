"""Amplitude and phase against frequency."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError, argument
from ..spectra import Fit, Measurement, Spectrum


def spectrum(
    source: Spectrum | Measurement | Fit,
    frequency: ArrayLike | None = None,
    *,
    ax: Sequence[Axes] | None = None,
    label: str | None = None,
    color: Any = None,
) -> Sequence[Axes]:
    """Draw a model as curves, a measurement as points with error bars, or a fit as both.

    The phase keeps its sign, on an axis that runs so that stronger polarisation is higher.

    Parameters
    ----------
    source : Spectrum, Measurement or Fit
        From `karst_ext.spectra`. A spectrum must have one value for each parameter.
    frequency : array, optional
        Where to evaluate a model, in Hz. By default over a fit's band, or from 1 mHz to 100 kHz.
    ax : sequence of matplotlib.axes.Axes, optional
        Two axes: for the amplitude and for the phase.
    label, color : str, optional
        For the legend, and any matplotlib colour.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The two axes, which may be passed again to add another spectrum.
    """
    _checks.instance("source", source, Spectrum, Measurement, Fit)
    if ax is None:
        ax = plt.subplots(2, figsize=(7, 6), layout="constrained")[1]
    if np.shape(ax) != (2,):  # type: ignore[arg-type]
        raise InputError(
            f"{argument('ax')} must be two axes, one for the amplitude and one for the phase"
        )
    if isinstance(source, Measurement):
        _draw_points(ax, source, label, color)
    elif isinstance(source, Fit):
        band = source.measurement.frequency
        hertz = np.geomspace(band.min(), band.max(), 300) if frequency is None else frequency
        color = _draw_curves(ax, source.model, hertz, label, color)
        _draw_points(ax, source.measurement, None, color)
    else:
        hertz = np.logspace(-3, 5, 300) if frequency is None else frequency
        _draw_curves(ax, source, hertz, label, color)

    for one, quantity in zip(ax, ("Amplitude (Ω m)", "Phase (mrad)"), strict=True):
        one.set(xscale="log", xlabel="Frequency (Hz)", ylabel=quantity)
        one.grid(True, alpha=0.3)
    ax[1].yaxis.set_inverted(True)
    if label is not None:
        ax[0].legend(fontsize="small")
    return ax


def _draw_curves(
    ax: Sequence[Axes], model: Spectrum, frequency: ArrayLike, label: str | None, color: Any
) -> Any:
    if any(np.ndim(value) for value in model.parameters.values()):
        raise InputError("a spectrum must have one value for each parameter to be drawn")
    hertz = np.sort(_checks.positive("frequency", frequency), axis=None)
    values = model.resistivity(hertz)
    color = ax[0].plot(hertz, np.abs(values), label=label, color=color)[0].get_color()
    ax[1].plot(hertz, 1e3 * np.angle(values), color=color)
    return color


def _draw_points(ax: Sequence[Axes], data: Measurement, label: str | None, color: Any) -> None:
    style: dict[str, Any] = {"fmt": "o", "markersize": 3.5, "elinewidth": 0.8, "mfc": "white"}
    error = None if data.relative_error is None else data.relative_error * data.amplitude
    points = ax[0].errorbar(
        data.frequency, data.amplitude, error, label=label, color=color, **style
    )
    error = None if data.phase_error is None else 1e3 * data.phase_error
    ax[1].errorbar(data.frequency, 1e3 * data.phase, error, color=points[0].get_color(), **style)
