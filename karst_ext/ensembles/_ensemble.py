"""The results of many realisations, and their statistics."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from .. import _checks, ert, fdem
from .._checks import Array, FloatArray, IntArray
from .._errors import InputError, argument
from ._noise import FEWEST_SAMPLES, Instrument, fresh_chi2, learn_whitener

#: A square matrix of more readings than this would not fit the memory.
MAX_READINGS = 10_000


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Data over many realisations, without instrument noise. `simulate` and `run` make it.

    Attributes
    ----------
    values : (n, ...) array
        One realisation's data after another.
    seeds : (n,) array of int
        Given as the ``seed`` of a ground or of `karst_ext.ert.simulate`, each gives its realisation
        again.
    scheme : karst_ext.ert.Scheme, karst_ext.fdem.Survey or None
        The survey that was simulated; None for a function.
    frequency : float
        In Hz.
    """

    values: Array
    seeds: IntArray
    scheme: ert.Scheme | fdem.Survey | None = None
    frequency: float = 0.0

    def __post_init__(self) -> None:
        for name in ("values", "seeds"):
            view = np.asarray(getattr(self, name)).view()
            view.flags.writeable = False
            _checks.assign(self, **{name: view})

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Ensemble({len(self)} realisations of shape {self.values.shape[1:]})"

    @property
    def apparent_resistivity(self) -> Array:
        """A resistivity scheme's `values`: ``(n, n_data)`` in ohm m, complex above 0 Hz."""
        return self._values_of(ert.Scheme, "apparent_resistivity")

    @property
    def eca(self) -> FloatArray:
        """An FDEM survey's `values`: low-induction ECa in S/m, ``(n, n_soundings, n_coils)``."""
        return self._values_of(fdem.Survey, "eca")

    @property
    def amplitude(self) -> FloatArray:
        """The magnitude of `values`, with the sign of their real part."""
        if not np.iscomplexobj(self.values):
            return self.values
        return np.copysign(np.abs(self.values), self.values.real)

    @property
    def phase(self) -> FloatArray:
        """The phase of `values`, in rad, within a quarter turn."""
        return np.angle(self.values * np.copysign(1.0, self.values.real))

    @property
    def mean(self) -> Array:
        """Each reading's mean."""
        return self.values.mean(axis=0)

    @property
    def std(self) -> FloatArray:
        """The standard deviation of each reading's amplitude: its geological noise."""
        return self._samples("amplitude").std(axis=0, ddof=1)

    @property
    def relative_error(self) -> FloatArray:
        """`std` as a fraction of the mean amplitude."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.std / np.abs(self.amplitude.mean(axis=0))

    @property
    def phase_error(self) -> FloatArray:
        """The standard deviation of each reading's phase, in radians."""
        return self._samples("phase").std(axis=0, ddof=1)

    def quantile(self, q: ArrayLike, part: str = "amplitude") -> FloatArray:
        """Give each reading's quantiles over the realisations.

        A fresh realisation falls below the quantile ``q`` with that probability.

        Parameters
        ----------
        q : float or sequence of float
            Fractions from 0 to 1.
        part : {"amplitude", "phase"}, default "amplitude"
            Which part of the values to describe.

        Returns
        -------
        array
            Shaped like one realisation, after the axes of ``q``. Phases are in rad.
        """
        fractions = _checks.non_negative("q", q)
        _checks.require("q", fractions, fractions <= 1, "a fraction (0.95 for 95%)")
        return np.quantile(self._samples(part, 1), fractions, axis=0, method="weibull")

    def covariance(self, part: str = "amplitude") -> FloatArray:
        """Give the sample covariance of the flattened readings.

        Its rank is below the number of realisations, so it has no inverse: see `whitening`.

        Parameters
        ----------
        part : {"amplitude", "phase"}, default "amplitude"
            Which part of the values to describe.

        Returns
        -------
        (n_readings, n_readings) array
            In the squared unit of the readings.
        """
        return np.atleast_2d(np.cov(self._table(part), rowvar=False))

    def whitening(self, relative_error: ArrayLike, absolute_error: ArrayLike = 0.0) -> csr_matrix:
        """Build data weights that allow for the correlation of geological noise.

        ``W @ (observed - predicted)`` of the flattened amplitudes has nearly independent entries of
        about unit variance. The covariance is shrunk toward its diagonal, by the share that
        cross-validation chooses.

        Parameters
        ----------
        relative_error, absolute_error : float or array
            The instrument's standard deviations: as a fraction; and in ohms for a resistivity
            scheme, or otherwise in the data's unit.

        Returns
        -------
        (n_readings, n_readings) scipy.sparse.csr_matrix
            The weights W. A reading without a value gets none. W is full, but has the sparse type
            because SimPEG applies its weights with ``*``.
        """
        samples = self._table("amplitude", FEWEST_SAMPLES)
        instrument = Instrument.of(
            self.scheme, self.values.shape[1:], relative_error, absolute_error
        )
        variance = np.mean(instrument.amplitude_std(self.values) ** 2, axis=0).ravel()
        usable = np.isfinite(samples).all(axis=0)
        weights = np.zeros((usable.size, usable.size))
        noise = samples[:, usable], variance[usable]
        whiten = learn_whitener(*noise)
        scale = np.sqrt(fresh_chi2(whiten, *noise)) or 1.0
        weights[np.ix_(usable, usable)] = whiten(np.eye(usable.sum())) / scale
        return csr_matrix(weights)

    def add_errors(self, data: Any) -> Any:
        """Add the geological noise to the errors of data, in quadrature.

        The noise is taken as a fraction of each reading, so the ground's mean need not be right.

        Parameters
        ----------
        data : karst_ext.ert.Data or karst_ext.fdem.Survey
            Of the readings that were simulated.

        Returns
        -------
        karst_ext.ert.Data or karst_ext.fdem.Survey
            A copy with the larger errors.
        """
        if isinstance(data, ert.Data) and isinstance(self.scheme, ert.Scheme):
            _check_same(_positions(data.scheme), _positions(self.scheme))
            data = replace(data, relative_error=_sum(data.relative_error, self.relative_error))
            if np.iscomplexobj(self.values):
                data = replace(data, phase_error=_sum(data.phase_error, self.phase_error))
            return data
        if isinstance(data, fdem.Survey) and isinstance(self.scheme, fdem.Survey):
            _check_same(data.locations, self.scheme.locations, data.coils == self.scheme.coils)
            return replace(data, error=_sum(data.error, self.relative_error * np.abs(data.eca)))
        raise InputError(
            f"{argument('data')} must be the ert.Data or fdem.Survey of the scheme that was "
            "simulated; for other data use the ensemble's std or relative_error"
        )

    def _values_of(self, kind: type, name: str) -> Array:
        if not isinstance(self.scheme, kind):
            raise AttributeError(f"this ensemble is not of a {kind.__name__}, so it has no {name}")
        return self.values

    def _samples(self, part: str, fewest: int = 2) -> FloatArray:
        if len(self) < fewest:
            raise InputError(
                f"this needs at least {fewest} realisations, not {len(self)}: raise {argument('n')}"
            )
        return getattr(self, _checks.choice("part", part, ("amplitude", "phase")))

    def _table(self, part: str, fewest: int = 2) -> FloatArray:
        if self.values[0].size > MAX_READINGS:
            raise InputError(
                f"a matrix of {self.values[0].size:,} readings passes the limit of "
                f"{MAX_READINGS:,}: use std, or a shorter line"
            )
        return self._samples(part, fewest).reshape(len(self), -1)


def _sum(recorded: FloatArray | None, geological: FloatArray) -> FloatArray:
    return geological if recorded is None else np.hypot(np.nan_to_num(recorded), geological)


def _positions(scheme: ert.Scheme) -> FloatArray:
    """The x and z of A, B, M and N in each reading, with zeros for those at infinity."""
    return np.vstack([scheme.line_coordinates[:, ::2], [0, 0]])[scheme.abmn]


def _check_same(first: FloatArray, second: FloatArray, otherwise_same: bool = True) -> None:
    if not (otherwise_same and first.shape == second.shape and np.allclose(first, second, 0, 1e-3)):
        raise InputError("the data are not the readings that were simulated: simulate their scheme")
