"""The 2.5D solver behind `Solver`: ground that does not change across the line."""

import numpy as np
from scipy import sparse

from .._checks import Array, FloatArray, IntArray
from .._numerics.lanes import LANES
from .._numerics.threads import in_threads
from ..geology import Ground
from ..meshes import Mesh
from . import _wavenumbers
from ._elements import discretise
from ._layout import Layout, level_top
from ._meshing import build_mesh
from ._primary import half_space, nodal_sources
from ._scheme import Scheme
from ._sensitivity import add_sensitivities
from ._system import System, check_size
from ._triangles import Triangles

#: Memory for the fields of the wavenumbers that are worked on together.
_FIELD_BYTES = 3e8
#: Of the transform from wavenumbers. A resistive cover magnifies it by about the contrast. The
#: second halves their number.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-5, 3e-3


class SectionEquations:
    """The equations of a line over a 2D mesh. The arguments are those of `Solver`."""

    def __init__(
        self,
        scheme: Scheme,
        mesh: Mesh | None,
        ground: Ground | None,
        refinement: float,
        order: int,
        values_on: str,
        primary: str,
        method: str,
        is_rough: bool,
    ) -> None:
        self._values_on, self._method = values_on, method
        layout = Layout.of(scheme, reciprocal=primary == "mesh")
        self.mesh = build_mesh(scheme, layout, ground, refinement) if mesh is None else mesh
        self.n_values = self.mesh.n_cells if values_on == "cells" else len(self.mesh.nodes)

        triangles = Triangles.under(self.mesh)
        top = level_top(triangles)
        self._layout = layout = layout.placed_on(self.mesh, triangles, top is not None)
        triangles = triangles.refined(lambda points: layout.edge_lengths(points, refinement))
        offsets, self._offset_class = np.unique(layout.offsets, return_inverse=True)
        self._wavenumbers, self._weights = _wavenumbers.fit(
            *layout.distance_range, offsets, _ROUGH_TOLERANCE if is_rough else _TOLERANCE
        )
        self._system = self._discretise(triangles, order)

        scale = layout.straightness
        self._primary_sources = None
        if primary == "analytic":
            self._primary_sources = nodal_sources(self._system, layout.points, top)
        elif top is not None:
            scale = scale * half_space(layout, top) / self._over_uniform(self._system)
        elif order == 1:  # Under topography, quadratic elements stand in for the formula.
            quadratic = self._over_uniform(self._discretise(triangles, 2))
            scale = scale * quadratic / self._over_uniform(self._system)
        self._readings = sparse.csr_array(layout.readings * scale)

    def solve(self, conductivity: Array, keeps_factors: bool) -> "SectionSolution":
        return SectionSolution(self, conductivity, keeps_factors)

    def _discretise(self, triangles: Triangles, order: int) -> System:
        points, center = self._layout.points, self._layout.center
        on_nodes = self._values_on == "nodes"
        elements = discretise(triangles, points, center, self._wavenumbers, order, on_nodes)
        return System(elements, self._wavenumbers, self.n_values)

    def _in_space(self, transformed: Array) -> Array:
        """Each pair's potential for a unit current, from its value at each wavenumber."""
        return (transformed * self._weights[self._offset_class]).sum(axis=1) / 2

    def _over_uniform(self, system: System) -> FloatArray:
        matrices = system.assemble(np.ones(system.n_values))
        return self._in_space(matrices.potentials(self._layout.pairs))


class SectionSolution:
    """One model's readings and their derivatives."""

    def __init__(self, solver: SectionEquations, conductivity: Array, keeps_factors: bool) -> None:
        self._solver, self._conductivity = solver, conductivity
        self._matrices = solver._system.assemble(conductivity)
        self._electrodes = solver._system.elements.electrodes
        if solver._method == "direct" and (keeps_factors or solver._primary_sources is not None):
            self._matrices.factorise()

    def resistance(self) -> Array:
        """Voltage over current for each reading, in ohms, with its sign."""
        solver, pairs = self._solver, self._solver._layout.pairs
        if solver._method == "direct" and solver._primary_sources is None:
            transformed = self._matrices.potentials(pairs)
        else:
            at_probes = in_threads(self._at_probes, range(len(solver._wavenumbers)))
            transformed = np.stack(at_probes, axis=2)[pairs[:, 1], pairs[:, 0]]
        return solver._readings @ solver._in_space(transformed)

    def jacobian(self, numbers: IntArray, precision: np.dtype) -> Array:
        """``(n_groups, n_data)`` derivatives. They are summed in double precision."""
        solver, system = self._solver, self._solver._system
        shape, dtype = (int(numbers.max()) + 1, solver._readings.shape[0]), self._conductivity.dtype
        n_electrodes = self._padded_shape[1]
        field_bytes = system.n_unknowns * n_electrodes * dtype.itemsize
        check_size("the electrodes' fields", field_bytes)

        sensitivities = np.zeros(shape, dtype)
        flat_pairs = solver._layout.pairs @ [n_electrodes, 1]
        together = min(max(1, int(_FIELD_BYTES / field_bytes)), LANES)
        n_kinds = 1 if solver._primary_sources is None else 2
        memory = np.empty((n_kinds, together, *self._padded_shape), dtype)
        for start in range(0, len(solver._wavenumbers), together):
            batch = np.arange(start, min(start + together, len(solver._wavenumbers)))
            fields = memory[:, : len(batch)]
            jobs = [
                (fields[kind, row], number, kind == 0)
                for kind in range(n_kinds)
                for row, number in enumerate(batch.tolist())
            ]
            in_threads(lambda job: self._solve(*job), jobs)
            for offset, weights in enumerate(solver._weights):
                chosen = np.flatnonzero(solver._offset_class == offset)
                select = sparse.csr_array(
                    (np.ones(len(chosen)), (chosen, flat_pairs[chosen])),
                    shape=(len(flat_pairs), n_electrodes**2),
                )
                add_sensitivities(
                    sensitivities,
                    numbers,
                    system.elements,
                    self._conductivity,
                    solver._wavenumbers[batch],
                    system.elements.far[:, batch],
                    weights[batch] / 2,
                    (fields[0], fields[-1]),
                    solver._readings @ select,
                )
        return sensitivities.astype(precision, copy=False)

    @property
    def _padded_shape(self) -> tuple[int, int]:
        """That of the fields, with idle electrodes to fill the last vector instruction."""
        n_unknowns, n_electrodes = self._electrodes.shape
        return n_unknowns, n_electrodes + -n_electrodes % LANES

    def _at_probes(self, number: int) -> Array:
        fields = np.empty(self._padded_shape, self._conductivity.dtype)
        self._solve(fields, number, as_sources=True)
        return self._electrodes.T @ fields

    def _solve(self, fields: Array, number: int, as_sources: bool) -> None:
        """Fill in the electrodes' fields at one wavenumber, as sources or else as probes."""
        fields.fill(0)
        in_use, loads = fields[:, : self._electrodes.shape[1]], self._electrodes.tocoo()
        if as_sources and self._solver._primary_sources is not None:
            in_use[:] = self._solver._primary_sources[number]
        else:
            fields[loads.row, loads.col] = loads.data
        if self._solver._method == "direct":
            self._matrices.solve_directly(number, fields)
        else:
            self._matrices.solve_iteratively(number, in_use)
