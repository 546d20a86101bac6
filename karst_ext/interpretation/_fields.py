"""Random media as a few hundred independent parameters, by pivoted Cholesky factorisation.

Each parameter adds what is still most uncertain among the knots that the survey sees best
(Harbrecht, Peters and Schneider 2012, doi:10.1016/j.apnum.2011.10.001). So the first few parameters
of a field are a coarse version of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import FloatArray
from ..media import RandomMedium
from ._cells import Extent

#: The factorisation ends once no knot lacks more than this share of its weighted variance.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Component:
    """One random medium within a unit, with a log-normal prior on its standard deviation."""

    name: str
    medium: RandomMedium
    #: Of the logarithm of the standard deviation; 0 holds it at the medium's own.
    doubt: float
    n_parameters: int
    #: How many of them the phase varies with too.
    n_phase: int = 0

    def basis(self, points: FloatArray, weights: FloatArray) -> FloatArray:
        """``(n_points, n)`` columns whose sum, with standard normal factors, has unit variance."""
        missing, columns = np.ones(len(points)), np.empty((self.n_parameters, len(points)))
        for count in range(self.n_parameters):
            pivot = np.argmax(missing * weights)
            if missing[pivot] * weights[pivot] < _NEGLIGIBLE * weights.max():
                columns = columns[:count]
                break
            column = self.medium.correlation(points - points[pivot])
            column -= columns[:count, pivot] @ columns[:count]
            columns[count] = column / np.sqrt(missing[pivot])
            missing -= columns[count] ** 2
        return columns.T


def median(medium: RandomMedium) -> float:
    """Of a log-normal medium, whose ``mean`` is arithmetic."""
    return float(medium.mean * np.exp(-(medium.log_std**2) / 2))


def finest_relief(spacing: float, cover: float) -> float:
    """The least width of a feature in the rockhead that shows through this depth of soil."""
    return max(spacing, cover / 2)


def pockets(plan: FloatArray, extent: Extent, cover: float) -> FloatArray:
    """``(n_points, n)`` bumps in the rockhead, one to a step and about two steps wide."""
    step = finest_relief(extent.spacing, cover) * (1.5 if extent.is_area else 1.0)
    places = extent.places(step, extent.spacing if extent.is_area else 0.0)
    return np.exp(-cdist(plan, places, "sqeuclidean") / step**2)


def components(
    extent: Extent, cover: float, given: Mapping[str, RandomMedium]
) -> dict[str, list[Component]]:
    """A fine and a coarse medium in each unit that is not ``given``. The data set their strengths.

    Their lengths span what the survey can resolve, so that their sum can stand for any length
    between. The rock may also be bedded, or change sideways; that is not a cave either.
    The medians are of the size that Luo et al. (2019) give for soil and limestone.
    """
    n, spacing = extent.size, extent.spacing
    relief = finest_relief(spacing, cover) / spacing

    def component(
        name: str, std: float, lengths: tuple[float, float], count: float, n_phase: float = 0.0
    ) -> Component:
        medium = RandomMedium(1.0, np.sqrt(np.expm1(std**2)), tuple(spacing * np.array(lengths)))
        medium = _across(medium, extent)
        doubt = 1.1 if np.isinf(lengths).any() and "rockhead" not in name else 0.7
        return Component(name, medium, doubt, int(count) + 6, int(n_phase))

    media = {
        "rockhead": [
            component("fine rockhead", 0.2, (2 * relief, np.inf), 2 * n),
            component("coarse rockhead", 0.25, (12 * relief, np.inf), n / 5),
        ],
        "soil": [
            component("fine soil", 0.12, (2, 0.6), 2 * n, n / 2),
            component("coarse soil", 0.15, (10, 2), n / 2, n / 6),
        ],
        "rock": [
            component("fine rock", 0.12, (2.5, 1.5), 2.5 * n, n / 2),
            component("coarse rock", 0.15, (10, 4), n, n / 3),
            component("bedding", 0.04, (np.inf, 3), 6, 6),
            component("lateral change", 0.04, (20, np.inf), n / 3, n / 8),
        ],
    }
    for unit, medium in given.items():
        counts = np.sum([(c.n_parameters, c.n_phase) for c in media[unit]], axis=0).tolist()
        media[unit] = [Component(unit, _across(medium, extent), 0.0, *counts)]
    return media


def _across(medium: RandomMedium, extent: Extent) -> RandomMedium:
    """Under an area, a medium with the lengths of a section is the same in all level directions."""
    lengths = np.atleast_1d(medium.lengths)
    if extent.is_area and len(lengths) == 2:
        return replace(medium, lengths=tuple(lengths[[0, 0, 1]]))
    return medium
