"""Resistivity as a function of frequency. Time goes as exp(+iwt), so phases are negative."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError, argument

#: Parameters that lie between 0 and 1. All others are positive without limit.
FRACTIONS = ("m", "eta", "c")


@runtime_checkable
class _Medium(Protocol):
    """What `karst_ext.media.RandomMedium` offers."""

    def sample(self, *args: Any, **kwargs: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Spectrum(ABC):
    """A material whose resistivity depends on frequency: see `Fractal` and `ColeCole`.

    Each parameter is a number or an array, such as one value per cell. Parameters and
    frequencies broadcast by NumPy's rules, so ``frequency[:, None]`` gives one row of cells for
    each frequency. ``rho0`` may also be a random medium, which `karst_ext.geology.Ground` samples.

    Parameters
    ----------
    rho0 : float, array or RandomMedium
        Resistivity at zero frequency, in ohm m.
    """

    rho0: Any

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if not (name == "rho0" and isinstance(value, _Medium)):
                array = _checked_parameter(name, value)
                _checks.assign(self, **{name: array if array.ndim else float(array)})
        _common_shape(self.parameters)

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        """List the model's parameters.

        Returns
        -------
        tuple of str
            Their names, in the order of the constructor.
        """
        return tuple(field.name for field in fields(cls))

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in self.parameter_names()}

    def resistivity(self, frequency: ArrayLike) -> Array:
        """Evaluate the complex resistivity.

        Parameters
        ----------
        frequency : float or array
            In Hz, from 0 up. It broadcasts against the parameters.

        Returns
        -------
        array of complex
            In ohm m, with a negative phase. It is ``rho0`` at zero frequency.
        """
        return self._sampled_rho0() * self.relative_resistivity(frequency)

    def conductivity(self, frequency: ArrayLike) -> Array:
        """Evaluate the complex conductivity.

        Parameters
        ----------
        frequency : float or array
            In Hz, from 0 up. It broadcasts against the parameters.

        Returns
        -------
        array of complex
            The reciprocal of `resistivity`, in S/m, with a positive phase.
        """
        return 1 / self.resistivity(frequency)

    def relative_resistivity(self, frequency: ArrayLike) -> Array:
        """Evaluate the complex resistivity over ``rho0``, which may here be a random medium.

        Parameters
        ----------
        frequency : float or array
            In Hz, from 0 up. It broadcasts against the parameters.

        Returns
        -------
        array of complex
            The ratio, which is 1 at zero frequency.
        """
        return self._evaluate_at(frequency)[0]

    def derivatives(self, frequency: ArrayLike) -> dict[str, Array]:
        """Differentiate `resistivity` with respect to each parameter.

        Parameters
        ----------
        frequency : float or array
            In Hz, from 0 up. It broadcasts against the parameters.

        Returns
        -------
        dict of str to array of complex
            By the parameter's name, in ohm m per unit of the parameter.
        """
        rho0 = self._sampled_rho0()
        relative, slopes = self._evaluate_at(frequency)
        terms = np.broadcast_arrays(relative, *(rho0 * slope for slope in slopes))
        return {name: term.copy() for name, term in zip(self.parameter_names(), terms, strict=True)}

    @staticmethod
    @abstractmethod
    def _evaluate(s: Array, *parameters: Array) -> tuple[Array, tuple[Array, ...]]:
        """rho / rho0 at s = iw, and its derivatives, for the parameters that follow rho0."""

    def _evaluate_at(self, frequency: ArrayLike) -> tuple[Array, tuple[Array, ...]]:
        hertz = _checks.non_negative("frequency", frequency)
        _common_shape({"frequency": hertz, **self.parameters})
        return self._evaluate(2j * np.pi * hertz, *list(self.parameters.values())[1:])

    def _sampled_rho0(self) -> Array:
        if isinstance(self.rho0, _Medium):
            raise InputError(
                "rho0 is a random medium, which has values only on a mesh: use "
                "Ground(spectrum).resistivity(mesh, frequency=...), or relative_resistivity"
            )
        return self.rho0


@dataclass(frozen=True, eq=False)
class Fractal(Spectrum):
    """The Fractal model of Rocha and Habashy, as in equation 1 of Long et al. (2022).

    With ``v = (i w tau_f)**-eta`` and ``u = i w tau (1 + v)``::

        rho = rho0 [1 - m (1 - 1 / (1 + (1 + u) / (delta_r (1 + v))))] / (1 + i w tau0)

    At ``eta = 1/2`` and ``tau0 = 0`` it is the Dias model.

    Parameters
    ----------
    rho0 : float, array or RandomMedium
        Resistivity at zero frequency, in ohm m.
    m : float or array
        Chargeability, from 0 up to, but not including, 1.
    delta_r : float or array
        Ratio of the resistivity of the grains to that of the matrix.
    tau : float or array
        Relaxation time of the double layer, in seconds.
    tau_f : float or array
        Fractal relaxation time, of diffusion at rough pore walls, in seconds.
    eta : float or array
        Fractal exponent, above 0 and at most 1.
    tau0 : float or array, default 0
        Relaxation time of the bulk sample, in seconds. It may be zero.

    References
    ----------
    Long et al. (2022), doi:10.11720/wtyht.2022.1377.

    Examples
    --------
    >>> body = Fractal(1470, m=0.885, delta_r=4.877, tau=18.72e-6, tau_f=0.1, eta=0.44, tau0=1e-12)
    >>> complex(body.resistivity(0.125).round(4))
    (1412.4417-31.5254j)
    """

    m: Any
    delta_r: Any
    tau: Any
    tau_f: Any
    eta: Any
    tau0: Any = 0.0

    @staticmethod
    def _evaluate(s: Array, *parameters: Array) -> tuple[Array, tuple[Array, ...]]:
        m, delta_r, tau, tau_f, eta, tau0 = parameters
        # Written in 1 / (1 + v), which stays finite at zero frequency where v does not.
        diffusion, by_tau_f, by_eta = _relaxation(s, tau_f, eta)
        interface = diffusion + s * tau
        bulk = 1 / (1 + s * tau0)
        share = interface / (delta_r + interface)
        relative = (1 - m * share) * bulk
        common = m * bulk / (delta_r + interface) ** 2
        by_interface = -delta_r * common
        return relative, (
            -share * bulk,
            interface * common,
            by_interface * s,
            by_interface * by_tau_f,
            by_interface * by_eta,
            -s * bulk * relative,
        )


@dataclass(frozen=True, eq=False)
class ColeCole(Spectrum):
    """The Cole-Cole model in Pelton's form, ``rho = rho0 [1 - m (1 - 1 / (1 + (i w tau)**c))]``.

    Parameters
    ----------
    rho0 : float, array or RandomMedium
        Resistivity at zero frequency, in ohm m.
    m : float or array
        Chargeability, from 0 up to, but not including, 1.
    tau : float or array
        Relaxation time, in seconds.
    c : float or array
        Frequency exponent, above 0 and at most 1.

    References
    ----------
    Pelton et al. (1978), Geophysics 43, 588-609.

    Examples
    --------
    >>> debye = ColeCole(100, m=0.5, tau=1 / (2 * np.pi), c=1)
    >>> complex(debye.resistivity(1.0).round(6))
    (75-25j)
    """

    m: Any
    tau: Any
    c: Any

    @staticmethod
    def _evaluate(s: Array, *parameters: Array) -> tuple[Array, tuple[Array, ...]]:
        m, tau, c = parameters
        share, by_tau, by_c = _relaxation(s, tau, c)
        return 1 - m * share, (-share, -m * by_tau, -m * by_c)


def checked_model(model: type[Spectrum]) -> type[Spectrum]:
    """A model class, as opposed to one spectrum."""
    if not (isinstance(model, type) and issubclass(model, Spectrum)) or model is Spectrum:
        raise InputError(
            f"{argument('model')} must be the class Fractal or ColeCole itself, not {model!r}"
        )
    return model


def checked_fixed(model: type[Spectrum], fixed: Mapping[str, float] | None) -> dict[str, float]:
    """Values for some, but not all, of a model's parameters."""
    held = {}
    for name, value in (fixed or {}).items():
        _checks.choice("a fixed parameter", name, model.parameter_names())
        held[name] = _checks.scalar(name, _checked_parameter(name, value))
    if len(held) == len(model.parameter_names()):
        raise InputError("every parameter is fixed: leave at least one to fit")
    return held


def _checked_parameter(name: str, value: ArrayLike) -> Array:
    """The values of one model parameter, if all are within its range."""
    values = (_checks.non_negative if name in ("m", "tau0") else _checks.positive)(name, value)
    if name == "m":
        _checks.require(name, values, values < 1, "below 1 (a fraction, not mV/V or percent)")
    elif name in FRACTIONS:
        _checks.require(name, values, values <= 1, "at most 1")
    return values


def _relaxation(s: Array, tau: Array, exponent: Array) -> tuple[Array, Array, Array]:
    """``1 - 1 / (1 + (s tau)**exponent)``, and its derivatives by tau and by the exponent."""
    alternating = s != 0
    logarithm = np.log(np.where(alternating, s.imag, 1.0)) + np.log(tau) + 0.5j * np.pi
    power = alternating * np.exp(exponent * logarithm)
    rest = 1 / (1 + power)
    slope = power * rest * rest
    return power * rest, slope * (exponent / tau), slope * logarithm


def _common_shape(values: dict[str, Any]) -> tuple[int, ...]:
    shapes = {name: np.shape(value) for name, value in values.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"these shapes do not broadcast: {listed}; give parameters one value or one per cell, "
            "and several frequencies as frequency[:, None]"
        ) from None
