"""Fractal and Cole-Cole spectra for pyGIMLi's SIP tools."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import spectra
from .._checks import FloatArray
from .._errors import InputError, argument
from ..spectra import FRACTIONS, checked_fixed, checked_model
from ._core import pg
from ._matrices import refill

#: In radians: so large an error takes the phases out of a fit.
_NO_PHASE = 1e3


class SpectrumOperator(pg.physics.SIP.sipspectrum.SpectrumModelling):
    """A spectrum model for ``SpectrumManager`` and ``pg.Inversion``, with its exact Jacobian.

    The model vector holds the parameters that are not fixed, in the order of ``params``. The
    response is the real parts of the resistivity in ohm m, then the imaginary parts, which are
    negative. Parameters without a start value start from `karst_ext.spectra.fit`.

    Parameters
    ----------
    model : type
        The class `karst_ext.spectra.Fractal` or `karst_ext.spectra.ColeCole`.
    frequencies : array, optional
        In Hz. ``SpectrumManager.setData`` also sets them.
    fixed : dict of str to float, optional
        Values to hold, by name.
    complex : bool, default True
        If false, the response is the amplitudes alone. Data with one value for each frequency
        turn it off, and data with two turn it on.
    **kwargs : dict
        Passed to ``SpectrumModelling``, such as ``verbose``.
    """

    def __init__(
        self,
        model: type[spectra.Spectrum],
        frequencies: ArrayLike | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        complex: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(complex=complex, **kwargs)
        self._model = checked_model(model)
        self._fixed = checked_fixed(model, fixed)
        self._starts: dict[int, float] = {}
        self._matrix = pg.Matrix()
        self.setJacobian(self._matrix)
        self.dataSpaceName = "f"
        if frequencies is not None:
            self.freqs = frequencies
        for name in model.parameter_names():
            if name not in self._fixed:
                limits = [0, 1] if name in FRACTIONS else None
                self.addParameter(name, cType=0, single=True, trans="log", limits=limits)

    @property
    def freqs(self) -> Any:
        """In Hz. Some of pyGIMLi's managers set them by this name, and others as ``dataSpace``."""
        if self.dataSpace is None:
            raise InputError(f"the operator has no frequencies: give {argument('frequencies')}")
        return self.dataSpace

    @freqs.setter
    def freqs(self, frequencies: ArrayLike) -> None:
        self.dataSpace = frequencies

    def spectrum(self, model: ArrayLike) -> spectra.Spectrum:
        """Give the spectrum that a model vector stands for.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        karst_ext.spectra.Spectrum
            With the fixed parameters too.
        """
        values = np.array(model, float)
        if values.shape != (len(self.params),):
            raise InputError(
                f"{argument('model')} must hold {', '.join(self.params)}, not shape {values.shape}"
            )
        return self._model(**self._fixed, **dict(zip(self.params, values, strict=True)))

    def response(self, model: ArrayLike) -> pg.Vector:
        """Real parts, then imaginary parts, of the resistivity at each frequency; or amplitudes."""
        values = self.spectrum(model).resistivity(self.freqs)
        return pg.utils.squeezeComplex(values) if self.complex else pg.Vector(np.abs(values))

    def createJacobian(self, model: ArrayLike) -> None:
        """Store the derivatives of `response`, for ``jacobian()``."""
        spectrum = self.spectrum(model)
        derivatives = spectrum.derivatives(self.freqs)
        columns = np.column_stack([derivatives[name] for name in self.params])
        if self.complex:
            refill(self._matrix, np.vstack([columns.real, columns.imag]))
        else:
            turn = np.exp(-1j * np.angle(spectrum.resistivity(self.freqs)))
            refill(self._matrix, (turn[:, None] * columns).real)

    def setData(self, data: Any) -> None:
        """Keep the data, and note whether they have phases."""
        super().setData(data)
        if self.dataSpace is not None and np.ndim(data) == 1:
            self.complex = np.iscomplexobj(data) or len(data) != len(self.freqs)

    def setRegionProperties(self, parameter: int | str, **properties: Any) -> None:
        """Set the ``limits``, ``startModel`` and so on of a parameter, by name or number."""
        # pyGIMLi would start all other parameters at zero as soon as one had a start value.
        if isinstance(parameter, int) and properties.get("startModel") is not None:
            self._starts[parameter] = properties.pop("startModel")
        super().setRegionProperties(parameter, **properties)

    def createStartModel(self, dataVals: ArrayLike) -> FloatArray:
        """The start values that were set, with the others fitted within their limits."""
        self.setData(values := np.array(dataVals))
        starts = {name: self._starts[i] for name, i in self.params.items() if i in self._starts}
        limits = {
            name: self.regionProperties(i)["limits"]
            for name, i in self.params.items()
            if name not in starts
        }
        if self.complex:
            measurement = spectra.Measurement(self.freqs, pg.utils.toComplex(values))
        else:
            measurement = spectra.Measurement(self.freqs, values, phase_error=_NO_PHASE)
        if limits:
            starts = spectra.fit(
                self._model,
                measurement,
                fixed=self._fixed | starts,
                bounds={name: _inside(*pair) for name, pair in limits.items()},
            ).model.parameters
        return np.array([starts[name] for name in self.params])


def _inside(lower: float, upper: float) -> tuple[float, float]:
    """Bounds just short of pyGIMLi's limits, at which its transforms are infinite."""
    return 1.001 * lower, 0.999 * upper if upper > lower else np.inf
