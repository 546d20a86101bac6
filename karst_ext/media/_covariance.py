"""How correlation falls with distance."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument


class Covariance(ABC):
    """The base class of covariance models. A new one defines `correlation` and nothing else."""

    @abstractmethod
    def correlation(self, distance: FloatArray) -> FloatArray:
        """Evaluate the autocorrelation function.

        It must be 1 at distance 0, positive definite, and die away within 50 lengths.

        Parameters
        ----------
        distance : array
            Lags in correlation lengths, from 0 up.

        Returns
        -------
        array
            The correlation at each distance.
        """

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({options})"


@dataclass(frozen=True)
class Exponential(Covariance):
    """The exponential covariance model, ``exp(-r)``, which is rough at every scale.

    References
    ----------
    Luo et al. (2019), doi:10.11932/karst2018y11, equation 8.
    """

    def correlation(self, distance: FloatArray) -> FloatArray:
        return np.exp(-distance)


@dataclass(frozen=True)
class Gaussian(Covariance):
    """The Gaussian covariance model, ``exp(-r**2)``, which is smooth with features of one size."""

    def correlation(self, distance: FloatArray) -> FloatArray:
        return np.exp(-np.square(distance))


@dataclass(frozen=True)
class VonKarman(Covariance):
    """The von Kármán or Matérn covariance model, whose roughness can be chosen.

    Its correlation is ``2**(1 - hurst) / gamma(hurst) * r**hurst * K(hurst, r)``, where K is the
    modified Bessel function of the second kind.

    Parameters
    ----------
    hurst : float, default 0.3
        The Hurst exponent, above 0 and up to 10. At 0.5 this is `Exponential`; less is rougher.
    """

    hurst: float = 0.3

    def __post_init__(self) -> None:
        hurst = _checks.positive("hurst", self.hurst)
        _checks.require("hurst", hurst, hurst <= 10, "at most 10 (use Gaussian for smoother media)")
        _checks.assign(self, hurst=_checks.scalar("hurst", hurst))

    def correlation(self, distance: FloatArray) -> FloatArray:
        r = np.maximum(distance, 1e-20)
        scale = 2 ** (1 - self.hurst) / special.gamma(self.hurst)
        return np.where(
            np.equal(distance, 0), 1.0, scale * r**self.hurst * special.kv(self.hurst, r)
        )


def reach(covariance: Covariance, level: float) -> float:
    """The distance, in lengths and at most 60, past which the correlation stays below a level."""
    distances = np.arange(601) / 10
    above = np.flatnonzero(np.abs(covariance.correlation(distances)) > level)
    return float(distances[min(above[-1] + 1, 600)])


def check(covariance: object) -> None:
    """Refuse what is no covariance model, or one that cannot be synthesised."""
    if not isinstance(covariance, Covariance):
        raise InputError(
            f"{argument('covariance')} must be a model such as kx.media.Exponential(), Gaussian() "
            f"or VonKarman(0.3), not {covariance!r}"
        )
    values = np.asarray(covariance.correlation(np.arange(601) / 10))
    if not (np.isclose(values[0], 1) and np.all(np.abs(values) <= 1 + 1e-9)):
        raise InputError(
            f"{argument('covariance')} must give a correlation of 1 at distance 0, and never more"
        )
    if np.abs(values[500:]).max() > 0.004:
        raise InputError(
            f"{argument('covariance')} must die away within 50 lengths: rescale its distance"
        )
