"""The finite-element equations for all wavenumbers: assembly, and the two ways to solve them."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, spilu

from .._checks import Array, FloatArray, IntArray
from .._errors import InputError
from .._numerics.lanes import LANES
from .._numerics.ldl import Factors
from .._numerics.pattern import analyse
from .._numerics.threads import in_threads
from ._elements import Elements, connections

#: The most memory that one array or factorisation may take.
MAX_BYTES = 8e9


def check_size(what: str, n_bytes: float) -> None:
    """Refuse at once what would exhaust the memory."""
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"{what} would take {n_bytes / 1e9:.0f} GB, and the limit is {MAX_BYTES / 1e9:.0f}: "
            "use fewer cells or readings, or split the survey"
        )


class System:
    """What is the same for every model: how conductivities enter the matrix, and its pattern."""

    def __init__(self, elements: Elements, wavenumbers: FloatArray, n_values: int) -> None:
        self.elements = elements
        self.wavenumbers = wavenumbers
        self.n_values = n_values
        self.n_unknowns = n = len(elements.positions)
        self.pattern = analyse(connections(elements.unknowns))

        first, second = np.tril_indices(elements.unknowns.shape[1])
        ends = elements.unknowns[:, first], elements.unknowns[:, second]
        keys, entries = np.unique(np.minimum(*ends) * n + np.maximum(*ends), return_inverse=True)
        self._lower_triangle = (keys % n, np.searchsorted(keys, np.arange(n + 1) * n))
        places = (entries.ravel(), elements.owners.repeat(len(first)))
        self._assemblers = [
            sparse.csc_array((parts[:, first, second].ravel(), places), (len(keys), n_values))
            for parts in (elements.stiffness, elements.mass)
        ]

    def assemble(self, conductivity: Array) -> "Matrices":
        """The matrices for one conductivity on each cell, or on each node."""
        stiffness, mass = (
            sparse.csc_array((assembler @ conductivity, *self._lower_triangle))
            for assembler in self._assemblers
        )
        far = self.elements.far * conductivity[self.elements.owners[self.elements.far_parts], None]
        return Matrices(self, stiffness, mass, far)


class Matrices:
    """One model's matrices, with the lower triangles of their stiffness and mass."""

    def __init__(
        self, system: System, stiffness: sparse.csc_array, mass: sparse.csc_array, far: Array
    ) -> None:
        self._system, self._stiffness, self._mass, self._far = system, stiffness, mass, far
        elements = system.elements
        self._far_unknowns = elements.unknowns[elements.far_parts, elements.far_corners]
        self._batches = range(0, len(system.wavenumbers), LANES)
        self._factors: list[Factors] = []

    def matrix(self, index: int) -> sparse.csc_array:
        """The whole matrix for one wavenumber."""
        lower = self._stiffness + self._system.wavenumbers[index] ** 2 * self._mass
        diagonal = self._boundary(slice(index, index + 1))[:, 0] - lower.diagonal()
        return sparse.csc_array(lower + lower.T + sparse.diags_array(diagonal))

    def potentials(self, pairs: IntArray) -> Array:
        """``(n_pairs, n_wavenumbers)`` potentials of point sources, by the direct solver.

        Unless `factorise` has kept them, the factors take memory only while they are in use.
        """
        electrodes = self._system.elements.electrodes

        def of_batch(start: int) -> Array:
            factors = self._factors[start // LANES] if self._factors else self._factorised(start)
            return factors.potentials(electrodes, pairs)

        return np.hstack(in_threads(of_batch, self._batches))

    def solve_directly(self, index: int, fields: Array) -> None:
        """Replace each column of right-hand sides by its field, for one wavenumber."""
        self._factors[index // LANES].solve(index % LANES, fields)

    def solve_iteratively(self, index: int, fields: Array) -> None:
        """The same by BiCGSTAB with an incomplete LU factorisation (Long et al. 2022)."""
        matrix = self.matrix(index)
        scale = np.abs(matrix.diagonal()) ** -0.5
        matrix = sparse.csc_array(matrix * scale * scale[:, None])
        incomplete = spilu(matrix, drop_tol=1e-4, permc_spec="NATURAL", diag_pivot_thresh=0.0)
        preconditioner = LinearOperator(matrix.shape, incomplete.solve, dtype=matrix.dtype)
        for column, source in enumerate(fields.T * scale):
            size = np.linalg.norm(source)
            unit = source / size
            # Starting from zero would make a point source the shadow residual, and break down.
            start = incomplete.solve(unit)
            field, failure = bicgstab(matrix, unit, start, rtol=1e-9, maxiter=999, M=preconditioner)
            if failure:
                raise InputError("BiCGSTAB did not converge on this model: use method='direct'")
            fields[:, column] = field * size * scale

    def factorise(self) -> None:
        """Do the direct solver's main work now, so that threads can then share it."""
        self._factors = self._factors or in_threads(self._factorised, self._batches)

    def _factorised(self, start: int) -> Factors:
        batch = slice(start, start + LANES)
        parts = (self._stiffness, self._mass, self._boundary(batch))
        return Factors(self._system.pattern, *parts, self._system.wavenumbers[batch])

    def _boundary(self, batch: slice) -> Array:
        values = self._far[:, batch]
        diagonal = np.zeros((self._system.n_unknowns, values.shape[1]), values.dtype)
        np.add.at(diagonal, self._far_unknowns, values)
        return diagonal
