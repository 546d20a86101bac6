"""A site's ground: shapes filled with materials."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, BoolArray, FloatArray, IntArray, Seed
from .._errors import InputError
from ..meshes import active_indices, as_mesh
from . import _surfaces
from ._materials import MIXING, Fill, Material, checked_material, key_of, mix, stream
from ._partition import Partition, divide
from ._shapes import Layer, Shape
from ._surfaces import BoundarySurface, Rough


@dataclass(frozen=True)
class Ground:
    """The ground of a site, described once for any mesh.

    Parameters
    ----------
    background : float, RandomMedium or Spectrum
        The material wherever there is no unit. A number is a resistivity in ohm m.
    units : sequence of (Shape, material), optional
        Each material is of a kind that ``background`` takes. Later units overwrite earlier ones.
        Each has its own random numbers, which go by its place in the list, so adding one at the end
        leaves the rest of the ground as it was.
    topography : float or (n, 2) or (n, 3) array, optional
        The surface: an elevation, or points to interpolate. Cells above it are air.
    mixing : {"geometric", "harmonic", "arithmetic"}, default "geometric"
        The volume-weighted mean of resistivity that a cell of several materials takes. Harmonic
        suits current along a thin body, arithmetic across it, and geometric lies between.
    air : float, default 1e8
        The resistivity of air, in ohm m.

    Examples
    --------
    >>> import discretize
    >>> column = discretize.TensorMesh([[1.0] * 3], origin="N")
    >>> Ground(1000.0, [(Layer(top=0.0, bottom=-1.5), 10.0)]).resistivity(column)
    array([1000.,  100.,   10.])
    """

    background: Material
    units: Sequence[tuple[Shape, Material]] = ()
    _: KW_ONLY
    topography: Any = None
    mixing: str = "geometric"
    air: float = 1e8

    def __post_init__(self) -> None:
        units = []
        for number, unit in enumerate(
            [self.units] if isinstance(self.units, Shape) else self.units
        ):
            if not (isinstance(unit, Sequence) and len(unit) == 2 and isinstance(unit[0], Shape)):
                raise InputError(
                    f"units must be a list of (shape, material) pairs, not one with {unit!r}"
                )
            units.append((unit[0], checked_material(f"the material of units[{number}]", unit[1])))
        if isinstance(self.topography, Rough):
            raise InputError("topography must be an elevation or points, not a Rough boundary")
        if self.topography is not None:
            _checks.assign(self, topography=_surfaces.checked("topography", self.topography))
        _checks.choice("mixing", self.mixing, MIXING)
        _checks.assign(
            self,
            background=checked_material("background", self.background),
            units=tuple(units),
            air=_checks.positive_number("air", self.air),
        )

    def resistivity(
        self,
        mesh: Any,
        seed: Seed = None,
        frequency: float = 0.0,
        *,
        active_cells: ArrayLike | None = None,
    ) -> Array:
        """Draw one realisation of the ground on a mesh.

        One seed gives the same ground at every frequency.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers. With None, they differ from call to call.
        frequency : float, default 0
            In Hz. Resistivity is real at 0, and complex above.
        active_cells : array of bool or int, optional
            The cells to return, as a mask or as indices. Active cells are never air.

        Returns
        -------
        (n_cells,) array
            The resistivity of each (active) cell, in ohm m.
        """
        return self.on(mesh, active_cells=active_cells).resistivity(seed, frequency)

    def on(self, mesh: Any, *, active_cells: ArrayLike | None = None) -> "GroundSampler":
        """Prepare for many realisations, or many frequencies, on one mesh.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        GroundSampler
            Draws what `resistivity` would, without repeating the set-up.
        """
        return GroundSampler(self, mesh, active_cells)

    def elevation(self, x: ArrayLike, y: ArrayLike | None = None) -> FloatArray:
        """Interpolate the topography.

        Parameters
        ----------
        x : float or array
            Positions in m.
        y : float or array, optional
            Positions in m, for topography in 3D. They broadcast against ``x``.

        Returns
        -------
        array
            The elevation of the surface in m, which is 0 if there is no topography.
        """
        given = [_checks.finite(name, at) for name, at in (("x", x), ("y", y)) if at is not None]
        surface = BoundarySurface("topography", self.topography or 0.0, len(given) + 1)
        return surface(np.stack(np.broadcast_arrays(*given), axis=-1))

    def active_cells(self, mesh: Any) -> BoolArray:
        """Find the cells that are not air.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.

        Returns
        -------
        (n_cells,) array of bool
            True where a cell's corners are, on average, at or below the topography.
        """
        mesh = as_mesh(mesh)
        if self.topography is None:
            return np.ones(mesh.n_cells, dtype=bool)
        surface = BoundarySurface("topography", self.topography, mesh.dim)
        heights = np.append(mesh.nodes[:, -1] - surface(mesh.nodes[:, :-1]), 0.0)
        return heights[mesh.cells].sum(axis=1) <= 0

    def outlines(self, x_range: ArrayLike | None = None, seed: Seed = None) -> list[FloatArray]:
        """Trace the walls of all units in 2D, even where later units overwrite them.

        Parameters
        ----------
        x_range : (float, float), optional
            The stretch of x to cover, in m. Layers and other endless shapes need it.
        seed : int or numpy.random.Generator, optional
            The realisation whose `Rough` boundaries to trace, where they have no seed of their own.
            With None, their means are traced.

        Returns
        -------
        list of (n, 2) array
            Lines of x and z in m, as from `Shape.outlines`.
        """
        key = None if seed is None else key_of(_checks.generator(seed))
        return [line for shape in self._shapes(key) for line in shape.outlines(x_range)]

    def _loose_boundaries(self) -> list[Rough]:
        """The distinct rough boundaries that vary with the ground's seed."""
        layers = [shape for shape, _ in self.units if isinstance(shape, Layer)]
        edges = dict.fromkeys(edge for layer in layers for edge in (layer.top, layer.bottom))
        return [edge for edge in edges if isinstance(edge, Rough) and edge.seed is None]

    def _shapes(self, key: int | None) -> list[Shape]:
        """The shapes of one realisation, or with no key, their means."""
        fixed = {
            edge: edge.elevation if key is None else replace(edge, seed=key + number)
            for number, edge in enumerate(self._loose_boundaries(), 1)
        }
        shapes = []
        for shape, _ in self.units:
            if isinstance(shape, Layer) and fixed:
                shape = copy.copy(shape)
                top, bottom = (fixed.get(edge, edge) for edge in (shape.top, shape.bottom))
                _checks.assign(shape, top=top, bottom=bottom)
            shapes.append(shape)
        return shapes


class GroundSampler:
    """Realisations of one ground on one mesh. `Ground.on` makes it.

    Parameters
    ----------
    ground : Ground
        The ground to draw.
    mesh : Mesh, discretize mesh or pygimli.Mesh
        A mesh of either framework, in m, with z up.
    active_cells : array of bool or int, or None
        The cells to return, none of which is air. With None, all are returned, and those above the
        topography are air.
    """

    def __init__(self, ground: Ground, mesh: Any, active_cells: ArrayLike | None) -> None:
        self._ground, self._mesh = ground, as_mesh(mesh)
        self._active: slice | IntArray = slice(None)
        self._air = np.empty(0, dtype=int)
        if active_cells is None:
            self._air = np.flatnonzero(~ground.active_cells(self._mesh))
        else:
            self._active = active_indices(active_cells, self._mesh.n_cells)
        if len(self._air) == self._mesh.n_cells:
            raise InputError("the whole mesh is above the topography: give both one datum, z up")
        # A unit is drawn wherever its shape may reach, so that later units do not change it.
        self._fills = [Fill(ground.background, self._mesh, np.arange(self._mesh.n_cells))]
        for shape, material in ground.units:
            reached, _ = self._buried(shape)._solid(self._mesh.dim).meets(*self._mesh.bounds)
            self._fills.append(Fill(material, self._mesh, np.flatnonzero(reached)))
        self._fixed = None if ground._loose_boundaries() else self._divide(None)

    def resistivity(self, seed: Seed = None, frequency: float = 0.0) -> Array:
        """Draw one realisation, as `Ground.resistivity` does.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers. With None, they differ from call to call.
        frequency : float, default 0
            In Hz. Resistivity is real at 0, and complex above.

        Returns
        -------
        (n_cells,) array
            The resistivity of each (active) cell, in ohm m.
        """
        return self.means(seed, frequency, [self._ground.mixing])[0]

    def means(self, seed: Seed, frequency: float, mixings: Sequence[str]) -> Array:
        """Draw one realisation, and average its mixed cells by each of several rules.

        Parameters
        ----------
        seed : int or numpy.random.Generator
            Fixes the random numbers. With None, they differ from call to call.
        frequency : float
            In Hz. Resistivity is real at 0, and complex above.
        mixings : sequence of {"geometric", "harmonic", "arithmetic"}
            The rules, as for the ``mixing`` of a `Ground`.

        Returns
        -------
        (n_rules, n_cells) array
            Resistivities in ohm m.
        """
        frequency = _checks.non_negative_number("frequency", frequency)
        rng = _checks.generator(seed)
        # The background gets the seed itself, and so matches its medium's own `sample`.
        first, key = copy.deepcopy(rng), key_of(rng)
        partition = self._fixed or self._divide(key)
        values = np.empty(len(partition.cells), dtype=complex if frequency else float)
        for material, fill in enumerate(self._fills):
            drawn = fill.draw(stream(key, material) if material else first, frequency)
            parts = np.flatnonzero(partition.materials == material)
            values[parts] = drawn[fill.positions(partition.cells[parts])]
            if material in partition.blends:
                parts, weights = partition.blends[material]
                fading = drawn[fill.positions(partition.cells[parts])]
                values[parts] *= (fading / values[parts]) ** weights
        means = np.array([mix(partition, values, self._mesh.n_cells, rule) for rule in mixings])
        means[:, self._air] = self._ground.air
        return means[:, self._active]

    def fractions(self, seed: Seed = None) -> FloatArray:
        """Find the share of each cell's volume that each material fills, ignoring air.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional
            It matters only to `Rough` boundaries that have none of their own.

        Returns
        -------
        (n_cells, 1 + n_units) array
            The shares of the background, and then of each unit.
        """
        return self._fractions(key_of(_checks.generator(seed)))[self._active]

    def log_factor(self, seed: Seed) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Write a realisation as ``exp(offset + factor @ parameters)``, to invert for its means.

        Parameters
        ----------
        seed : int or numpy.random.Generator
            Fixes the random numbers. With None, they differ from call to call.

        Returns
        -------
        offset : (n_cells,) array
            The part of the natural logarithm of resistivity that the materials' means leave.
        factor : (n_cells, 1 + n_units) array
            The `fractions`, which are zero in air.
        parameters : (1 + n_units,) array
            The logarithms of the ground's own means in ohm m, the background's first.

        Raises
        ------
        ValueError
            Unless the ground's ``mixing`` is "geometric".
        """
        if self._ground.mixing != "geometric":
            raise InputError(
                "only ground with mixing='geometric' can have its units' values inverted"
            )
        rng = _checks.generator(seed)
        factor = self._fractions(key_of(copy.deepcopy(rng)))
        factor[self._air] = 0
        factor, parameters = factor[self._active], np.log([fill.mean for fill in self._fills])
        return np.log(self.resistivity(rng)) - factor @ parameters, factor, parameters

    def _fractions(self, key: int) -> FloatArray:
        partition = self._fixed or self._divide(key)
        return np.column_stack([partition.fractions(number) for number in range(len(self._fills))])

    def _divide(self, key: int | None) -> Partition:
        shapes = [self._buried(shape) for shape in self._ground._shapes(key)]
        return divide(self._mesh, [shape._solid(self._mesh.dim) for shape in shapes])

    def _buried(self, shape: Shape) -> Shape:
        """A layer whose top is the surface fills the cells that the surface cuts."""
        if isinstance(shape, Layer) and shape.top == self._ground.topography:
            return replace(shape, top=np.inf)
        return shape
