"""From a description of the ground to the data that a scheme would measure over it."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .. import _checks
from .._checks import Array, FloatArray, Seed
from .._errors import InputError, warn
from ..geology import Ground, GroundSampler, Layer
from ..meshes import Mesh, as_mesh, lattice
from ._data import Data
from ._grid import grid_under
from ._positions import positions
from ._scheme import REMOTE, Scheme, apparent, check_scheme
from ._solver import RoughSolver, Solver, usual_order
from ._volume.equations import VolumeEquations


def simulate(
    ground: Ground,
    scheme: Scheme,
    frequency: float = 0.0,
    seed: Seed = 0,
    *,
    mesh: Any = None,
    refinement: float = 1.0,
    order: Literal[1, 2] | None = None,
) -> Data:
    """Simulate noise-free data over one realisation of the ground.

    `Data.with_noise` adds noise to them.

    Parameters
    ----------
    ground : karst_ext.geology.Ground
        In 2D, with x the distance along the line, or in 3D. Its topography, if it has any, is the
        ground surface, and electrodes below that are buried; otherwise the surface is the scheme's.
    scheme : Scheme
        The electrodes and readings, along a line or over an area. Over 3D ground, a line that is
        given in x and z lies at y = 0.
    frequency : float, default 0
        In Hz. The data are real at 0 and complex above.
    seed : int or numpy.random.Generator, default 0
        Chooses the realisation of the ground's random media.
    mesh : Mesh, discretize mesh or pygimli.Mesh, optional
        The cells to solve on, well padded. By default a mesh is built that follows the ground.
    refinement : float, default 1
        Elements are this many times smaller than by default.
    order : {1, 2}, optional
        That of the elements, as for `Solver`. By default it is 2, but 1 on a 3D ``mesh``.

    Returns
    -------
    Data
        Apparent resistivities in ohm m, without errors.

    Warns
    -----
    UserWarning
        If a unit has no effect, or electrodes stand in an air-filled one.

    Examples
    --------
    >>> from karst_ext.ert import wenner
    >>> from karst_ext.geology import Layer
    >>> ground = Ground(1000.0, [(Layer(top=0.0, bottom=-2.0), 100.0)])
    >>> simulate(ground, wenner([[x, 0] for x in (0, 2, 4, 6)])).apparent_resistivity.round()
    array([138.])
    """
    simulation = GroundSimulation(ground, scheme, mesh, refinement, order=order)
    values = simulation.apparent_resistivity(seed, frequency)
    return Data(simulation.solver.scheme, values, frequency=frequency)


def simulate_3d(
    ground: Ground,
    scheme: Scheme,
    *,
    cell_size: float | None = None,
    depth: float | None = None,
    seed: Seed = 0,
) -> Data:
    """Noise-free direct-current data over 3D ground, by the solver that `invert` uses in 3D.

    Parameters
    ----------
    ground : karst_ext.geology.Ground
        In 3D. Its surface is taken to pass through the electrodes.
    scheme : karst_ext.ert.Scheme
        Electrodes over an area. For a line, see `karst_ext.ert.simulate`.
    cell_size, depth : float, optional
        In m, as in `karst_ext.inversion.invert`. Beyond that mesh the ground goes on unchanged.
        To test an inversion fairly, make the data with smaller cells than it will use.
    seed : int or numpy.random.Generator
        Picks the realisation of random ground.

    Returns
    -------
    Data
        Apparent resistivities in ohm m, without errors.
    """
    _checks.instance("ground", ground, Ground)
    if not isinstance(scheme, Scheme) or scheme.is_line:
        raise InputError("scheme must be a Scheme over an area: for a line, use ert.simulate")
    grid = grid_under(scheme, cell_size, depth)
    values = ground.resistivity(grid.mesh, seed=seed, active_cells=np.arange(grid.mesh.n_cells))
    return Data(scheme, Solver(scheme, grid, order=1).apparent_resistivity(values))


class GroundSimulation:
    """All of `simulate` that depends on neither seed nor frequency, done once.

    A 2D mesh is cut along the contacts. The solver's own 3D mesh is not, so its mixed cells take
    the two means of a laminate, along the contact and across it.
    """

    def __init__(
        self,
        ground: Ground,
        scheme: Scheme,
        mesh: Any = None,
        refinement: float = 1.0,
        *,
        order: Literal[1, 2] | None = None,
        is_rough: bool = False,
    ) -> None:
        _checks.instance("ground", ground, Ground)
        check_scheme(scheme)
        if ground.topography is not None:
            scheme = _under_topography(scheme, ground)
        if mesh is not None:
            mesh = as_mesh(mesh, ground.active_cells(mesh))
            if ground.topography is None:
                _check_uncovered(scheme, mesh)
        if order is None:
            order = 1 if is_rough else 2 if mesh is None else usual_order(mesh.dim)
        kind = RoughSolver if is_rough else Solver
        self.solver = kind(scheme, mesh, ground=ground, refinement=refinement, order=order)
        equations = self.solver._equations
        self._laminated = (
            equations.laminated if mesh is None and isinstance(equations, VolumeEquations) else None
        )
        self.mixings = ("harmonic", "arithmetic") if self._laminated else (ground.mixing,)
        self._has_own_mesh, self._ground = mesh is None, ground
        self._sampler = self._on_cells(ground)
        _warn_of_high_line(ground, scheme)
        _warn_of_electrodes_in_voids(ground, scheme, self.solver.mesh, self._sampler.fractions(0))

    def sampler_of(self, ground: Ground) -> GroundSampler:
        """That of any ground on the solver's cells, with a warning of units that fill none."""
        sampler = self._sampler if ground is self._ground else self._on_cells(ground)
        if self._has_own_mesh:
            _warn_of_absent_units(sampler.fractions(0))
        return sampler

    def _on_cells(self, ground: Ground) -> GroundSampler:
        """None of the solver's cells is air."""
        return ground.on(self.solver.mesh, active_cells=np.arange(self.solver.mesh.n_cells))

    def respond(self, means: Array) -> Array:
        """Apparent resistivities, from a sampler's means by the rules in ``mixings``."""
        if not self._laminated:
            return self.solver.apparent_resistivity(means[0])
        return apparent(self.solver.scheme, self._laminated(*1 / means))

    def apparent_resistivity(self, seed: Seed, frequency: float) -> Array:
        return self.respond(self.sampler_of(self._ground).means(seed, frequency, self.mixings))


def _under_topography(scheme: Scheme, ground: Ground) -> Scheme:
    """The scheme, told of the surface if that buries any electrode."""
    if np.shape(ground.topography)[1:] == (3,):
        points = positions(scheme, 3)
        surface = np.column_stack([points[:, :2], ground.elevation(*points.T[:2])])
        covered = replace(scheme, electrodes=points, surface=surface)
    else:
        x = np.unique(scheme.line_coordinates[:, 0])
        x = np.append(x, x[-1] + 1.0)
        covered = replace(scheme, surface=np.column_stack([x, ground.elevation(x)]))
    return covered if (covered.depths != scheme.depths)[scheme.in_spread].any() else scheme


def _in_mesh(scheme: Scheme, mesh: Mesh) -> FloatArray:
    """The electrodes in the coordinates of a 2D or 3D mesh."""
    return positions(scheme, 3) if mesh.dim == 3 else scheme.line_coordinates[:, ::2]


def _check_uncovered(scheme: Scheme, mesh: Mesh) -> None:
    """Refuse a mesh whose air, for want of a topography, would be filled with rock."""
    points = _in_mesh(scheme, mesh)[scheme.in_spread & (scheme.depths == 0)]
    if mesh.dim == 1 or not len(points):
        return
    # A mesh that follows a slope in steps may cover an electrode by up to a cell.
    points[:, -1] += 1.01 * mesh.sizes[mesh.locate(points), -1]
    if (mesh.locate(points) >= 0).all():
        raise InputError(
            "the mesh reaches above electrodes that the scheme has on the surface: give the "
            "Ground a topography, such as topography=0, to say where the air begins"
        )


def _warn_of_high_line(ground: Ground, scheme: Scheme) -> None:
    lowest = scheme.electrodes[scheme.in_spread, -1].min()
    for number, (shape, _) in enumerate(ground.units):
        if isinstance(shape, Layer) and shape.top == 0 and lowest > 0.01 * scheme.spacing:
            warn(
                f"the top of units[{number}] is at z = 0, which is {lowest:g} m below the lowest "
                "electrode: layers are given by elevation, so give both one datum",
                stacklevel=4,
            )


def _warn_of_electrodes_in_voids(
    ground: Ground, scheme: Scheme, mesh: Mesh, shares: FloatArray
) -> None:
    materials = [ground.background, *(material for _, material in ground.units)]
    is_air = [isinstance(material, float) and material >= ground.air for material in materials]
    if not any(is_air):
        return
    used = np.unique(scheme.abmn[scheme.abmn != REMOTE])
    # An electrode on the wall of a void has rock on one side.
    beside = 0.01 * scheme.spacing * lattice([np.array([-1, 1])] * (mesh.dim - 1) + [-np.ones(1)])
    cells = mesh.locate(_in_mesh(scheme, mesh)[used, None] + beside)
    inside = ((cells >= 0) & (shares[cells] @ is_air > 0.99)).all(axis=1)
    if inside.any():
        warn(
            f"electrodes {used[inside].tolist()} are inside an air-filled unit, so their readings "
            "could not be measured: move them or the unit",
            stacklevel=4,
        )


def _warn_of_absent_units(shares: FloatArray) -> None:
    for number in np.flatnonzero(~shares[:, 1:].any(axis=0)):
        warn(
            f"units[{number}] has no effect, as it lies above the surface, far from the "
            "electrodes or under later units: z is an elevation, which falls with depth",
            stacklevel=5,
        )
