"""Layers and bodies. Positions are (x, z) or (x, y, z) in m, with z up."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _orientation
from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ..meshes import as_mesh
from . import _outlines, _surfaces
from ._faces import Face, Plane, Quadric, Ring, Terrain, between
from ._outlines import Range
from ._partition import Solid, divide
from ._surfaces import BoundarySurface

_EVERYWHERE = (-np.inf, np.inf)


@dataclass(frozen=True)
class Shape(ABC):
    """The base class of layers and bodies.

    Parameters
    ----------
    transition : float, default 0
        Makes the contact gradual: beyond its wall, the unit fades into the earlier ones over this
        many metres, linearly in the logarithm of resistivity.
    """

    transition: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        width = _checks.non_negative_number("transition", self.transition)
        _checks.assign(self, transition=width)

    def contains(self, points: ArrayLike) -> BoolArray:
        """Test which points lie inside the shape or on its wall.

        Parameters
        ----------
        points : (..., dim) array
            Positions (x, z) or (x, y, z) in m, with z up.

        Returns
        -------
        (...) array of bool
            True inside. A gradual contact counts as outside.
        """
        points = _checks.finite("points", points)
        if points.shape[-1:] not in [(1,), (2,), (3,)]:
            raise InputError(f"points must have shape (n, 2) or (n, 3), not {points.shape}")
        return self._solid(points.shape[-1]).distance(points) <= 0

    def fractions(self, mesh: Any, *, active_cells: ArrayLike | None = None) -> FloatArray:
        """Find the share of each cell's volume that is inside, however thin the shape is.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        (n_cells,) array
            From 0 to 1 for each (active) cell. A gradual contact counts by its weight.
        """
        mesh = as_mesh(mesh, active_cells)
        return divide(mesh, [self._solid(mesh.dim)]).fractions(1)

    def outlines(self, x_range: ArrayLike | None = None) -> list[FloatArray]:
        """Trace the shape's walls in 2D.

        Parameters
        ----------
        x_range : (float, float), optional
            The stretch of x to cover, in m. Layers and other endless shapes need it.

        Returns
        -------
        list of (n, 2) array
            Lines of x and z in m. A closed line repeats its first point. An endless wall ends at
            ``x_range``, or 1000 km from z = 0.
        """
        self._faces(2)
        if x_range is None:
            return self._outlines(None)
        return self._outlines(_interval("x_range", _checks.finite("x_range", x_range)))

    def _solid(self, dim: int) -> Solid:
        return Solid(self._faces(dim), self.transition)

    @abstractmethod
    def _faces(self, dim: int) -> list[Face]:
        """The walls in ``dim`` dimensions, or an error if the shape does not fit them."""

    def _outlines(self, x_range: Range) -> list[FloatArray]:
        """The default serves shapes whose faces are all planes."""
        return _outlines.of_planes(cast("list[Plane]", self._faces(2)), x_range)

    def _require(self, fits: bool, dim: int, cure: str) -> None:
        if not fits:
            raise InputError(f"this {type(self).__name__} does not fit {dim}D: {cure}")


@dataclass(frozen=True)
class Layer(Shape):
    """The ground between two boundaries. It pinches out where they cross.

    Parameters
    ----------
    top, bottom : float, (n, 2) or (n, 3) array, or Rough, optional
        An elevation, negative below z = 0; picks, joined linearly and continued level; or a
        `Rough` boundary. Leave out ``top`` for a layer that reaches the surface, wherever that is.
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    """

    top: Any = np.inf
    bottom: Any = -np.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        top = _surfaces.checked("top", self.top, allow_infinite=True)
        bottom = _surfaces.checked("bottom", self.bottom, allow_infinite=True)
        _checks.assign(self, top=top, bottom=bottom)
        highest, lowest = _mean_elevations(top).max(), _mean_elevations(bottom).min()
        is_rough = isinstance(top, _surfaces.Rough) or isinstance(bottom, _surfaces.Rough)
        if highest < lowest or (highest == lowest and not is_rough):
            _interval("bottom and top (elevations, not depths)", (lowest, highest))

    def _faces(self, dim: int) -> list[Face]:
        faces: list[Face] = []
        for name, boundary, side in (("top", self.top, 1), ("bottom", self.bottom, -1)):
            if not isinstance(boundary, float):
                faces.append(Terrain(BoundarySurface(name, boundary, dim), side))
            elif np.isfinite(boundary):
                faces.append(Plane(side * np.eye(dim)[-1], side * boundary))
        return faces

    def _outlines(self, x_range: Range) -> list[FloatArray]:
        finite = [boundary for boundary in (self.top, self.bottom) if boundary not in _EVERYWHERE]
        return [
            _outlines.of_surface(BoundarySurface("a layer", edge, 2), x_range) for edge in finite
        ]


@dataclass(frozen=True, kw_only=True)
class Box(Shape):
    """An upright box.

    Parameters
    ----------
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    x, y, z : (float, float), optional
        The low and the high limit along each axis, in m, with z up. An axis left out is endless.

    Examples
    --------
    >>> plate = Box(x=(50, 70), z=(-8, -3))
    >>> beyond_a_vertical_contact = Box(x=(100, np.inf))
    >>> plate.contains([(60, -5), (60, -2)])
    array([ True, False])
    """

    x: tuple[float, float] = _EVERYWHERE
    y: tuple[float, float] = _EVERYWHERE
    z: tuple[float, float] = _EVERYWHERE

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.assign(self, **{name: _interval(name, getattr(self, name)) for name in "xyz"})

    def _faces(self, dim: int) -> list[Face]:
        names = ("z", "xz", "xyz")[dim - 1]
        fits = all(getattr(self, name) == _EVERYWHERE for name in "xy" if name not in names)
        self._require(fits, dim, f"bound it only in {' and '.join(names)}")
        pairs = zip(np.eye(dim), names, strict=True)
        return [face for axis, name in pairs for face in between(axis, *getattr(self, name))]


@dataclass(frozen=True)
class Slab(Shape):
    """A dipping sheet, such as a fault zone or a widened joint.

    Parameters
    ----------
    center : tuple of float
        The middle, (x, z) or (x, y, z), in m.
    thickness : float
        In m, square to the sheet. The vertical thickness is ``thickness / cos(dip)``.
    dip : float
        In radians, positive down toward +x.
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    length, width : float, default inf
        The full extents in m, down dip and, in 3D, along strike.
    rotation : float, default 0
        In 3D, the direction of the dip, in radians anticlockwise from +x as seen from above.
    top, bottom : float, optional
        Elevations in m at which it is cut off level.
    """

    center: tuple[float, ...]
    thickness: float
    dip: float
    _: KW_ONLY
    length: float = np.inf
    width: float = np.inf
    rotation: float = 0.0
    top: float = np.inf
    bottom: float = -np.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        dip, rotation = _orientation.angles(self.dip, self.rotation)
        bottom, top = _interval("bottom and top (elevations, not depths)", (self.bottom, self.top))
        center = _vector("center", _checks.finite("center", self.center), (2, 3))
        _checks.assign(self, center=center, dip=dip, rotation=rotation, bottom=bottom, top=top)
        for name in ("thickness", "length", "width"):
            size = _checks.numbers(name, getattr(self, name))
            _checks.require(name, size, size > 0, "positive")
            _checks.assign(self, **{name: _checks.scalar(name, size)})
        self._require(
            len(center) == 3 or self.width == np.inf, 2, "width needs an (x, y, z) center"
        )
        self._faces(len(center))

    def _faces(self, dim: int) -> list[Face]:
        self._require(
            dim == len(self.center), dim, f"its center has {len(self.center)} coordinates"
        )
        sizes = [*(self.length, self.width)[: dim - 1], self.thickness]
        directions = _orientation.frame(dim, self.dip, self.rotation)
        level = between(np.eye(dim)[-1], self.bottom, self.top)
        return _tilted_box(self.center, directions, sizes)[::-1] + level


@dataclass(frozen=True)
class _Round(Shape):
    center: tuple[float, ...]
    axes: tuple[float, ...]
    _: KW_ONLY
    dip: float = 0.0
    _dim: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.assign(
            self,
            center=_vector("center", _checks.finite("center", self.center), (self._dim,)),
            axes=_vector("axes", _checks.positive("axes", self.axes), (self._dim,)),
            dip=_orientation.angles(self.dip)[0],
        )

    def _directions(self) -> FloatArray:
        return _orientation.frame(self._dim, self.dip)

    def _faces(self, dim: int) -> list[Face]:
        self._require(dim == self._dim, dim, "use an Ellipse in 2D and an Ellipsoid in 3D")
        # The box comes first, and finds the body in a cell of any size.
        wall = Quadric(np.array(self.center), self._directions(), np.array(self.axes) / 2)
        return [*_tilted_box(self.center, self._directions(), self.axes), wall]


@dataclass(frozen=True)
class Ellipse(_Round):
    """A 2D cave or lens.

    Parameters
    ----------
    center : (float, float)
        The x and z of the middle, in m.
    axes : (float, float)
        The full width and height in m, before any dip.
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    dip : float, default 0
        Of the first axis, in radians, positive down toward +x.
    """

    _dim = 2

    def _outlines(self, x_range: Range) -> list[FloatArray]:
        turn = np.arange(129) % 128 * np.pi / 64
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        return [self.center + circle * self.axes / 2 @ self._directions()]


@dataclass(frozen=True)
class Ellipsoid(_Round):
    """A 3D cave or lens.

    Parameters
    ----------
    center : (float, float, float)
        The x, y and z of the middle, in m.
    axes : (float, float, float)
        The full lengths in m along x, y and z, before any dip and rotation.
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    dip : float, default 0
        Of the first axis, in radians, positive down toward +x.
    rotation : float, default 0
        The direction of the first axis, in radians anticlockwise from +x as seen from above.
    """

    rotation: float = field(default=0.0, kw_only=True)
    _dim = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.assign(self, rotation=_orientation.angles(0, self.rotation)[1])

    def _directions(self) -> FloatArray:
        return _orientation.frame(3, self.dip, self.rotation)


@dataclass(frozen=True)
class Polygon(Shape):
    """Any 2D body.

    Parameters
    ----------
    vertices : (n, 2) array
        The x and z in m, in order round the body, in either direction.
    transition : float, default 0
        The width in m of a gradual contact beyond the wall. See `Shape`.
    """

    vertices: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        vertices = _checks.finite("vertices", self.vertices)
        if vertices.ndim != 2 or vertices.shape[1] != 2 or len(vertices) < 3:
            raise InputError(f"vertices must be three or more (x, z) points, not {vertices.shape}")
        vertices = vertices[(vertices != np.roll(vertices, -1, axis=0)).any(axis=1)]
        if len(vertices) < 3 or np.linalg.matrix_rank(vertices - vertices[0]) < 2:
            raise InputError("vertices must enclose an area, but they lie on one line")
        _require_no_crossing(vertices)
        _checks.assign(self, vertices=tuple(map(tuple, vertices.tolist())))

    def _faces(self, dim: int) -> list[Face]:
        self._require(dim == 2, dim, "in 3D, use a Box, a Slab or an Ellipsoid")
        return [Ring(np.array(self.vertices))]

    def _outlines(self, x_range: Range) -> list[FloatArray]:
        return [np.array(self.vertices + self.vertices[:1])]


def _require_no_crossing(vertices: FloatArray) -> None:
    starts = vertices @ (1, 1j)
    sides = np.roll(starts, -1) - starts
    for number, (start, side) in enumerate(zip(starts, sides, strict=True)):
        gaps, others = starts[number + 2 :] - start, sides[number + 2 :]
        # Two sides cross if the ends of each are clearly on opposite hands of the other.
        ours = (gaps / side).imag * ((gaps + others) / side).imag
        theirs = (gaps / others).imag * ((gaps - side) / others).imag
        if np.any((ours < -1e-7) & (theirs < -1e-7)):
            raise InputError(
                f"the side from vertex {vertices[number].tolist()} crosses another: "
                "list the vertices in order round the body"
            )


def _tilted_box(center: ArrayLike, directions: FloatArray, sizes: Any) -> list[Face]:
    rows = zip(directions, directions @ np.array(center), sizes, strict=True)
    return [face for row, at, size in rows for face in between(row, at - size / 2, at + size / 2)]


def _mean_elevations(boundary: _surfaces.Boundary) -> FloatArray:
    mean = boundary.elevation if isinstance(boundary, _surfaces.Rough) else boundary
    return np.atleast_2d(mean)[:, -1]


def _vector(name: str, array: FloatArray, sizes: tuple[int, ...]) -> tuple[float, ...]:
    if array.ndim != 1 or len(array) not in sizes:
        wanted = " or ".join(map(str, sizes))
        raise InputError(f"{name} must be {wanted} numbers, not an array of shape {array.shape}")
    return tuple(array.tolist())


def _interval(name: str, value: ArrayLike) -> tuple[float, float]:
    low, high = _vector(name, _checks.numbers(name, value), (2,))
    if not low < high:
        raise InputError(f"{name} must rise from the first to the second, not {low:g} to {high:g}")
    return low, high
