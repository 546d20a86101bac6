"""Nested dissection of a mesh's elements: the order in which `frontal` eliminates unknowns.

The elements are cut in two by a plane, again and again. The unknowns that both halves share are
eliminated after all others of either half (George 1973, doi:10.1137/0710032).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks import FloatArray, IntArray
from .compiled import compiled

#: A part with no more unknowns of its own than this is not cut. Smaller parts save arithmetic, but
#: cost more in calls than they save: from 96 to 150 the time was level, and beyond those it rose.
_LEAF = 112


class Front(NamedTuple):
    """A part of the mesh, and the dense matrix in which its unknowns are eliminated."""

    #: The matrix's unknowns, rising. The first ``n_own`` are consecutive, and are eliminated here.
    unknowns: IntArray
    n_own: int
    #: The two halves, or else the elements of a part that is not cut.
    halves: tuple["Front", ...]
    elements: IntArray
    #: For each half, where the unknowns that it leaves stand in this matrix.
    places: tuple[IntArray, ...]

    def walk(self) -> list["Front"]:
        """This front and all below it, each before its halves."""
        return [self, *(front for half in self.halves for front in half.walk())]


@dataclass(frozen=True, eq=False)
class Dissection:
    """The tree of fronts, and each unknown's number in it."""

    root: Front
    numbers: IntArray

    @classmethod
    def of(cls, incidence: sparse.csr_array, centers: FloatArray, n_kept: int) -> "Dissection":
        """Dissect elements, given the unknowns that each touches and a point within each.

        The last ``n_kept`` unknowns are never eliminated, and keep their numbers.
        """
        starts, touched = incidence.indptr.astype(np.int64), incidence.indices.astype(np.int64)
        n = incidence.shape[1]
        numbers, spans = np.full(n, -1), np.full((n, 2), -1)
        numbers[n - n_kept :] = np.arange(n - n_kept, n)
        free = n - n_kept

        def cut(orders: IntArray) -> Front:
            """``orders`` lists the part's elements along each axis."""
            nonlocal free
            axis, count, own = _best_cut(orders, starts, touched, numbers, spans, _LEAF)
            free -= len(own)
            numbers[own] = eliminated = np.arange(free, free + len(own))
            if not count:
                unknowns = np.unique(numbers[_touched(orders[0], starts, touched)])
                return Front(unknowns, len(own), (), orders[0], ())
            is_first[orders[axis, :count]], is_first[orders[axis, count:]] = True, False
            first = is_first[orders]
            halves = tuple(cut(orders[side].reshape(len(orders), -1)) for side in (first, ~first))
            left = [half.unknowns[half.n_own :] for half in halves]
            unknowns = np.unique(np.concatenate([eliminated, *left]))
            places = tuple(np.searchsorted(unknowns, part) for part in left)
            return Front(unknowns, len(own), halves, orders[0, :0].copy(), places)

        is_first = np.empty(len(centers), bool)
        return cls(cut(np.argsort(centers.T, axis=1, kind="stable").copy()), numbers)

    @property
    def n_entries(self) -> int:
        """The size of the factor."""
        return sum(front.n_own * len(front.unknowns) for front in self.root.walk())


def _touched(elements: IntArray, starts: IntArray, touched: IntArray) -> IntArray:
    counts = starts[elements + 1] - starts[elements]
    return touched[
        np.repeat(starts[elements + 1] - counts.cumsum(), counts) + np.arange(counts.sum())
    ]


@compiled
def _best_cut(
    orders: IntArray,
    starts: IntArray,
    touched: IntArray,
    numbers: IntArray,
    spans: IntArray,
    leaf: int,
) -> tuple[int, int, IntArray]:
    """The axis, the count of elements before the cut, and the unknowns that the halves share.

    The best cut has the fewest shared unknowns for the product of the halves' sizes. A part that is
    too small to cut has a count of 0, and all its unknowns. Those that are numbered already belong
    to an earlier cut. ``spans`` is room for each unknown's first and last element, and holds -1.
    """
    n, size = orders.shape[1], 0
    for element in orders[0]:
        size += starts[element + 1] - starts[element]
    inner, shared = np.empty(size, np.int64), np.empty(size, np.int64)
    opened, closed = np.empty(n, np.int64), np.empty(n, np.int64)
    best, best_axis, best_count, n_shared = np.inf, 0, 0, 0
    for axis in range(len(orders)):
        size = 0
        for rank in range(n):
            opened[rank] = closed[rank] = 0
            element = orders[axis, rank]
            for unknown in touched[starts[element] : starts[element + 1]]:
                if numbers[unknown] < 0:
                    if spans[unknown, 0] < 0:
                        spans[unknown, 0], inner[size] = rank, unknown
                        opened[rank] += 1
                        size += 1
                    spans[unknown, 1] = rank
        for unknown in inner[:size]:
            closed[spans[unknown, 1]] += 1
        begun = ended = 0
        for rank in range(n - 1 if size > leaf else 0):
            begun, ended = begun + opened[rank], ended + closed[rank]
            if 8 * min(ended, size - begun) > ended + size - begun:
                cost = (begun - ended) / (ended * (size - begun))
                if cost < best:
                    best, best_axis, best_count = cost, axis, rank + 1
        if best_axis == axis:
            n_shared = 0
            for unknown in inner[:size]:
                if not best_count or spans[unknown, 0] < best_count <= spans[unknown, 1]:
                    shared[n_shared] = unknown
                    n_shared += 1
        for unknown in inner[:size]:
            spans[unknown, 0] = -1
    return best_axis, best_count, shared[:n_shared]
