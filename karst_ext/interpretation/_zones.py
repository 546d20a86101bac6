"""Dipping fracture zones across a line."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from .._checks import FloatArray
from ._bodies import AIR, PHASE, WET, WET_PHASE, BodyModel, measures, ramp, restoring
from ._cells import CellBoxes, Extent

#: A zone's own parameter: the cotangent of its dip.
RUN = PHASE + 1
#: A wet zone is drawn in by this many cells, which matches meshes that follow its walls.
_INSET = 0.85


class FractureZone(BodyModel):
    """A dipping band, cut off level. Its width is horizontal.

    x is where its middle lies one width below its roof, which is where to drill it.
    """

    kind = "fracture zone"

    @classmethod
    def expected(cls, extent: Extent, is_air: bool = False) -> "FractureZone":
        """A steep zone that goes on below the survey's reach. It is rock in part."""
        spacing, width = extent.spacing, 1.8 * extent.spacing
        fill = AIR if is_air else (2 * WET[0], WET[1])
        logs = np.log([spacing, width, 2 * extent.depth / width, fill[0]])
        std = [4 * spacing, 0.7, 0.6, 0.6, fill[1], WET_PHASE[1], 0.7]
        return cls(np.array([0.0, *logs, WET_PHASE[0], 0.0]), np.array(std), is_air)

    def shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        """A wet zone's are drawn in from its walls, and raised to restore its conductance."""
        if self.is_air:
            return self.plain_shares(values, cells)
        across, width, within = self._in_cells(values, cells)
        gain = _gains()
        return _drawn_in(across, width) * gain(np.log(width).clip(*gain.x[[0, -1]])) * within

    def plain_shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        across, width, within = self._in_cells(values, cells)
        return _band(across, width) * within

    def level(self, values: FloatArray, plan: FloatArray, depth: FloatArray) -> FloatArray:
        middle, roof, width, height = measures(values)
        across = plan[..., 0] - middle - values[..., RUN] * (depth - roof - width)
        beyond = np.maximum(roof - depth, depth - roof - height)
        return np.maximum(2 * np.abs(across) / width, 1 + 2 * beyond / width)

    def outline(self, values: FloatArray) -> FloatArray:
        x, roof, width, height = measures(values)
        depths, sides = roof + height * np.array([0, 0, 1, 1, 0]), np.array([-1, 1, 1, -1, -1])
        middles = x + values[RUN] * (depths - roof - width)
        return np.column_stack([middles + sides * width / 2, depths])

    def span(self, values: FloatArray) -> FloatArray:
        _, _, width, height = measures(values)
        return width + 2 * np.abs(values[..., RUN]) * (height + width)

    def _in_cells(
        self, values: FloatArray, cells: CellBoxes
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each cell's offset and the zone's width, in cell widths; and its share by depth."""
        x, roof, width, height = measures(values)
        across = cells.plan[:, 0] - x - values[..., RUN] * (cells.depth - roof - width)
        blur = np.hypot(cells.sides[:, 0], values[..., RUN] * cells.height)
        down = cells.depth - roof
        within = ramp(down / cells.height) - ramp((down - height) / cells.height)
        return across / blur, width / blur, within


def _band(across: FloatArray, width: FloatArray) -> FloatArray:
    return ramp(width / 2 - across) - ramp(-width / 2 - across)


def _drawn_in(across: FloatArray, width: FloatArray) -> FloatArray:
    """The shares of a narrower band, as parts of the largest."""
    inner = width**2 / (width + _INSET)
    return _band(across, inner) / _band(np.zeros(1), inner)


@cache
def _gains() -> CubicSpline:
    """By ln width in cells, the largest share that gives a drawn-in band its true conductance."""
    widths, gains = np.geomspace(0.01, 30, 40), []
    for width in widths:
        across, step = np.linspace(-width / 2 - 1, width / 2 + 1, 2001, retstep=True)
        shares = _drawn_in(across, np.asarray(width))
        gains.append(restoring(shares, np.full(len(across), step), width))
    return CubicSpline(np.log(widths), gains)
