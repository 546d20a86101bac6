"""The equations of a scheme over a 3D mesh, and their solution for one model."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import Array, FloatArray, IntArray
from ..._numerics.frontal import Elimination, FrontalSystem
from ...geology import Ground
from ...meshes import Grid, Mesh
from .._pairs import over_half_space, pairs_of
from .._positions import positions
from .._scheme import REMOTE, Scheme
from .._system import check_size
from .draped import DrapedBoxes, core_grid
from .elements import Grading, VolumeElements
from .sensitivity import sensitivities

#: By order and roughness: the size of elements at an electrode, in distances to the nearest that
#: it is read with, and their growth with distance.
_SIZES = {
    (2, False): (0.3, 1.2),
    (2, True): (0.55, 1.2),
    (1, False): (0.3, 0.4),
    (1, True): (0.55, 0.6),
}
#: A reading that errs by more than this over uniform ground is nearly nil there: it is not scaled.
_NIL = 0.3


class VolumeEquations:
    """The arguments are those of `Solver`. A `Grid` as the mesh is padded here."""

    def __init__(
        self,
        scheme: Scheme,
        mesh: Mesh | Grid | None,
        ground: Ground | None,
        refinement: float,
        order: int,
        is_rough: bool,
    ) -> None:
        self._numbers, self.pairs, signs = pairs_of(scheme, reciprocal=True)
        domain = self._domain(scheme, mesh, ground, *np.divide(_SIZES[order, is_rough], refinement))
        self.mesh = domain.mesh
        self.n_values = self.mesh.n_cells
        self.elements = domain.elements(order)
        self.system = _system(self.elements)

        level = domain if domain.is_level else domain.levelled()
        points = level.under_top[self.pairs]
        squared = (np.diff(points, axis=1)[:, 0] ** 2).sum(axis=1)
        exact = signs @ over_half_space(squared, -points[:, :, 2])
        found = signs @ self._over_uniform(
            self.elements if level is domain else level.elements(order)
        )
        is_sound = np.abs(found - exact) < _NIL * np.abs(exact)
        self.scales = np.divide(exact, found, out=np.ones(len(found)), where=is_sound)
        self.readings = sparse.csr_array(signs * self.scales[:, None])

    def solve(self, conductivity: Array, keeps_factors: bool) -> "VolumeSolution":
        return VolumeSolution(self, conductivity, keeps_factors)

    def _domain(
        self, scheme: Scheme, mesh: Any, ground: Ground | None, finest: float, growth: float
    ) -> DrapedBoxes:
        electrodes = positions(scheme, 3)
        grid = core_grid(scheme, ground) if mesh is None else mesh
        points = grid.flatten(electrodes)
        points[:, 2] = np.where(
            scheme.in_spread & (scheme.depths > 0), np.minimum(points[:, 2], 0), 0.0
        )
        reach = float(np.linalg.norm(np.ptp(points[scheme.in_spread], axis=0))) / 2
        grading = Grading(
            points[self._numbers], finest * _reaches(scheme)[self._numbers], growth, reach
        )
        if mesh is None:
            return DrapedBoxes.following(grid, grading, ground)
        return DrapedBoxes.under(grid, grading)

    def _over_uniform(self, elements: VolumeElements) -> FloatArray:
        ones = np.ones(len(elements.nodes))
        return Elimination(self.system, elements.matrices, ones, False).potentials[*self.pairs.T]


class VolumeSolution:
    """One model's readings and their derivatives."""

    def __init__(
        self, equations: VolumeEquations, conductivity: Array, keeps_factors: bool
    ) -> None:
        self._equations, self._conductivity = equations, conductivity
        elements = equations.elements
        scales = elements.shares @ conductivity
        self._elimination = Elimination(equations.system, elements.matrices, scales, keeps_factors)

    def resistance(self) -> Array:
        return self._equations.readings @ self._elimination.potentials[*self._equations.pairs.T]

    def jacobian(self, numbers: IntArray, dtype: np.dtype) -> Array:
        """``(n_groups, n_data)`` derivatives by ln(resistivity), in the given precision."""
        equations, system = self._equations, self._equations.system
        check_size("the electrodes' fields", system.n_unknowns * system.n_sources * dtype.itemsize)
        cells = np.flatnonzero(numbers >= 0)
        shape = len(numbers), numbers.max() + 1
        by_group = sparse.csr_array((self._conductivity[cells], (cells, numbers[cells])), shape)
        return sensitivities(
            system,
            equations.elements.matrices,
            self._elimination.fields(dtype),
            equations.pairs,
            equations.readings,
            equations.elements.shares @ by_group,
        )


def _system(elements: VolumeElements) -> FrontalSystem:
    return FrontalSystem(
        elements.nodes, elements.ties, elements.centers, elements.holders, elements.loads
    )


def _reaches(scheme: Scheme) -> FloatArray:
    """The distance from each electrode to the nearest with which it shares a reading."""
    first, second = (scheme.abmn[:, columns].ravel() for columns in np.nonzero(1 - np.eye(4)))
    real = (first != REMOTE) & (second != REMOTE)
    first, second = first[real], second[real]
    reaches = np.full(len(scheme.electrodes), np.inf)
    np.minimum.at(
        reaches, first, np.linalg.norm(scheme.electrodes[first] - scheme.electrodes[second], axis=1)
    )
    return reaches
