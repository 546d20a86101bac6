"""Caves: a passage across a line, or a chamber under an area."""

from collections.abc import Sequence
from itertools import product
from typing import ClassVar

import numpy as np

from .._checks import FloatArray
from ..geology import Ellipsoid, Shape
from ..meshes import Line, Surface
from ._bodies import (
    AIR,
    PHASE,
    WET,
    WET_PHASE,
    WIDTH,
    BodyModel,
    X,
    measures,
    ramp,
    restoring,
)
from ._cells import CellBoxes, Extent

#: A chamber's own parameters. The last two lengthen its plan along x and along the diagonal.
Y, STRETCH, SHEAR = range(PHASE + 1, PHASE + 4)
#: Their spread. Most chambers are then under three times as long as wide, and a tunnel is possible.
_ELONGATION = 0.4
#: A wet cave is drawn in by this many cells, and its wall is blurred over this many times a plain
#: one's width. Its readings are then within 4% of those on a mesh that follows it, and change
#: steadily as it sinks through the layers: any sharper, their slope would swing threefold.
_INSET, _BLUR = 1.1, 2.0
#: The angles of an outline's points. The last repeats the first.
_TURN = np.arange(49) % 48 * np.pi / 24


class Cave(BodyModel):
    """A level ellipse."""

    kind = "cave"

    @staticmethod
    def expected(extent: Extent, is_air: bool) -> "Cave":
        """One that is some spacings deep and wide, and wider than it is high."""
        fill, phase = (AIR, (0.0, 1e-4)) if is_air else (WET, WET_PHASE)
        spacing = extent.spacing
        mean = [0.0, *np.log([2.4 * spacing, 3.0 * spacing, 0.55, fill[0]]), phase[0]]
        std = [4 * spacing, 0.7, 0.6, 0.45, fill[1], phase[1]]
        if extent.is_area:
            own = [4 * spacing, _ELONGATION, _ELONGATION]
            return Chamber(np.append(mean, np.zeros(3)), np.append(std, own), is_air)
        return Cave(np.array(mean), np.array(std), is_air)

    def shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        """A wet cave's are drawn in from its wall, and then raised to restore its conductance."""
        if self.is_air:
            return self.plain_shares(values, cells)
        _, _, width, height = measures(values)
        volume = float(np.pi / (2 + 2 * len(self.plan)) * width ** len(self.plan) * height)
        # A blurred wall must not lend a share to the padding, whose cells dwarf the cave.
        shares = self._shares(values, cells, _INSET, _BLUR) / (
            1 + (cells.volumes / volume / 4) ** 2
        )
        if shares.max(initial=0.0) < 1e-9:
            return shares
        return shares * restoring(shares, cells.volumes, volume)

    def plain_shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        return self._shares(values, cells, 0.0, 1.0)

    def level(self, values: FloatArray, plan: FloatArray, depth: FloatArray) -> FloatArray:
        _, roof, width, height = measures(values)
        offsets = [2 * (plan[..., n] - values[..., p]) / width for n, p in enumerate(self.plan)]
        squares = sum(offset**2 for offset in self._rounded(values, offsets))
        return np.sqrt(squares + (2 * (depth - roof) / height - 1) ** 2)

    def outline(self, values: FloatArray) -> FloatArray:
        x, roof, width, height = measures(values)
        return np.column_stack(
            [x + width / 2 * np.cos(_TURN), roof + height / 2 * (1 + np.sin(_TURN))]
        )

    def span(self, values: FloatArray) -> FloatArray:
        return np.exp(values[..., WIDTH])

    def _rounded(self, values: FloatArray, offsets: Sequence[FloatArray]) -> Sequence[FloatArray]:
        """Offsets in plan, after the symmetric map that makes its plan round."""
        return offsets

    def _shares(
        self, values: FloatArray, cells: CellBoxes, inset: float, blur: float
    ) -> FloatArray:
        """The mean of a ramp across the wall, over the quarters or the eighths of each cell."""
        _, roof, width, height = measures(values)
        tall = height**2 / (height + inset * cells.height)
        steps = [side * (width + inset * side) / width**2 for side in cells.sides.T]
        middles = [
            2 * (cells.plan[:, n] - values[..., own]) * steps[n] / cells.sides[:, n]
            for n, own in enumerate(self.plan)
        ]
        down, rise = (2 * (cells.depth - roof) - height) / tall, cells.height / tall
        total = np.zeros(middles[0].shape)
        for signs in product((-0.5, 0.5), repeat=len(steps)):
            offsets = [x + sign * step for x, sign, step in zip(middles, signs, steps, strict=True)]
            across = self._rounded(values, offsets)
            slopes = zip(self._rounded(values, across), steps, strict=True)
            squares, spans = sum(u**2 for u in across), sum((u * step) ** 2 for u, step in slopes)
            for v in down - rise / 2, down + rise / 2:
                radius = np.sqrt(squares + v**2) + 1e-12
                extent = blur * np.sqrt(spans + (v * rise) ** 2) / radius + 1e-12
                total += ramp((1 - radius) / extent)
        return total / 2 ** (len(steps) + 1)


class Chamber(Cave):
    """A level ellipsoid on any bearing. Its width is that of a circle with the area of its plan."""

    plan: ClassVar[list[int]] = [X, Y]

    def outline(self, values: FloatArray) -> FloatArray:
        circle = np.exp(values[WIDTH]) / 2 * np.array([np.cos(_TURN), np.sin(_TURN)])
        return values[self.plan] + np.column_stack(self._rounded(-values, list(circle)))

    def span(self, values: FloatArray) -> FloatArray:
        return np.exp(values[..., WIDTH] + np.hypot(values[..., STRETCH], values[..., SHEAR]))

    def shape(self, values: FloatArray, ground: Surface, line: Line) -> Shape:
        _, roof, width, height = map(float, measures(values))
        place, length = values[self.plan], float(self.span(values))
        turn = np.arctan2(values[SHEAR], values[STRETCH]) / 2 + np.arctan2(*line.direction[::-1])
        center = *line.plan(place), ground(place[None])[0] - roof - height / 2
        rotation = (turn + np.pi / 2) % np.pi - np.pi / 2
        return Ellipsoid(center, (length, width**2 / length, height), rotation=rotation)

    def _rounded(self, values: FloatArray, offsets: Sequence[FloatArray]) -> Sequence[FloatArray]:
        """By the exponential of a matrix without a trace, which keeps areas."""
        size = np.hypot(values[..., STRETCH], values[..., SHEAR]) + 1e-12
        stretch, shear = (values[..., own] * np.sinh(size) / size for own in (STRETCH, SHEAR))
        (u, v), even = offsets, np.cosh(size)
        return (even - stretch) * u - shear * v, (even + stretch) * v - shear * u
