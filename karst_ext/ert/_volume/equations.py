"""The equations of a scheme over a 3D mesh, and their solution for one model."""

import numpy as np
from scipy import sparse

from ..._checks import Array, FloatArray, IntArray
from ..._numerics.frontal import ElementMatrices, Elimination, FrontalSystem
from ...geology import Ground
from ...meshes import Grid, Mesh
from .._pairs import over_half_space, pairs_of
from .._scheme import Scheme
from .._system import MAX_BYTES, check_size
from . import draped, given
from .elements import Domain, VolumeElements, too_big
from .grading import Grading
from .sensitivity import sensitivities

#: A reading that errs by more than this over uniform ground is nearly nil there, and is not
#: scaled. The rough solver's other readings on the field survey slagdump3d erred by up to 0.21.
_NIL = 0.3


class VolumeEquations:
    """The arguments are those of `Solver`. A `Grid` as the mesh is padded here.

    The error that the sources' singularities leave is much the same over any ground. Each reading
    is therefore scaled by the factor that makes it right over uniform ground.
    """

    def __init__(
        self,
        scheme: Scheme,
        mesh: Mesh | Grid | None,
        ground: Ground | None,
        refinement: float,
        order: int,
        is_rough: bool,
    ) -> None:
        numbers, self.pairs, signs = pairs_of(scheme, reciprocal=True)
        grading = Grading.of(scheme, numbers, order, is_rough, refinement)
        grid = draped.bare_grid(scheme, ground) if mesh is None else mesh
        domain = _domain(scheme, grid, grading, ground, is_model=mesh is not None)
        self.mesh, self.elements, self.shares = domain[:3]
        self.n_values = self.mesh.n_cells
        self.system = _system(self.elements, order)

        potentials = None
        if domain.under_top is not None:
            ends = domain.under_top[self.pairs]
            potentials = over_half_space(np.square(ends[:, 0] - ends[:, 1]).sum(1), -ends[:, :, 2])
        elif order == 1 and not (isinstance(grid, Mesh) and given.is_boxes(grid)):
            # Under topography, quadratic elements stand in for the formula. They are not worth
            # their cost on a mesh of boxes, whose steps err by more than linear elements do.
            grading = Grading.of(scheme, numbers, 2, isinstance(grid, Grid), 1.0)
            quadratic = _domain(scheme, grid, grading, None, is_model=False).elements
            potentials = self._over_uniform(_system(quadratic, 2), quadratic.matrices)
        self.readings = signs
        if potentials is not None:
            exact = signs @ potentials
            found = signs @ self._over_uniform(self.system, self.elements.matrices)
            is_sound = np.abs(found - exact) < _NIL * np.abs(exact)
            scales = np.divide(exact, found, out=np.ones(len(scheme)), where=is_sound)
            self.readings = sparse.csr_array(signs * scales[:, None])

    def solve(self, conductivity: Array, keeps_factors: bool) -> "VolumeSolution":
        return VolumeSolution(self, conductivity, keeps_factors)

    def laminated(self, along: Array, across: Array) -> Array:
        """Resistances if the cells have one conductivity along the nearest contact and one across.

        That is how a cell that a contact cuts conducts, however great the contrast.
        """
        terms = [(self.elements.matrices, along)]
        if self.elements.across:
            terms.append((self.elements.across, across - along))
        return self.readings @ Elimination(self.system, terms, False).potentials[*self.pairs.T]

    def _over_uniform(self, system: FrontalSystem, matrices: ElementMatrices) -> FloatArray:
        ones = np.ones(len(system.nodes))
        return Elimination(system, [(matrices, ones)], keep=False).potentials[*self.pairs.T]


class VolumeSolution:
    """One model's readings and their derivatives."""

    def __init__(
        self, equations: VolumeEquations, conductivity: Array, keeps_factors: bool
    ) -> None:
        self._equations, self._conductivity = equations, conductivity
        matrices, scales = equations.elements.matrices, equations.shares @ conductivity
        self._elimination = Elimination(equations.system, [(matrices, scales)], keeps_factors)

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
            equations.shares @ by_group,
        )


def _domain(
    scheme: Scheme, grid: Mesh | Grid, grading: Grading, ground: Ground | None, is_model: bool
) -> Domain:
    """A grid that is not a model's gives only its surface and its bearing."""
    if isinstance(grid, Mesh):
        return given.subdivided(grid, grading)
    if is_model:
        return draped.under_model(grid, grading)
    return draped.following(draped.round_electrodes(grid, grading, scheme.spacing), grading, ground)


def _system(elements: VolumeElements, order: int) -> FrontalSystem:
    system = FrontalSystem(
        elements.nodes, elements.ties, elements.centers, elements.holders, elements.loads
    )
    if (n_bytes := 8 * system.dissection.n_entries) > MAX_BYTES:
        raise too_big(f"{n_bytes / 1e9:.0f} GB, and the limit is {MAX_BYTES / 1e9:.0f}", order)
    return system
