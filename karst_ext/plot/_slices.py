"""A surface through a model, with the cells and the evidence in it, ready to be drawn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError, argument
from ..ert import Scheme
from ..meshes import Grid, Mesh, lattice, structured_cells

#: A section along a line has this many columns to a cell, so that oblique cuts keep their edges.
_COLUMNS = 4
#: Nor has it more columns than a figure has pixels.
_MOST_COLUMNS = 1500


@dataclass(frozen=True, eq=False)
class Slice:
    """The section of a line, or a map or an upright section of a 3D model."""

    model: Grid
    scheme: Scheme
    #: The 2D cells that are drawn, and the model's cell in each, or -1 outside the model.
    mesh: Mesh
    cells: IntArray
    title: str = ""
    labels: tuple[str, str] = ("x (m)", "z (m)")
    #: The corners of a 3D model's section on the map, and the abscissa of the first.
    trace: FloatArray | None = None
    start: float = 0.0

    @property
    def is_map(self) -> bool:
        return self.model.dim == 3 and self.trace is None

    @property
    def electrodes(self) -> FloatArray:
        """Those in the section, or on a map all of them, in its coordinates."""
        return self.project(self.scheme.electrodes[self.scheme.in_spread])

    def values(self, cell_values: FloatArray) -> FloatArray:
        """The values in the slice, with NaN outside the model."""
        return np.where(self.cells < 0, np.nan, cell_values[self.cells])

    def project(self, points: FloatArray) -> FloatArray:
        """Points in the slice's coordinates, with NaN for those over a cell beside a section."""
        if self.model.dim == 2:
            return self.model.line.project(points)
        if self.trace is None:
            return points[:, :2]
        steps, offsets = np.diff(self.trace, axis=0), points[:, None, :2] - self.trace[:-1]
        lengths = np.linalg.norm(steps, axis=1)
        shares = np.clip(np.vecdot(offsets, steps) / lengths**2, 0.0, 1.0)
        gaps = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
        nearest = np.arange(len(points)), gaps.argmin(axis=1)
        along = self.start + (lengths.cumsum() - (1 - shares) * lengths)[nearest]
        is_near = gaps[nearest] < 0.9 * _cell_width(self.model)
        return np.where(is_near[:, None], np.column_stack([along, points[:, 2]]), np.nan)


def slice_of(model: Grid, scheme: Scheme, **where: ArrayLike | None) -> Slice:
    """The slice at one of ``x``, ``y``, ``z``, ``depth`` and ``along``, or else down the middle."""
    given = {name: value for name, value in where.items() if value is not None}
    if model.dim == 2:
        if given:
            raise InputError(f"the result is a 2D section: leave out {argument(min(given))}")
        return Slice(model, scheme, model.mesh, np.arange(model.mesh.n_cells))
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(map(argument, given))} for a slice")
    low, high = model.mesh.nodes.min(axis=0), model.mesh.nodes.max(axis=0)
    across = int(np.argmin((high - low)[:2]))
    name, place = given.popitem() if given else ("xy"[across], (low + high)[across] / 2)
    if name == "along":
        return _section(model, scheme, checked_trace(place), "", "Distance (m)", 0.0)
    value = _checks.finite_number(name, place)
    spans = dict(zip("xyz", zip(low, high, strict=True), strict=True))
    least, most = (0.0, -model.edges[2][0]) if name == "depth" else spans[name]
    if not least <= value <= most:
        raise InputError(
            f"{name} = {value:g} is outside the model, which spans {name} from {least:.7g} to "
            f"{most:.7g}"
        )
    if name in ("z", "depth"):
        return _map(model, scheme, value, is_draped=name == "depth")
    axis, trace = "xy".index(name), np.array([low[:2], high[:2]])
    trace[:, axis] = value
    title, label = f"{name} = {value:.7g} m", f"{'yx'[axis]} (m)"
    return _section(model, scheme, trace, title, label, low[1 - axis])


def checked_trace(along: ArrayLike) -> FloatArray:
    """The corners of a section on the map."""
    trace = _checks.finite("along", along)
    if trace.ndim != 2 or trace.shape[1] != 2 or not np.ptp(trace, axis=0).any():
        raise InputError(f"{argument('along')} must be two or more different points x, y")
    return trace[np.r_[True, np.diff(trace, axis=0).any(axis=1)]]


def _map(model: Grid, scheme: Scheme, level: float, is_draped: bool) -> Slice:
    """The model's own columns, at a depth below the ground or at an elevation."""
    corners = lattice(model.edges[:2])
    mesh = Mesh(model.line.plan(corners), structured_cells([len(e) for e in model.edges[:2]]))
    ground = model.ground(corners[mesh.cells].mean(axis=1))
    z = ground - level if is_draped else np.full(mesh.n_cells, level)
    cells = _cells_at(model, np.column_stack([mesh.centers, z]))
    title = f"{level:.7g} m deep" if is_draped else f"z = {level:.7g} m"
    return Slice(model, scheme, mesh, cells, title, ("x (m)", "y (m)"))


def _section(
    model: Grid, scheme: Scheme, trace: FloatArray, title: str, label: str, start: float
) -> Slice:
    """Narrow columns along the trace, with the model's own layers."""
    lengths = np.r_[0, np.linalg.norm(np.diff(trace, axis=0), axis=1).cumsum()]
    count = min(int(np.ceil(_COLUMNS * lengths[-1] / _cell_width(model))), _MOST_COLUMNS)

    def flat(distances: FloatArray, levels: FloatArray) -> FloatArray:
        along, heights = lattice([distances, levels]).T
        plan = np.column_stack([np.interp(along, lengths, x) for x in trace.T])
        return np.column_stack([model.line.coordinates(plan), heights])

    edges = np.linspace(0, lengths[-1], count + 1), model.edges[2]
    nodes = np.column_stack([start + lattice(edges)[:, 0], model.unflatten(flat(*edges))[:, 2]])
    middles = flat(*((axis[1:] + axis[:-1]) / 2 for axis in edges))
    cells = np.where(model.holds(middles), model.nearest(middles), -1)
    if (cells < 0).all():
        raise InputError("the section misses the model: give its points as the electrodes' x and y")
    mesh = Mesh(nodes, structured_cells([len(axis) for axis in edges]))
    return Slice(model, scheme, mesh, cells, title, (label, "z (m)"), trace, start)


def _cells_at(model: Grid, points: FloatArray) -> IntArray:
    flat = model.flatten(points)
    flat[np.abs(flat[:, 2]) < 1e-6, 2] = 0.0
    return np.where(model.holds(flat), model.nearest(flat), -1)


def _cell_width(model: Grid) -> float:
    return float(min(np.median(np.diff(edges)) for edges in model.edges[:2]))
