"""Readings as sums over pairs of electrodes, which is how both solvers compute them."""

import numpy as np
from scipy import sparse

from .._checks import FloatArray, IntArray
from ._scheme import REMOTE, TERMS, Scheme


def pairs_of(scheme: Scheme, reciprocal: bool) -> tuple[IntArray, IntArray, sparse.csr_array]:
    """The electrodes in use, their ``(n_pairs, 2)`` sources and probes, and the readings' signs.

    ``reciprocal`` makes one pair, in rising order, of a source and probe and their exchange.
    """
    numbers = np.unique(scheme.abmn[scheme.abmn != REMOTE])
    current, potential, signs = np.array(TERMS, dtype=int).T
    terms = np.stack([scheme.abmn[:, current], scheme.abmn[:, potential]], axis=2)
    rows, columns = np.nonzero((terms != REMOTE).all(axis=2))
    ends = np.searchsorted(numbers, terms[rows, columns])
    source, probe = (np.sort(ends, axis=1) if reciprocal else ends).T
    keys, pair = np.unique(source * len(numbers) + probe, return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, len(numbers)))
    return numbers, pairs, sparse.csr_array((signs[columns].astype(float), (rows, pair)))


def over_half_space(squared: FloatArray, depths: FloatArray) -> FloatArray:
    """The potential of 1 A in 1 ohm m, from each pair's squared distance and its two depths."""
    return (squared**-0.5 + (squared + 4 * depths.prod(axis=1)) ** -0.5) / (4 * np.pi)
