"""From soundings along tracks to regular grids."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError
from scipy.special import ndtri

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ._neighbours import link
from ._section import Section
from ._survey import Survey, checked_survey

#: A grid has about this many cells at most by default, and never more than the second.
_USUAL_CELLS, _MAX_CELLS = 1e6, 2e7


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on square cells. `grid` and `depth_map` make one.

    Attributes
    ----------
    x, y : array
        The centres of the columns and of the rows, in m, both rising.
    cell_size : float
        In m.
    bands : dict of str to array
        From a name to its values, (len(y), len(x)). NaN marks cells far from any sounding.
    crs : str or None
        The coordinate system, if it is known.
    """

    x: FloatArray
    y: FloatArray
    cell_size: float
    bands: Mapping[str, FloatArray]
    crs: str | None


def grid(
    survey: Survey, values: Mapping[str, ArrayLike], *, cell_size: float | None = None
) -> Raster:
    """Interpolate values at the soundings linearly onto a regular grid.

    Gaps as wide as the spacing of the lines are bridged. Wider ones, and the ground outside the
    survey, stay empty.

    Parameters
    ----------
    survey : Survey
        The soundings.
    values : dict of str to (n,) array
        From a name to one value for each sounding. NaN leaves a sounding out.
    cell_size : float, optional
        In m. By default a round number near half the usual distance between soundings.

    Returns
    -------
    Raster
        With a band for each name.
    """
    cells = _Cells(checked_survey(survey), cell_size)
    bands = {}
    for name, column in values.items():
        label = f"values[{name!r}]"
        checked = _checks.one_each(label, _checks.numbers(label, column), len(survey), "sounding")
        bands[name] = cells.interpolate(checked)[0]
    return cells.raster(bands)


def depth_map(section: Section, *, index: int = 0, cell_size: float | None = None) -> Raster:
    """Grid the depth to an interface, with its uncertainty. Flagged soundings are left out.

    Away from the soundings the uncertainty grows by the interface's usual slope times the distance.

    Parameters
    ----------
    section : Section
        From `invert_layers`.
    index : int, default 0
        Which interface, from 0 at the top.
    cell_size : float, optional
        In m. By default a round number near half the usual distance between soundings.

    Returns
    -------
    Raster
        With the bands ``"depth (m)"``, ``"depth_std (m)"``, ``"depth_low95 (m)"`` and
        ``"depth_high95 (m)"``.
    """
    _checks.instance("section", section, Section)
    if section.depth_std is None:
        raise InputError("a smooth section has no interface of its own: use invert_layers")
    if _checks.count("index", index, minimum=0) >= (n := section.depths.shape[1]):
        raise InputError(f"{argument('index')} must be below {n}, not {index}")
    depths = np.where(section.flagged, np.nan, section.depths[:, index])
    cells = _Cells(section.survey, cell_size)
    depth, distance = cells.interpolate(depths)
    slopes = np.abs(cells.links.difference @ np.log(depths)) / cells.links.lengths
    slope = np.sqrt(np.nanmean(slopes**2)) if np.isfinite(slopes).any() else 0.0
    spread = np.hypot(cells.interpolate(section.depth_std[:, index] / depths)[0], slope * distance)
    factor = np.exp(ndtri(0.975) * spread)
    bands = {"": depth, "_std": depth * spread, "_low95": depth / factor, "_high95": depth * factor}
    return cells.raster({f"depth{end} (m)": band for end, band in bands.items()})


class _Cells:
    """A grid that covers a survey, with cell edges on multiples of their size."""

    def __init__(self, survey: Survey, size: float | None) -> None:
        self._crs, self._plan = survey.crs, survey.locations[:, :2]
        self.links = link(survey.locations)
        lengths = self.links.lengths if len(survey) > 1 else np.ones(1)
        self._footprint = max(coil.spacing for coil in survey.coils) / 2
        # The longer links are those from one line to the next.
        self._reach = max(np.percentile(lengths, 90), self._footprint)
        extent = np.ptp(self._plan, axis=0) + 2 * self._footprint
        if size is None:
            size = _rounded(max(np.mean(lengths) / 2, np.sqrt(extent.prod() / _USUAL_CELLS)))
        self._size = _checks.positive_number("cell_size", size)
        if (count := np.prod(extent / self._size + 1)) > _MAX_CELLS:
            raise InputError(
                f"that makes {count:,.0f} cells, and the limit is {_MAX_CELLS:,.0f}: raise "
                f"{argument('cell_size')}"
            )
        first = np.floor((self._plan.min(axis=0) - self._footprint) / self._size)
        last = np.ceil((self._plan.max(axis=0) + self._footprint) / self._size)
        self._x, self._y = (
            (np.arange(a, b) + 0.5) * self._size for a, b in zip(first, last, strict=True)
        )

    def interpolate(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values in the cells, and each cell's distance from the nearest of them."""
        known, origin = np.isfinite(values), self._plan[0]
        plan, centers = (
            self._plan[known] - origin,
            np.dstack(np.meshgrid(self._x, self._y)) - origin,
        )
        edge = max(self._footprint, self._size)
        distance, nearest = KDTree(plan).query(centers, distance_upper_bound=max(self._reach, edge))
        found, near = np.full(distance.shape, np.nan), np.isfinite(distance)
        if near.any():
            with suppress(QhullError):  # The soundings lie on one line.
                found[near] = _linear(plan, values[known], centers[near], 4 * self._reach)
        rim = np.isnan(found) & (distance <= edge)
        found[rim] = values[known][nearest[rim]]
        return found, np.where(near, distance, np.nan)

    def raster(self, bands: dict[str, FloatArray]) -> Raster:
        frozen = {name: _checks.numbers(name, band) for name, band in bands.items()}
        return Raster(self._x, self._y, self._size, frozen, self._crs)


def _linear(plan: FloatArray, values: FloatArray, wanted: FloatArray, longest: float) -> FloatArray:
    """Interpolate within the triangles that have no side beyond ``longest``; NaN elsewhere."""
    mesh = Delaunay(plan)
    corners = plan[mesh.simplices]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    found = LinearNDInterpolator(mesh, values)(wanted)
    return np.where(sides[mesh.find_simplex(wanted)] <= longest, found, np.nan)


def _rounded(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    choices = 10 ** np.floor(np.log10(size)) * np.array([1, 2, 5, 10])
    return float(choices[np.argmin(np.abs(np.log(choices / size)))])
