"""A multifrontal Cholesky solver for finite elements in 3D, real or complex symmetric.

Each part of a `Dissection` sums its elements, or what its halves leave, into a dense matrix, and
LAPACK eliminates its own unknowns from that (Duff and Reid 1983, doi:10.1145/356044.356047).

Point sources E border the matrix K as further unknowns that are never eliminated. What is left at
the end is -E' K^-1 E, the potential of each source at all the others, so readings need neither a
solution nor the factor. Whole fields take one back substitution.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._checks import Array, FloatArray, IntArray
from . import lapack
from .blas import one_blas_thread
from .compiled import compiled
from .dissection import Dissection, Front
from .threads import in_threads, n_threads


class ElementMatrices(NamedTuple):
    """Element e's matrix is ``sum(metrics[e, c] * reference[c]) + diag(diagonals[e])``."""

    metrics: FloatArray
    reference: FloatArray
    diagonals: FloatArray

    def of(self, elements: IntArray) -> FloatArray:
        """The matrices of some elements."""
        size = self.diagonals.shape[1]
        flat = self.metrics[elements] @ self.reference.reshape(len(self.reference), -1)
        flat[:, :: size + 1] += self.diagonals[elements]
        return flat.reshape(-1, size, size)


#: A matrix, as the sum of some sets of elements' matrices, each with a scale for every element.
Terms = Sequence[tuple[ElementMatrices, Array]]


class FrontalSystem:
    """All that is the same for any coefficients: the elements, the sources and the dissection.

    Parameters
    ----------
    nodes : (n_elements, k) array of int
        Each element's nodes.
    ties : (n_nodes, n_unknowns) sparse array
        Each node's value in terms of the unknowns: its own, or those from which it hangs.
    centers : (n_elements, 3) array
        Where the elements are, in coordinates whose planes cut the mesh cleanly.
    holders, loads : (n_sources,) array of int, and (n_sources, k) array
        The element that holds each source, and the shares that its nodes get.
    """

    def __init__(
        self,
        nodes: IntArray,
        ties: sparse.csr_array,
        centers: FloatArray,
        holders: IntArray,
        loads: FloatArray,
    ) -> None:
        self.n_sources, self.n_unknowns = len(holders), ties.shape[1]
        sources = np.arange(self.n_sources)
        shape = len(nodes), self.n_sources
        held = sparse.csr_array((np.ones(self.n_sources), (holders, sources)), shape)
        touched = _by_rows(np.ones(nodes.shape), nodes, ties.shape[0]) @ abs(ties)
        incidence = sparse.hstack([touched, held], format="csr")
        self.dissection = Dissection.of(incidence, centers, self.n_sources)
        numbers = self.dissection.numbers[ties.indices]
        self.nodes = nodes
        #: As given, but in the order of the rows of `Elimination.fields`.
        self.ties = ties.indptr.astype(np.int64), numbers, ties.data
        self._sources = held.indptr.astype(np.int64), held.indices.astype(np.int64), loads

    def assemble(self, front: Front, terms: Terms) -> Array:
        """The upper triangle of the matrix of a front that has elements."""
        elements, n = front.elements, self.n_unknowns
        blocks = reduce(
            np.add, [scales[elements, None, None] * one.of(elements) for one, scales in terms]
        )
        matrix = np.zeros((len(front.unknowns),) * 2, blocks.dtype)
        places = np.empty(n + self.n_sources, np.int64)
        places[front.unknowns] = np.arange(len(matrix))
        _assemble(
            matrix, places, places[n:], elements, blocks, self.nodes, *self.ties, *self._sources
        )
        return matrix


class Elimination:
    """The solution for one matrix. The factor is stored only if asked for with ``keep``.

    Attributes
    ----------
    potentials : (n_sources, n_sources) array
        That of each source at each, in the upper triangle.
    """

    def __init__(self, system: FrontalSystem, terms: Terms, keep: bool) -> None:
        self._system = system
        self._rows: dict[int, Array] = {}
        left: dict[int, Array] = {}

        def eliminate(front: Front) -> None:
            if front.halves:
                matrix = np.zeros((len(front.unknowns),) * 2, terms[0][1].dtype)
                for half, places in zip(front.halves, front.places, strict=True):
                    _extend_add(matrix, places, left.pop(id(half)))
            else:
                matrix = system.assemble(front, terms)
            lapack.eliminate(matrix, front.n_own)
            left[id(front)] = matrix
            if keep and front.n_own:
                self._rows[id(front)] = matrix[: front.n_own].copy()

        root = system.dissection.root
        with one_blas_thread():
            for stage in stages(root)[::-1]:
                in_threads(lambda fronts: list(map(eliminate, fronts[::-1])), stage)
        self.potentials = -left[id(root)][root.n_own :, root.n_own :]

    def fields(self, dtype: DTypeLike) -> Array:
        """``(n_unknowns, n_sources)`` solutions, in the given precision. It needs ``keep``."""
        n, n_sources = self._system.n_unknowns, self._system.n_sources
        fields = np.empty((n + n_sources, n_sources), dtype)
        fields[n:] = -np.eye(n_sources)

        def substitute(fronts: list[Front]) -> None:
            for front in fronts:
                if front.n_own:
                    rows = self._rows[id(front)].astype(dtype, copy=False)
                    own = fields[front.unknowns[0] :][: front.n_own]
                    lapack.substitute(rows, fields[front.unknowns[front.n_own :]], own)

        with one_blas_thread():
            for stage in stages(self._system.dissection.root):
                in_threads(substitute, stage)
        return fields[:n]


def stages(root: Front) -> list[list[list[Front]]]:
    """From the root down, the runs of fronts that threads can work on side by side."""
    upper, level = [], [root]
    while len(level) < 2 * n_threads() - 1 and all(front.halves for front in level):
        upper.append([[front] for front in level])
        level = [half for front in level for half in front.halves]
    return [*upper, [front.walk() for front in level]]


def _by_rows(values: FloatArray, columns: IntArray, width: int) -> sparse.csr_array:
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))


@compiled
def _assemble(
    matrix: Array,
    places: IntArray,
    source_places: IntArray,
    elements: IntArray,
    blocks: Array,
    nodes: IntArray,
    tie_starts: IntArray,
    tied: IntArray,
    weights: FloatArray,
    source_starts: IntArray,
    sources: IntArray,
    loads: FloatArray,
) -> None:
    """Add the elements' ``blocks`` and their sources, at the places that the unknowns have."""
    size = nodes.shape[1]
    for number in range(len(elements)):
        element = elements[number]
        for i in range(size):
            for p in range(tie_starts[nodes[element, i]], tie_starts[nodes[element, i] + 1]):
                row, scale = matrix[places[tied[p]]], weights[p]
                for j in range(size):
                    node, entry = nodes[element, j], scale * blocks[number, i, j]
                    for q in range(np.uint64(tie_starts[node]), np.uint64(tie_starts[node + 1])):
                        row[np.uint64(places[np.uint64(tied[q])])] += entry * weights[q]
                for source in sources[source_starts[element] : source_starts[element + 1]]:
                    row[source_places[source]] += scale * loads[source, i]


@compiled
def _extend_add(matrix: Array, places: IntArray, half: Array) -> None:
    """Add the Schur complement in the last rows and columns of ``half`` to the matrix."""
    first = len(half) - len(places)
    for i in range(len(places)):
        row, added = matrix[places[i]], half[first + i, first:]
        for j in range(np.uint64(i), np.uint64(len(places))):
            row[np.uint64(places[j])] += added[j]
