"""The Jacobian in 3D, by reciprocity.

The potential between electrodes s and m changes with an element's conductivity by -u_m' K u_s,
where K is the element's matrix and u the electrodes' fields. With K = R'R, that is the product of
two short vectors R u. It is formed only for the pairs that are read, for many elements at once.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from ..._checks import Array, IntArray
from ..._numerics.compiled import vectorised
from ..._numerics.frontal import ElementMatrices, FrontalSystem
from ..._numerics.threads import in_threads, n_threads

#: Elements that are worked on side by side, and those that are transposed together. The first
#: gives several vector instructions to each loop, and the second is the width of one.
_LANES, _TILE = 96, 8


def sensitivities(
    system: FrontalSystem,
    matrices: ElementMatrices,
    fields: Array,
    pairs: IntArray,
    readings: sparse.csr_array,
    weights: sparse.csr_array,
) -> Array:
    """``(n_groups, n_data)`` sums of u_m' K u_s, in the precision of the fields.

    ``readings`` combines the ``pairs`` into data, and ``weights`` the elements into groups.
    """
    out = np.zeros((weights.shape[1], readings.shape[0]), fields.dtype)
    real = fields.real.dtype
    ties = *system.ties[:2], system.ties[2].astype(real)
    terms = _arrays(readings, real)
    by_group = sparse.csc_array(weights)

    def accumulate(groups: slice) -> None:
        own = sparse.csr_array(by_group[:, groups])
        touching = np.flatnonzero(np.diff(own.indptr))
        size, n_electrodes = system.nodes.shape[1], fields.shape[1]
        values = np.zeros((_TILE, size, n_electrodes), fields.dtype)
        vectors = np.zeros((n_electrodes, size, _LANES), fields.dtype)
        products = np.zeros((len(pairs), _LANES), fields.dtype)
        data = np.zeros((out.shape[1], _LANES), fields.dtype)
        starts, *targets = _arrays(own[touching], fields.dtype)
        for first in range(0, len(touching), _LANES):
            elements = touching[first : first + _LANES]
            roots = _roots(matrices, elements).astype(real)
            _apply(fields, system.nodes[elements], *ties, roots, values, vectors)
            _multiply(vectors, pairs, products)
            _add(products, *terms, data, starts[first : first + _LANES + 1], *targets, out[groups])

    # Each thread has its own groups, with about equally many elements.
    ends = np.searchsorted(by_group.indptr, np.linspace(0, by_group.nnz, n_threads() + 1))
    in_threads(accumulate, [slice(*pair) for pair in pairwise(ends)])
    return out


def _roots(matrices: ElementMatrices, elements: IntArray) -> Array:
    """R', which is lower triangular. A trace of leakage makes each matrix definite."""
    blocks = matrices.of(elements)
    diagonal = np.arange(blocks.shape[1])
    blocks[:, diagonal, diagonal] *= 1 + 1e-13
    return np.linalg.cholesky(blocks)


def _arrays(matrix: sparse.csr_array, dtype: np.dtype) -> tuple[IntArray, IntArray, Array]:
    return (
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int64),
        matrix.data.astype(dtype),
    )


@vectorised
def _apply(
    fields: Array,
    nodes: IntArray,
    tie_starts: IntArray,
    tied: IntArray,
    tie_weights: Array,
    roots: Array,
    values: Array,
    vectors: Array,
) -> None:
    """Fill ``(n_electrodes, k, n_elements)`` vectors with R u. ``values`` is room to work."""
    n_electrodes, size = fields.shape[1], nodes.shape[1]
    for first in range(0, len(nodes), _TILE):
        count = min(_TILE, len(nodes) - first)
        for lane in range(count):
            element = first + lane
            for j in range(size):
                row = values[lane, j]
                for e in range(n_electrodes):
                    row[e] = 0
                for p in range(tie_starts[nodes[element, j]], tie_starts[nodes[element, j] + 1]):
                    field = fields[tied[p]]
                    for i in range(j + 1):
                        row, factor = values[lane, i], tie_weights[p] * roots[element, j, i]
                        for e in range(n_electrodes):
                            row[e] += factor * field[e]
        for i in range(size):
            for e in range(n_electrodes):
                row = vectors[e, i, first:]
                for lane in range(_TILE):
                    row[lane] = values[lane, i, e]


@vectorised
def _multiply(vectors: Array, pairs: IntArray, products: Array) -> None:
    """Each pair's product of vectors, in each element."""
    for pair in range(len(pairs)):
        source, probe, row = vectors[pairs[pair, 0]], vectors[pairs[pair, 1]], products[pair]
        for lane in range(len(row)):
            row[lane] = 0
        for i in range(len(source)):
            for lane in range(len(row)):
                row[lane] += source[i, lane] * probe[i, lane]


@vectorised
def _add(
    products: Array,
    term_starts: IntArray,
    terms: IntArray,
    factors: Array,
    data: Array,
    group_starts: IntArray,
    groups: IntArray,
    weights: Array,
    out: Array,
) -> None:
    """Combine the pairs into ``data``, and add each element's column of that to its groups."""
    for reading in range(len(data)):
        row = data[reading]
        for lane in range(len(row)):
            row[lane] = 0
        for p in range(term_starts[reading], term_starts[reading + 1]):
            added, factor = products[terms[p]], factors[p]
            for lane in range(len(row)):
                row[lane] += factor * added[lane]
    column = np.empty(len(data), out.dtype)
    for lane in range(len(group_starts) - 1):
        for reading in range(len(data)):
            column[reading] = data[reading, lane]
        for p in range(group_starts[lane], group_starts[lane + 1]):
            row, weight = out[groups[p]], weights[p]
            for reading in range(len(data)):
                row[reading] += weight * column[reading]
