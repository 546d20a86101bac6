"""Maps from real model vectors to complex conductivity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from simpeg import maps

from .._checks import Array, FloatArray
from .._errors import InputError, argument
from ..spectra import Spectrum, checked_model
from ._conversion import checked_frequencies


class _ComplexMap(maps.IdentityMap):
    """A complex function, cell by cell, of quantities that are each a map of the model."""

    def __init__(self, mapped: dict[str, maps.IdentityMap], n_frequencies: int) -> None:
        shapes = {name: _shape(one) for name, one in mapped.items()}
        distinct = set(shapes.values())
        if len(distinct) != 1 or "*" in (shape := distinct.pop()):
            raise InputError(
                "give at least one parameter as a SimPEG map, and all maps the same stated shape "
                f"(n_cells, n_model), not {shapes}"
            )
        super().__init__(nP=shape[1])
        self._mapped, self._n_values = mapped, n_frequencies * shape[0]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of complex values, and of model entries."""
        return self._n_values, self.nP

    @property
    def is_linear(self) -> bool:
        """False."""
        return False

    def deriv(self, m: FloatArray, v: FloatArray | None = None) -> Any:
        """The sparse, complex derivative by the model, or its product with ``v``."""
        terms = []
        for name, slopes in self._slopes(m).items():
            stacked = sparse.vstack([sparse.diags(row) for row in np.atleast_2d(slopes)])
            terms.append(stacked.tocsr() * self._mapped[name].deriv(m))
        total = sum(terms[1:], terms[0])
        return total if v is None else total @ v

    def _values(self, m: FloatArray) -> dict[str, FloatArray]:
        return {name: one * m for name, one in self._mapped.items()}

    def _slopes(self, m: FloatArray) -> dict[str, Array]:
        """The derivative of each value by each mapped quantity in its own cell."""
        raise NotImplementedError


class SpectrumMap(_ComplexMap):
    """From a model of spectral parameters to complex conductivity in S/m: a ``sigmaMap``.

    The result holds all cells at the first frequency, then all at the second, and so on.

    Parameters
    ----------
    model : type
        The class `karst_ext.spectra.Fractal` or `karst_ext.spectra.ColeCole`.
    frequencies : float or sequence of float
        In Hz: one, or a list.
    **parameters : dict
        Each of the model's parameters: a SimPEG map from the model vector if it is sought, or
        else its known value, as one number or one per cell. The maps must keep parameters within
        their ranges, as ``ExpMap`` and ``LogisticSigmoidMap`` do.

    Examples
    --------
    >>> from karst_ext.spectra import ColeCole
    >>> sigma = SpectrumMap(ColeCole, [0.0, 1e9], rho0=maps.ExpMap(nP=2), m=0.5, tau=1.0, c=1.0)
    >>> (sigma * np.log([10.0, 100.0])).real.round(6)
    array([0.1 , 0.01, 0.2 , 0.02])
    """

    def __init__(self, model: type[Spectrum], frequencies: ArrayLike, **parameters: Any) -> None:
        self._model, self._parameters = checked_model(model), parameters
        self.frequencies = checked_frequencies(frequencies)
        mapped = {k: one for k, one in parameters.items() if isinstance(one, maps.IdentityMap)}
        super().__init__(mapped, len(self.frequencies))
        in_range = np.full(self.shape[0] // len(self.frequencies), 0.5)
        try:
            model(**parameters | dict.fromkeys(mapped, in_range))
        except TypeError:
            raise InputError(
                f"{model.__name__} takes {', '.join(model.parameter_names())}, not "
                f"{', '.join(parameters)}"
            ) from None

    def spectrum(self, m: FloatArray) -> Spectrum:
        """Give the spectra that a model stands for.

        Parameters
        ----------
        m : (nP,) array
            The model.

        Returns
        -------
        karst_ext.spectra.Spectrum
            With a value of each mapped parameter for every cell, so that ``.eta`` is a section.
        """
        return self._model(**self._parameters | self._values(m))

    def _transform(self, m: FloatArray) -> Array:
        return self.spectrum(m).conductivity(self.frequencies[:, None]).ravel()

    def _slopes(self, m: FloatArray) -> dict[str, Array]:
        spectrum, hertz = self.spectrum(m), self.frequencies[:, None]
        derivatives, factor = spectrum.derivatives(hertz), -(spectrum.conductivity(hertz) ** 2)
        return {name: factor * derivatives[name] for name in self._mapped}


class PolarMap(_ComplexMap):
    """From a model of amplitudes and phases to ``amplitude * exp(i phase)``, at one frequency.

    As a ``rhoMap``, amplitudes are in ohm m and polarisable ground has a negative phase.

    Parameters
    ----------
    amplitude, phase : simpeg.maps.IdentityMap
        SimPEG maps from the model vector to each cell's amplitude, and its phase in radians.
    """

    def __init__(self, amplitude: maps.IdentityMap, phase: maps.IdentityMap) -> None:
        if not all(isinstance(one, maps.IdentityMap) for one in (amplitude, phase)):
            raise InputError(
                f"{argument('amplitude')} and {argument('phase')} must be SimPEG maps, such as "
                "ExpMap() * wires.x"
            )
        super().__init__({"amplitude": amplitude, "phase": phase}, 1)

    def _transform(self, m: FloatArray) -> Array:
        amplitude, phase = self._values(m).values()
        return amplitude * np.exp(1j * phase)

    def _slopes(self, m: FloatArray) -> dict[str, Array]:
        amplitude, phase = self._values(m).values()
        turn = np.exp(1j * phase)
        return {"amplitude": turn, "phase": 1j * amplitude * turn}


def _shape(mapping: maps.IdentityMap) -> tuple:
    """A map's shape, which SimPEG leaves open for such as ``ExpMap() * wires.name``."""
    n_values, n_model = mapping.shape
    if n_values == "*" and n_model != "*":
        n_values = len(mapping * np.ones(n_model))
    return n_values, n_model
