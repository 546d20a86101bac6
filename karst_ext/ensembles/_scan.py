"""The default detector: a matched filter that scans the survey for a body of unknown size.

Its templates and its noise come from simulation, so it serves any survey. A combined profile's
search shares the whitening, but has templates in closed form and takes out body after body.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from .._checks import Array, BoolArray, FloatArray
from .._errors import InputError
from .._numerics.whitening import Whitener
from ..geology import Ground, Shape, extent
from ..meshes import ROUND_THE_CELL, Mesh, lattice
from ._methods import Traverse, uniform
from ._noise import Instrument, learn_whitener

#: A block's resistivity is multiplied by this to find the survey's response to it.
PROBE = 0.7

#: Each row of blocks is this much deeper than the last.
_DEPTH_RATIO = 1.5
#: The most blocks in a row, each of which costs a forward run.
_MAX_COLUMNS = 200
#: The widths of the bodies that are tried, in blocks.
_WIDTHS = (1, 2, 4, 8, 16)
#: Outlines that reach this far, in m, are those of endless shapes.
_ENDLESS = 1e5
#: Data are compared by their logarithm, which turns linear below this share of their usual size.
_LINEAR_BELOW = 0.1

#: Its left, right, top and bottom, the last two as depths; in 3D, then its least and most offset.
Block = tuple[float, ...]


@dataclass(frozen=True)
class TargetBody:
    """Where a target is, in m, and how it differs from its host."""

    #: Its middle and its size along the line, and under an area also across it.
    place: FloatArray
    sizes: FloatArray
    depth: float
    height: float
    #: The logarithm of its resistivity over the host's, scaled to a magnitude of 1.
    contrast: complex

    @classmethod
    def of(cls, ground: Ground, line: Traverse, frequency: float) -> "TargetBody":
        """The last unit of ``ground``."""
        low, high = _bounds(ground.units[-1][0], line)
        corners = lattice(list(np.column_stack([low, high])))[ROUND_THE_CELL[: 2**line.dim]]
        if line.dim == 3:
            corners[:, :2] = line.axis.plan(corners[:, :2])
        box = Mesh(corners, np.arange(len(corners))[None])
        depth = float(line.flatten(ground, (corners[[0]] + corners[[-2]]) / 2)[0, -1])
        if depth <= 0:
            raise InputError(
                f"the target's centre is {-depth:g} m above the surface: z is an elevation, "
                "negative below z = 0"
            )
        plain = uniform(ground)
        inside, outside = (
            Ground(plain.background, units).resistivity(box, 0, frequency)[0]
            for units in (plain.units, plain.units[:-1])
        )
        contrast = complex(np.log(inside / outside))
        unit = contrast / abs(contrast) if abs(contrast) > 1e-9 else -1.0
        plan, sizes = slice(1 + line.is_area), high - low
        return cls((low + high)[plan] / 2, sizes[plan], depth, float(sizes[-1]), unit)

    def rows(self, line: Traverse) -> list[list[Block]]:
        """Rows of nearly square blocks under the whole survey, from half its depth to twice that.

        Their edges come from one ladder of depths, so that targets share them. Under a single line
        in 3D, blocks are as broad as they are deep.
        """
        first, last = np.round(np.log([self.depth / 2, self.depth * 2]) / np.log(_DEPTH_RATIO))
        spans, rows = np.array([line.span, line.across][: 1 + line.is_area]), []
        lengths = spans[:, 1] - spans[:, 0]
        smallest = (lengths.prod() / _MAX_COLUMNS) ** 0.5 * line.is_area
        for top, bottom in pairwise(_DEPTH_RATIO ** np.arange(first, last + 1)):
            counts = np.clip(lengths / max(bottom - top, line.step, smallest), 1, _MAX_COLUMNS)
            along, *across = (
                list(pairwise(np.linspace(start, stop, int(count) + 1).tolist()))
                for (start, stop), count in zip(spans, counts, strict=True)
            )
            sides = across[0] if across else [(-bottom / 2, bottom / 2) * (line.dim - 2)]
            rows.append([(*ends, top, bottom, *side) for ends in along for side in sides])
        return rows

    def is_under(self, places: FloatArray) -> BoolArray:
        """Whether a hole at each place would be on it, or within a quarter of its depth."""
        return (np.abs(places - self.place) - self.sizes / 2).max(axis=1) <= self.depth / 4


def _bounds(shape: Shape, line: Traverse) -> tuple[FloatArray, FloatArray]:
    """The least and most distance, in 3D offset, and z of a target.

    In 3D a tunnel is a target too, and counts as far as the survey goes.
    """
    if line.dim == 2:
        points = np.vstack([np.zeros((0, 2)), *shape.outlines((-1e8, 1e8))])
    else:
        directions = linalg.block_diag(line.axis.plan(np.eye(2)) - line.axis.origin, 1.0)
        points = extent(shape, directions) - directions[:, :2] @ line.axis.origin
        endless = np.flatnonzero(np.ptp(points[:, :2], axis=0) > _ENDLESS)
        if len(endless) == 1:
            points[:, endless[0]] = np.add(
                (line.span, line.across)[endless[0]], (-line.step, line.step)
            )
    if not len(points) or np.ptp(points, axis=0).max() > _ENDLESS:
        raise InputError(
            f"a target must be a body with ends, and this {type(shape).__name__} is endless: give "
            "a Box its x and z and in 3D its y, or a Slab its top and bottom and in 3D its width"
        )
    return points.min(axis=0), points.max(axis=0)


class Scan:
    """Scores data by the best match to any of many bodies, in standard deviations of the noise.

    Parameters
    ----------
    training
        Noise-free barren realisations, from which it learns the geological noise.
    levels
        Patterns that it ignores, since the true mean and layering would not be known.
    """

    def __init__(self, training: Array, instrument: Instrument, levels: FloatArray) -> None:
        table = training.reshape(len(training), -1)
        self._usable = np.isfinite(table).all(axis=0) & (table != 0).any(axis=0)
        if not self._usable.any():
            raise InputError("no reading has a value in every realisation: check the scheme")
        self._typical = np.sqrt(np.mean(np.abs(table[:, self._usable]) ** 2, axis=0))
        self._is_complex = np.iscomplexobj(training)
        self._direction = np.exp(1j * np.angle(table[:, self._usable].mean(axis=0)))

        scale = np.hypot(np.abs(table[:, self._usable]), _LINEAR_BELOW * self._typical)
        stds = [self._flat(instrument.amplitude_std(training)) / scale]
        if self._is_complex:
            stds.append(self._flat(instrument.phase_std(training)))
        features = self._features(training)
        self._mean = features.mean(axis=0)
        whiten = learn_whitener(features, np.mean(np.hstack(stds) ** 2, axis=0))
        patterns = linalg.block_diag(*[levels[self._usable]] * len(stds))
        self._whiten = Whitener(whiten.weights, whiten.directions, whiten.sizes, ignored=patterns)

    def templates(
        self, base: Array, probed: list[Array], rows: list[list[Block]], contrast: complex
    ) -> tuple[FloatArray, FloatArray]:
        """The unit response to each run or square of neighbouring blocks, and its middle in plan.

        ``base`` holds the data of the mean ground, and ``probed`` those with each row's blocks
        changed in turn.
        """
        step = 1e-3 * (contrast if self._is_complex else contrast.real) / np.log(PROBE)
        responses, middles = [], []
        for data, row in zip(probed, rows, strict=True):
            changes = self._features(base + step * (data - base)) - self._features(base[None])
            cleaned = self._clean(changes)
            blocks = np.array(row).reshape(len({block[0] for block in row}), -1, len(row[0]))
            places = ((blocks[..., ::2] + blocks[..., 1::2]) / 2)[..., ::2]
            for width in _WIDTHS[: int(np.log2(max(blocks.shape[:2]))) + 1]:
                responses.append(_sums(cleaned.reshape(*blocks.shape[:2], -1), width))
                middles.append(_sums(places, width) / _sums(np.ones((*blocks.shape[:2], 1)), width))
        stacked = np.vstack(responses)
        lengths = np.linalg.norm(stacked, axis=1)
        seen = lengths > 1e-6 * lengths.max() + 1e-12
        return stacked[seen] / lengths[seen, None], np.concatenate(middles)[seen]

    def matches(self, data: Array, templates: FloatArray) -> FloatArray:
        """``(n, n_templates)`` scores of ``n`` lines."""
        return self._clean(self._features(data) - self._mean) @ templates.T

    def _flat(self, data: Array) -> Array:
        return data.reshape(len(data), -1)[:, self._usable]

    def _features(self, data: Array) -> FloatArray:
        values = self._flat(data)
        if not self._is_complex:
            return np.arcsinh(values / (_LINEAR_BELOW * self._typical)) * self._direction.real
        turned = values / self._direction
        amplitude = np.copysign(np.abs(turned), turned.real)
        phase = np.angle(turned * np.copysign(1.0, amplitude))
        return np.hstack([np.arcsinh(amplitude / (_LINEAR_BELOW * self._typical)), phase])

    def _clean(self, features: FloatArray) -> FloatArray:
        return self._whiten.clean(np.nan_to_num(features).T).T


def _sums(values: FloatArray, width: int) -> FloatArray:
    """Sums over each square of so many blocks along the first two axes, or as many as there are."""
    for axis in 0, 1:
        size = min(width, values.shape[axis])
        values = sliding_window_view(values, size, axis).sum(axis=-1)
    return values.reshape(-1, values.shape[2])
