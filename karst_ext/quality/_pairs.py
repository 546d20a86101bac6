"""Readings that measure the same thing: reciprocals, which exchange the dipoles, and repeats."""

import numpy as np

from .._checks import FloatArray, IntArray


class Quadrupoles:
    """Readings grouped by their two dipoles, in the order in which the groups first appear.

    Each group has two halves to compare: its normal and its reciprocal readings, or, if it has
    only repeats, its first reading and the others. Apparent resistivity, phase and chargeability
    are the same for all of a group, whichever way round its electrodes are wired.
    """

    def __init__(self, abmn: IntArray) -> None:
        dipoles = np.sort(abmn.reshape(-1, 2, 2), axis=2) + 1
        keys = dipoles @ np.array([dipoles.max() + 1, 1])
        _, first, group = np.unique(np.sort(keys), axis=0, return_index=True, return_inverse=True)
        #: Each group's first reading, and each reading's group.
        self.first = np.sort(first)
        self.group = np.searchsorted(self.first, first)[group.ravel()]
        leaders = self.first[self.group]
        exchanged = keys[:, 0] != keys[leaders, 0]
        self.is_reciprocal = np.bincount(self.group, exchanged) > 0
        later = np.arange(len(abmn)) != leaders
        self._second = np.where(self.is_reciprocal[self.group], exchanged, later)

    def __len__(self) -> int:
        return len(self.first)

    def mean(self, values: FloatArray) -> FloatArray:
        """Of each group's values, gaps apart."""
        return self._mean_and_count(values)[0]

    def difference(self, values: FloatArray) -> FloatArray:
        """Between the means of each group's halves; NaN if it has only one."""
        return self._compare(values)[0]

    def scatter(self, values: FloatArray) -> FloatArray:
        """The `difference`, scaled to have the variance of one reading."""
        difference, variance = self._compare(values)
        return difference / np.sqrt(variance)

    def _compare(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        (first, m), (second, n) = (
            self._mean_and_count(np.where(half, values, np.nan))
            for half in (~self._second, self._second)
        )
        return first - second, 1 / m + 1 / n

    def _mean_and_count(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        counts = np.bincount(self.group, ~np.isnan(values)).astype(float)
        counts[counts == 0] = np.nan
        return np.bincount(self.group, np.nan_to_num(values)) / counts, counts
