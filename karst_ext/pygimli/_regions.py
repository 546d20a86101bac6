"""From pyGIMLi's parameters, background and fixed regions to a resistivity in every cell."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.stats import qmc

from .. import _checks
from .._checks import Array, BoolArray, FloatArray, IntArray
from .._errors import InputError
from ..meshes import Mesh, Surface
from ._core import pg

#: A cell of a region with a fixed value is marked with this, less the region's number.
_FIXED_MARKER = -1_000_000
#: By dimension: points in each background cell. tests/pygimli/test_ert.py holds the accuracy that
#: they give. A 3D background has many more cells, over which their errors average out.
_N_SAMPLES = {2: 32, 3: 8}
#: The background draws on this outer share of the parameters' extent. Were it the rim alone, a few
#: cells would carry all of its sensitivity, and stand out in the coverage.
_BAND = 0.1


class Regions:
    """The meaning of a model vector of some length on an operator's mesh.

    As in pyGIMLi, a cell's marker is the number of its parameter, unless the model has one value
    for each cell and the markers do not number them. Background cells continue the parameters
    next to them, and here the derivative includes that.

    Attributes
    ----------
    groups : (n_cells,) array
        Cells that share a value have one number: by parameter, then by fixed region, then one by
        one in the background.
    """

    def __init__(self, operator: pg.Modelling, mesh: Mesh, n_parameters: int) -> None:
        self._made_for = mesh, n_parameters, np.array(operator.mesh().cellMarkers(), int)
        markers = _parameter_numbers(self._made_for[2], n_parameters)
        fixed, background = markers <= _FIXED_MARKER, (markers < 0) & (markers > _FIXED_MARKER)
        self._fixed_regions, ranks = np.unique(_FIXED_MARKER - markers[fixed], return_inverse=True)
        self._continuation = _continuation(mesh, markers, background)
        self.groups = markers.copy()
        self.groups[fixed] = n_parameters + ranks
        self.groups[background] = self.groups.max() + 1 + np.arange(background.sum())

    @classmethod
    def of(
        cls, operator: pg.Modelling, mesh: Mesh, n_parameters: int, last: "Regions | None"
    ) -> "Regions":
        """The regions as they now are: ``last``, if those still hold."""
        same = last is not None and last._made_for[:2] == (mesh, n_parameters)
        if last and same and np.array_equal(last._made_for[2], operator.mesh().cellMarkers()):
            return last
        return cls(operator, mesh, n_parameters)

    def resistivity(self, operator: pg.Modelling, parameters: Array) -> Array:
        """One value for each cell."""
        values = [operator.regionManager().region(int(n)).fixValue() for n in self._fixed_regions]
        fixed = _checks.positive("a fixed region's resistivity", values)
        return np.r_[parameters, fixed, self._background(parameters)][self.groups]

    def log_derivative(self, parameters: Array) -> sparse.csr_array:
        """The derivative of each group's log resistivity by the parameters."""
        by_parameter = sparse.diags_array(1 / parameters)
        shares = sparse.diags_array(self._background(parameters)) @ self._continuation
        fixed = sparse.csr_array((len(self._fixed_regions), len(parameters)))
        return sparse.vstack([by_parameter, fixed, shares @ by_parameter**2], format="csr")

    def _background(self, parameters: Array) -> Array:
        """Current far from the electrodes runs along the layers, so their conductances add."""
        return 1 / (self._continuation @ (1 / parameters))


def _parameter_numbers(markers: IntArray, n_parameters: int) -> IntArray:
    in_order = np.arange(len(markers))
    if n_parameters == len(markers) and not np.array_equal(np.sort(markers), in_order):
        return in_order
    if n_parameters != markers.max() + 1:
        raise InputError(
            f"model must have a value for each of the {markers.max() + 1} parameters or "
            f"{len(markers)} cells, not {n_parameters} values (a complex one takes two entries)"
        )
    return markers


def _continuation(mesh: Mesh, markers: IntArray, background: BoolArray) -> sparse.csr_array:
    """The share of each parameter in each background cell.

    Each of many points in a cell takes a parameter near the rim, at its own depth below the
    ground, so that layers run on to the sides. Deeper ground continues the deepest parameters.
    """
    shape = background.sum(), markers.max() + 1
    if not background.any():
        return sparse.csr_array(shape)
    sought, ground = np.flatnonzero(markers >= 0), Surface.over(mesh)
    points = _samples(mesh, np.flatnonzero(background))
    centers = mesh.centers[sought]
    places, known = (np.c_[p[:, :-1], ground(p[:, :-1]) - p[:, -1]] for p in (points, centers))
    beyond = places - places.clip(known.min(axis=0), known.max(axis=0))
    band = _BAND * np.ptp(known, axis=0)
    places -= beyond + beyond.clip(-band, band) * _even(len(places), mesh.dim)
    points = np.c_[places[:, :-1], ground(places[:, :-1]) - places[:, -1]]
    cells = mesh.locate(points)
    missed = (cells < 0) | (markers[cells] < 0)
    cells[missed] = sought[KDTree(centers).query(points[missed])[1]]
    count = _N_SAMPLES[mesh.dim]
    entries = np.arange(len(cells)) // count, markers[cells]
    return sparse.csr_array((np.full(len(cells), 1 / count), entries), shape=shape)


def _samples(mesh: Mesh, cells: IntArray) -> FloatArray:
    """Points spread through each of some cells, cell by cell. They are the same at every call."""
    count = _N_SAMPLES[mesh.dim]
    points = np.empty((len(cells), count, mesh.dim))
    steps = np.sort(_even(count, mesh.dim), axis=1)
    weights = np.diff(steps, axis=1, prepend=0.0, append=1.0)
    for batch, corners in mesh.simplices(cells):
        chosen = corners[:, np.arange(count) * corners.shape[1] // count]
        points[batch] = np.einsum("sk,cskd->csd", weights, chosen)
    return points.reshape(-1, mesh.dim)


def _even(count: int, dim: int) -> FloatArray:
    """Points that fill the unit square or cube evenly."""
    return qmc.Halton(dim, scramble=False).random(count + 1)[1:]
