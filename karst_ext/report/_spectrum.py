"""The fit of one spectrum, as tables and a summary."""

import numpy as np

from ..spectra import Fit
from ._tables import Table

#: Above this chi2 the misfit is too large to be the errors' chance.
_POOR_FIT = 2.0


def spectrum_summary(result: Fit) -> str:
    data = result.measurement
    lines = [f"{len(data)} frequencies", str(result)]
    if data.relative_error is None or data.phase_error is None:
        lines.append(
            "Errors not given are taken as 1% and 1 mrad: see --relative-error, --phase-error."
        )
    if result.chi2 > _POOR_FIT:
        lines.append("The model misses the data by more than their errors: look at the figure.")
    return "\n".join(lines)


def parameter_table(result: Fit) -> Table:
    """Each parameter with its 95% interval, and whether the data determine it."""
    values = result.model.parameters
    ends = [result.intervals.get(name, (np.nan, np.nan)) for name in values]
    states = dict.fromkeys(values, "fixed") | dict.fromkeys(result.intervals, "determined")
    return {
        "parameter": list(values),
        "value": list(values.values()),
        "lower (95%)": [low for low, _ in ends],
        "upper (95%)": [high for _, high in ends],
        "state": list((states | dict.fromkeys(result.undetermined, "undetermined")).values()),
    }


def curve_table(result: Fit) -> Table:
    """The measured and the fitted spectrum."""
    data = result.measurement
    fitted = result.model.resistivity(data.frequency)
    return {
        "frequency (Hz)": data.frequency,
        "amplitude (ohm m)": data.amplitude,
        "phase (mrad)": 1e3 * data.phase,
        "fitted amplitude (ohm m)": np.abs(fitted),
        "fitted phase (mrad)": 1e3 * np.angle(fitted),
    }
