"""A random medium, and its realisations on a mesh."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks, _orientation
from .._checks import FloatArray, Seed
from .._errors import InputError, argument, keyword, warn
from ..meshes import active_indices, as_mesh
from . import _boxes, _covariance
from ._covariance import Covariance, Exponential
from ._factor import MAX_CELLS, sparse_factor
from ._field import Field
from ._kriging import Conditioning, Supports
from ._measurements import Measurements, checked_points

#: Lengths of this many metres or more count as infinite.
_ENDLESS = 1e15


@dataclass(frozen=True)
class RandomMedium:
    """Ground whose resistivity varies at random about a mean: ``mean * (1 + gamma)``.

    A seed fixes the medium over all of space, so meshes that share coordinates see the same ground.

    Parameters
    ----------
    mean : float
        The arithmetic mean, in ohm m (or in the unit of any other positive property).
    epsilon : float
        The standard deviation over the mean: 0.2 is 20%.
    lengths : float or tuple of float
        Correlation lengths in m, along (x, z) or (x, y, z) before any dip; one number serves all
        axes. ``numpy.inf`` makes the medium uniform along an axis, which gives layering.
    covariance : Covariance, optional
        The model, `Exponential` by default.
    dip : float, default 0
        Of the first axis, in radians, positive down toward +x.
    rotation : float, default 0
        In 3D, the direction of the dip, in radians anticlockwise from +x as seen from above.
    recipe : {"lognormal", "paper"}, default "lognormal"
        The default is positive, and has the mean, epsilon and correlation over many seeds. The
        paper's gives random phases to fixed amplitudes and rescales each realisation to the exact
        mean and epsilon. Where that is not positive it warns, and puts 1% of the mean.

    References
    ----------
    Luo et al. (2019), doi:10.11932/karst2018y11.

    Examples
    --------
    >>> import discretize
    >>> limestone = RandomMedium(1200.0, epsilon=0.14, lengths=(20.0, 10.0))
    >>> limestone.sample(discretize.TensorMesh([[1.0] * 100, [1.0] * 30]), seed=0).shape
    (3000,)
    """

    mean: float
    epsilon: float
    lengths: float | tuple[float, ...]
    _: KW_ONLY
    covariance: Covariance = field(default_factory=Exponential)
    dip: float = 0.0
    rotation: float = 0.0
    recipe: str = "lognormal"
    _measured: Measurements | None = None

    def __post_init__(self) -> None:
        mean = _checks.positive_number("mean", self.mean)
        epsilon = _checks.non_negative("epsilon", self.epsilon)
        _checks.require("epsilon", epsilon, epsilon < 5, "a fraction below 5 (0.2 for 20%)")
        lengths = _checks.numbers("lengths", self.lengths)
        if lengths.shape not in [(), (1,), (2,), (3,)]:
            raise InputError(
                f"{argument('lengths')} must be one number, or one for each of up to three axes"
            )
        _checks.require("lengths", lengths, lengths > 0, "positive")
        if np.all(lengths >= _ENDLESS):
            raise InputError(
                f"{argument('lengths')} cannot all be infinite: for uniform ground, use a number"
            )
        dip, rotation = _orientation.angles(self.dip, self.rotation)
        _covariance.check(self.covariance)
        _checks.choice("recipe", self.recipe, ("lognormal", "paper"))
        _checks.assign(
            self,
            mean=mean,
            epsilon=_checks.scalar("epsilon", epsilon),
            lengths=tuple(lengths.tolist()) if lengths.ndim else float(lengths),
            dip=dip,
            rotation=rotation,
        )
        if lengths.ndim:
            self._axes(lengths.size)

    @property
    def log_std(self) -> float:
        """The standard deviation of the natural logarithm: ``sqrt(ln(1 + epsilon**2))``."""
        return math.sqrt(math.log1p(self.epsilon**2))

    def correlation(self, lags: ArrayLike) -> FloatArray:
        """Evaluate the medium's autocorrelation, with its lengths and orientation.

        Parameters
        ----------
        lags : (..., dim) array
            Offsets between pairs of points, in m.

        Returns
        -------
        (...) array
            The correlation at each offset.
        """
        lags = np.atleast_1d(_checks.finite("lags", lags))
        directions, lengths = self._axes(lags.shape[-1])
        return self.covariance.correlation(np.linalg.norm(lags @ directions.T / lengths, axis=-1))

    def sample(
        self, mesh: Any, seed: Seed = None, *, active_cells: ArrayLike | None = None
    ) -> FloatArray:
        """Draw one realisation on a mesh.

        Along any axis on which a cell is wider than half the correlation length, it holds the
        medium's average, which has the same mean and varies less.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers. With None, they differ from call to call.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        (n_cells,) array
            A value for each (active) cell, in the unit of ``mean``.
        """
        return self.on(mesh, active_cells=active_cells).sample(seed)

    def on(self, mesh: Any, *, active_cells: ArrayLike | None = None) -> "MediumSampler":
        """Prepare for many realisations on one mesh.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        MediumSampler
            Draws what `sample` would, without repeating the set-up.
        """
        return MediumSampler(self, mesh, active_cells)

    def conditioned(
        self, points: ArrayLike, values: ArrayLike, *, relative_error: ArrayLike = 0.0
    ) -> "RandomMedium":
        """Condition the medium on measurements, so that its realisations pass through them.

        A cell takes the geometric mean of the values in it, unless it is more than two lengths
        wide. Those values, and any outside the mesh, still inform the ground around them.

        Parameters
        ----------
        points : (n, dim) array
            Positions in m, with z up: a borehole's collar less its depths.
        values : (n,) array
            In the unit of ``mean``.
        relative_error : float or (n,) array, default 0
            The values' standard error, as a fraction. Realisations scatter by about as much.

        Returns
        -------
        RandomMedium
            A copy that corrects each realisation by simple kriging of the logarithms.

        Raises
        ------
        ValueError
            If ``recipe`` is "paper" or ``epsilon`` is 0.
        """
        if self.recipe == "paper" or self.epsilon == 0:
            raise InputError(
                f"only a medium with {keyword('recipe', 'lognormal')} and epsilon > 0 can be "
                "conditioned"
            )
        values = _checks.positive("values", values)
        points = checked_points(points, values)
        self._axes(points.shape[1])
        columns = [
            points,
            values,
            _checks.standard_errors("relative_error", relative_error, len(values)),
        ]
        if old := self._measured:
            earlier = old.points, old.values, old.relative_error
            columns = [np.concatenate(pair) for pair in zip(earlier, columns, strict=True)]
        return replace(self, _measured=Measurements(*columns))

    def log_factor(
        self, mesh: Any, *, active_cells: ArrayLike | None = None
    ) -> tuple[FloatArray, sparse.csr_matrix]:
        """Write the medium as ``exp(offset + factor @ parameters)``, to serve as a prior.

        Independent standard normal parameters give logarithms with the standard deviation
        `log_std` and, between the cells' centres, the medium's `correlation`. A conditioned medium
        passes through its measurements whatever the parameters are.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        offset : (n_cells,) array
            The natural logarithm of the median in each cell, given any measurements.
        factor : (n_cells, n_parameters) sparse matrix
            An approximate square root of the covariance of the logarithms. It has a parameter for
            each cell, or for each layer if a length is infinite.

        References
        ----------
        Vecchia (1988), for the sparse factor.
        """
        mesh = as_mesh(mesh, active_cells)
        if mesh.n_cells > MAX_CELLS:
            raise InputError(
                f"a correlated prior can have {MAX_CELLS} cells, not {mesh.n_cells}: use a coarser "
                f"mesh or fewer {argument('active_cells')}"
            )
        if self.epsilon == 0:
            raise InputError(f"a medium with {keyword('epsilon', 0)} leaves nothing to invert for")
        directions, lengths = self._axes(mesh.dim)
        centers, widths = (
            part / lengths for part in _boxes.from_mesh(mesh, directions, lengths).table()
        )
        median = math.log(self.mean) - self.log_std**2 / 2
        places, logs, errors = centers[:0], np.empty(0), np.empty(0)
        if self._measured:
            data = self._measured.place(mesh, directions / lengths[:, None], centers, widths)
            places, logs, errors = data.places, data.logs, data.errors
        factor = sparse_factor(centers, places, (errors / self.log_std) ** 2, self.covariance)
        n_data = len(logs)
        known = np.linalg.solve(factor[:n_data, :n_data].toarray(), logs - median)
        return median + factor[n_data:, :n_data] @ known, self.log_std * factor[n_data:, n_data:]

    def _axes(self, dim: int) -> tuple[FloatArray, FloatArray]:
        """The (n_axes, dim) directions along which the medium varies, and their lengths."""
        if dim > 3 or np.shape(self.lengths) not in [(), (dim,)]:
            raise InputError(
                f"{keyword('lengths', self.lengths)} does not fit a {dim}D mesh or {dim}D points: "
                "give one length for each axis, (x, z) or (x, y, z), or one number for all"
            )
        if self._measured and self._measured.points.shape[1] != dim:
            raise InputError(
                f"the medium is conditioned on {self._measured.points.shape[1]}D points, "
                f"which do not fit {dim}D"
            )
        lengths = np.broadcast_to(self.lengths, dim)
        varies = lengths < _ENDLESS
        return _orientation.frame(dim, self.dip, self.rotation)[varies], lengths[varies]


class MediumSampler:
    """Realisations of one medium on one mesh. `RandomMedium.on` makes it.

    Parameters
    ----------
    medium : RandomMedium
        The medium to draw.
    mesh : Mesh, discretize mesh or pygimli.Mesh
        A mesh of either framework, in m, with z up.
    active_cells : array of bool or int, or None
        The cells to return, as a mask or as indices, or None for all.
    """

    def __init__(self, medium: RandomMedium, mesh: Any, active_cells: ArrayLike | None) -> None:
        self._medium = medium
        if not _boxes.is_tensor(mesh):
            mesh = as_mesh(mesh)
        directions, lengths = medium._axes(mesh.dim)
        boxes = _boxes.from_mesh(mesh, directions, lengths)
        # The whole mesh is drawn, so that a cell's value does not depend on which are active.
        self._active = (
            slice(None) if active_cells is None else active_indices(active_cells, boxes.cells.size)
        )
        skew = medium.epsilon if medium.recipe == "lognormal" else 0.0
        self._field = Field(boxes, lengths, medium.covariance, skew)
        self._log_median = math.log(medium.mean) - medium.log_std**2 / 2 * self._field.variance
        self._conditioning = None
        if medium._measured:
            centers, widths = boxes.table()
            cells = Supports(centers / lengths, widths / lengths, self._field.variance)
            scaling = directions / lengths[:, None]
            data = medium._measured.place(mesh, scaling, cells.centers, cells.widths)
            self._conditioning = Conditioning(medium, lengths, cells, data)

    @property
    def epsilon(self) -> FloatArray:
        """Each cell's standard deviation over its mean, before any conditioning."""
        return np.sqrt(np.expm1(self._medium.log_std**2 * self._field.variance[self._active]))

    def sample(self, seed: Seed = None) -> FloatArray:
        """Draw one realisation, as `RandomMedium.sample` does.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional
            Fixes the realisation. One number is taken from a generator.

        Returns
        -------
        (n_cells,) array
            A value for each (active) cell, in the unit of the medium's mean.
        """
        key = int(_checks.generator(seed).integers(2**63))
        if self._medium.epsilon == 0:
            return np.full(len(self._log_median), self._medium.mean)[self._active]
        if self._medium.recipe == "paper":
            return self._rescaled(self._field.draw(key, phases_only=True)[self._active])
        values = self._field.draw(key)
        if self._conditioning:
            values += self._conditioning.correction(values, key)
        values *= self._medium.log_std
        values += self._log_median
        return np.exp(values, out=values)[self._active]

    def _rescaled(self, values: FloatArray) -> FloatArray:
        """Equations 12 to 14 of Luo et al. (2019), with averaged cells counting for less."""
        variance = self._field.variance[self._active]
        values = values - values.mean()
        std = math.sqrt(np.sum(values**2) * variance.max() / variance.sum())
        factors = 1 + self._medium.epsilon * values / (std if std > 1e-9 else np.inf)
        negative = factors <= 0
        if negative.any():
            warn(
                f"the paper's recipe gave {negative.sum()} of {len(factors)} cells a negative "
                f"value, now 1% of the mean; {keyword('recipe', 'lognormal')} is always positive",
                stacklevel=4,
            )
        return self._medium.mean * np.where(negative, 0.01, factors)
