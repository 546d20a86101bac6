"""The interpretation's model of the ground on any 2D mesh, for the frameworks' own inversions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..geology import Ellipse, Shape, Slab
from ..media import RandomMedium
from ..meshes import Line, Mesh, Surface
from ._bodies import DRY, RESISTIVITY, WIDTH, BodyModel, X
from ._caves import Cave
from ._cells import CellBoxes, Extent
from ._fields import components, median
from ._model import UNITS, GroundModel
from ._values import CellValues
from ._zones import RUN, FractureZone

#: The ln spread of each medium's level: its mean is taken to be known to a factor of two.
_LEVEL_DOUBT = 0.7
#: Cells at the surface that are this many times wider than the median are padding.
_PADDING = 2.5


@dataclass(frozen=True)
class KarstGuess:
    """What is expected of the ground, before there is a mesh. See `karst_ext.simpeg.KarstMap`."""

    rockhead: RandomMedium
    soil: RandomMedium
    rock: RandomMedium
    bodies: Sequence[tuple[Ellipse | Slab, float]]

    def __post_init__(self) -> None:
        for unit in UNITS:
            _checks.instance(unit, getattr(self, unit), RandomMedium)
        for pair in self.bodies:
            if not (isinstance(pair, Sequence) and len(pair) == 2):
                raise InputError(f"{argument('bodies')} must be (shape, resistivity) pairs")
            _checks.instance("a body's shape", pair[0], Ellipse, Slab)
            _checks.positive_number("a body's resistivity", pair[1])


class KarstParameters:
    """From standard normal parameters, all zero for the guess itself, to ln resistivity."""

    def __init__(self, mesh: Mesh, guess: KarstGuess) -> None:
        if mesh.dim != 2:
            raise InputError(f"{argument('mesh')} must be 2D, not {mesh.dim}D")
        self._surface = Surface.over(mesh)
        cells = CellBoxes.of(mesh, self._surface)
        at_surface = cells.top < cells.height / 2
        width = float(np.median(cells.sides[at_surface]))
        x = cells.plan[at_surface & (cells.sides[:, 0] < _PADDING * width)]
        extent = Extent(x.min(axis=0), x.max(axis=0), np.ptp(x) / 4, 2 * width, x)
        media = {unit: getattr(guess, unit) for unit in UNITS}
        levels = {unit: (median(medium), _LEVEL_DOUBT) for unit, medium in media.items()}
        parts = components(extent, guess.rockhead.mean, media)
        model = GroundModel(cells, extent, parts, levels, guess.rockhead.mean)
        self._model = model.with_bodies([self._body(*pair, extent) for pair in guess.bodies])
        self._std = self._model.std()

    def __len__(self) -> int:
        return len(self._std)

    def log_resistivity(self, model: ArrayLike) -> FloatArray:
        return self._values(model).log_resistivity

    def derivative(self, model: ArrayLike) -> FloatArray:
        """``(n_cells, n_parameters)``."""
        return self._values(model).derivative() * self._std

    def depth_to_rock(self, model: ArrayLike, x: ArrayLike) -> FloatArray:
        places = _checks.finite("x", x)
        depths = self._model.depth_to_rock(self._own(model), places.reshape(-1, 1))
        return depths.reshape(places.shape)

    def bodies(self, model: ArrayLike) -> list[tuple[Shape, float]]:
        bodies = self._values(model).bodies()
        return [
            (b.shape(own, self._surface, Line()), float(np.exp(own[RESISTIVITY])))
            for b, own in bodies
        ]

    def _own(self, model: ArrayLike) -> FloatArray:
        given = _checks.finite("model", model)
        _checks.one_each("model", given, len(self), "parameter")
        return self._model.mean + self._std * given

    def _values(self, model: ArrayLike) -> CellValues:
        return CellValues(self._model, self._own(model))

    def _body(self, shape: Ellipse | Slab, resistivity: float, extent: Extent) -> BodyModel:
        """The usual prior of such a body, moved to this one. Its x is known to about its width."""
        x, z = shape.center
        ground = float(self._surface.at(x))
        kind: BodyModel
        if isinstance(shape, Ellipse):
            if shape.dip:
                raise InputError("a body's ellipse must be level: give a dipping body as a Slab")
            kind = Cave.expected(extent, resistivity > DRY)
            (width, height), roof, run = shape.axes, ground - z - shape.axes[1] / 2, []
        else:
            if abs(shape.dip) < 0.1:
                raise InputError("a body's slab must dip: give a level body as an Ellipse")
            kind = FractureZone.expected(extent)
            half = shape.length / 2 * abs(np.sin(shape.dip))
            roof = max(ground - min(shape.top, z + half), extent.spacing / 10)
            height = min(ground - max(shape.bottom, z - half), 2 * extent.depth) - roof
            width, run = shape.thickness / abs(np.sin(shape.dip)), [1 / np.tan(shape.dip)]
            x += run[0] * (roof + width - ground + z)
        if min(roof, height) <= 0:
            raise InputError(
                f"the body at {shape.center} is not under the ground, which is at z = {ground:g} "
                "there: z is an elevation"
            )
        mean, std = kind.at(x).sized(roof, width, height).mean, kind.std.copy()
        mean[RUN:] = run
        mean[RESISTIVITY], std[X] = np.log(resistivity), np.exp(mean[WIDTH])
        return replace(kind, mean=mean, std=std)
