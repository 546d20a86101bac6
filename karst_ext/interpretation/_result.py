"""What an interpretation finds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .. import _checks, ert, fdem
from .._checks import Array, BoolArray, FloatArray
from .._errors import InputError, argument
from ..geology import Ground, Layer
from ..media import RandomMedium
from ..meshes import Grid, Mesh, lattice
from ..priors import Prior
from ._cells import CellBoxes
from ._found import FoundBody
from ._limits import DetectionLimits
from ._rockhead import FittedRockhead
from ._solver import solver_mesh

#: A hole is proposed at each body that is more probable than this.
PROPOSED = 0.5


@dataclass(frozen=True, eq=False)
class FittedCells:
    """The likeliest ground on the padded grid, as logarithms of resistivity."""

    grid: Grid
    whole: Array
    soil: FloatArray
    rock: FloatArray
    #: The cells that the readings see.
    seen: BoolArray


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Interpretation:
    """Depth to rock and the bodies under a line or an area, as `interpret` found them.

    Attributes
    ----------
    bodies : tuple of FoundBody
        The likeliest first, down to a probability of 0.05.
    doubts : tuple of str
        Why soil over rock does not explain the data; empty if it does. With any doubt, no body
        that the readings alone suggest reaches a probability of a half.
    notes : tuple of str
        What the data held and the fit did not use, and evidence that it could not honour.
    soil, rock : karst_ext.media.RandomMedium
        The statistics that were given, or those of the fitted ground.
    data : tuple of karst_ext.ert.Data
        The readings that were given.
    scheme : karst_ext.ert.Scheme
        All their electrodes and readings, in turn.
    residuals : (n_readings,) array
        ln(observed / predicted) of each used reading, and NaN for the others.
    misfit : float
        The RMS of ln(observed / predicted) over the used readings: 0.02 is 2%.
    chi2 : float
        The same in units of the stated errors, squared.
    phase_misfit : float
        The RMS misfit of the phases in rad, or of the chargeabilities in V/V; NaN without them.
    prior : karst_ext.priors.Prior
        The evidence that was given, or a prior without any.
    soundings : karst_ext.fdem.Survey or None
        The conductivity meter's readings, if any were given.
    options : dict
        The other arguments of `interpret`, which give this answer again.
    """

    bodies: tuple[FoundBody, ...]
    doubts: tuple[str, ...]
    notes: tuple[str, ...]
    soil: RandomMedium
    rock: RandomMedium
    data: tuple[ert.Data, ...]
    scheme: ert.Scheme
    residuals: FloatArray
    misfit: float
    chi2: float
    phase_misfit: float
    prior: Prior
    soundings: fdem.Survey | None
    options: dict[str, Any]
    _cells: FittedCells
    _rockhead: FittedRockhead
    _limits: DetectionLimits

    def __repr__(self) -> str:
        return f"Interpretation({len(self.holes)} holes proposed, {len(self.doubts)} doubts)"

    @property
    def used(self) -> BoolArray:
        """For each reading, False if it is missing, of the wrong sign, or an outlier."""
        return np.isfinite(self.residuals)

    @property
    def holes(self) -> tuple[FoundBody, ...]:
        """The bodies worth drilling: those likelier than not, and not known already."""
        return tuple(
            body for body in self.bodies if body.probability > PROPOSED and not body.source
        )

    def depth_to_rock(self, x: ArrayLike) -> FloatArray:
        """Give the likeliest depth to rock, which is the base of the soil.

        Parameters
        ----------
        x : (n,) or (n, 2) array
            Distance along the line in m, which for a line along x is x itself; or x, y on the map,
            which an area needs.

        Returns
        -------
        (n,) array
            In m below the ground.
        """
        plan, shape = self._plan(x)
        return self._rockhead.at(plan).reshape(shape)

    def depth_to_rock_interval(
        self, x: ArrayLike, probability: float = 0.95
    ) -> tuple[FloatArray, FloatArray]:
        """Give the range in which the depth to rock lies.

        Parameters
        ----------
        x : (n,) or (n, 2) array
            As for `depth_to_rock`.
        probability : float, default 0.95
            How often the range is to hold the truth, between 0 and 1.

        Returns
        -------
        low, high : (n,) arrays
            In m below the ground.
        """
        plan, shape = self._plan(x)
        deviations = ndtri(_checks.tails("probability", probability))
        low, high = (self._rockhead.at(plan, z).reshape(shape) for z in deviations)
        return low, high

    def probability_at(self, points: ArrayLike) -> FloatArray:
        """Give the probability that each point lies in one of the bodies that were found.

        It is nil where no body was found, even where one could not have been: see `smallest_cave`.

        Parameters
        ----------
        points : (..., 2) or (..., 3) array
            Distance along the line and z, or x, y and z, in m. z is an elevation, not a depth.

        Returns
        -------
        array
            From 0 to 1, for each point.
        """
        given = _checks.finite("points", points)
        if given.shape[-1:] not in ((self._cells.grid.dim,), (3,)):
            wanted = "(n, 2) x, z or " * self.scheme.is_line + "(n, 3) x, y, z"
            raise InputError(f"{argument('points')} must be {wanted}, not {given.shape}")
        flat = self._cells.grid.flatten(given.reshape(-1, given.shape[-1]))
        outside = np.ones(len(flat))
        for body in self.bodies:
            outside *= 1 - body._holds(flat[:, :-1], -flat[:, -1])
        return (1 - outside).reshape(given.shape[:-1])

    def smallest_cave(
        self, depth: ArrayLike, fill: str = "water", x: ArrayLike | None = None
    ) -> FloatArray:
        """Give the smallest cave that this survey would have found, nine times in ten.

        Under an area it is a sphere. Under a line it is a round tunnel across it: a chamber, or a
        cave beside the line, must be larger.

        Parameters
        ----------
        depth : array
            Of the cave's roof, in m below the ground.
        fill : {"water", "clay", "air"}, default "water"
            Phases are not counted, so with them a smaller clay-filled cave may be found.
        x : float or (2,) array, optional
            Distance along the line in m, or x and y. By default, the median over the middle half
            of the survey.

        Returns
        -------
        array
            Diameters in m; infinite where no cave of any likely size would have been found, and so
            everywhere if there are `doubts`.
        """
        limits = self._limits
        table = limits.diameters[
            int(_checks.choice("fill", fill, ("water", "clay", "air")) == "air")
        ]
        if x is None:
            aside = np.linalg.norm(limits.places - limits.places.mean(axis=0), axis=1)
            sizes = np.median(table[aside <= np.median(aside)], axis=0)
        else:
            place = self._plan(np.reshape(x, (1, -1) if np.size(x) == 2 else ()))[0]
            sizes = table[np.linalg.norm(limits.places - place, axis=1).argmin()]
        roofs = _checks.non_negative("depth", depth)
        found = np.interp(roofs, limits.roofs, np.minimum(sizes, 1e30), right=np.inf)
        return np.where((found > 1e6) | bool(self.doubts), np.inf, found)

    def predict(self, scheme: ert.Scheme) -> ert.Data:
        """Simulate the readings that the likeliest ground would give.

        Parameters
        ----------
        scheme : karst_ext.ert.Scheme
            Any readings on the same line or area, in the same coordinates.

        Returns
        -------
        karst_ext.ert.Data
            Without noise, and complex if phases were fitted.
        """
        _checks.instance("scheme", scheme, ert.Scheme)
        (mesh, owners), own = solver_mesh(self._cells.grid), scheme
        if self.scheme.is_line:
            flat = self._cells.grid.line.project(scheme.electrodes)
            if not np.allclose(flat[:, 0], scheme.line_coordinates[:, 0], 0, 0.01 * scheme.spacing):
                own = ert.Scheme(flat, scheme.abmn, scheme.surface)
        solver = ert.Solver(own, mesh, order=2 if self.scheme.is_line else 1)
        return ert.Data(scheme, solver.apparent_resistivity(np.exp(self._cells.whole)[owners]))

    @property
    def mesh(self) -> Mesh:
        """The cells that the readings see, in distance along the line and z, or x, y and z."""
        mesh = self._cells.grid.mesh
        used, cells = np.unique(mesh.cells[self._cells.seen], return_inverse=True)
        return Mesh(mesh.nodes[used], cells.reshape(-1, 2**mesh.dim))

    @property
    def resistivity(self) -> FloatArray:
        """The likeliest ground's resistivity in each cell of `mesh`, in ohm m."""
        return np.exp(self._cells.whole.real[self._cells.seen])

    @cached_property
    def ground(self) -> Ground:
        """The likeliest ground, in the coordinates of `mesh`, without its phases.

        Its rock and its soil are `rock` and `soil`, made to pass through the fitted values. Its
        units are the bodies that are likelier than not, and last the soil.
        """
        cells, grid = self._cells, self._cells.grid
        centers, boxes = grid.mesh.centers, CellBoxes.of_grid(grid)
        below, is_top = boxes.depth / self._rockhead.at(boxes.plan), boxes.top == 0
        soil, rock = (
            medium.conditioned(centers[chosen], np.exp(values[chosen]))
            for medium, values, chosen in (
                (self.soil, cells.soil, cells.seen & ((below < 1.2) | is_top)),
                (self.rock, cells.rock, cells.seen & (below > 0.8)),
            )
        )
        units = [
            (body._model.shape(body._values, grid.ground, grid.line), body.resistivity)
            for body in self.bodies
            if body.probability > PROPOSED
        ]
        plan = boxes.plan[is_top]
        layer = Layer(bottom=grid.unflatten(np.column_stack([plan, -self._rockhead.at(plan)])))
        topography = grid.unflatten(np.column_stack([plan, np.zeros(len(plan))]))
        if self.scheme.is_line:
            topography = ert.ground_points(self.scheme)
        return Ground(rock, [*units, (layer, soil)], topography=topography)

    def _plan(self, x: ArrayLike) -> tuple[FloatArray, tuple[int, ...]]:
        """Places in the model's plan, and the shape in which they came."""
        given, grid = _checks.finite("x", x), self._cells.grid
        if given.ndim >= 2 and given.shape[-1] == 2:
            plan, shape = grid.line.coordinates(given.reshape(-1, 2)), given.shape[:-1]
        elif self.scheme.is_line:
            plan, shape = given.reshape(-1, 1), given.shape
        else:
            raise InputError(f"{argument('x')} must be (n, 2) x, y for an area, not {given.shape}")
        plan = plan[:, : grid.dim - 1]
        if plan.size and not grid.holds(np.pad(plan, ((0, 0), (0, 1)))).any():
            start, stop = self._limits.places[[0, -1], 0]
            raise InputError(
                f"{argument('x')} is far off the line, whose distances run from {start:.6g} to "
                f"{stop:.6g} m: give distances along it, or (n, 2) positions on the map"
                if self.scheme.is_line
                else f"{argument('x')} is far off the area: give it in the electrodes' coordinates"
            )
        return plan, shape


def stations_of(found: Interpretation) -> FloatArray:
    """Where to give the depth to rock: under a line's electrodes and between, or over an area."""
    scheme, grid = found.scheme, found._cells.grid
    if scheme.is_line:
        x = np.unique(scheme.line_coordinates[scheme.in_spread, 0])
        return np.sort(np.append(x, (x[1:] + x[:-1]) / 2))
    plan = lattice(grid.edges[:2])
    return grid.line.plan(plan[grid.ground.distance(plan) < scheme.spacing / 4])


def elevations_of(found: Interpretation, x: ArrayLike) -> FloatArray:
    """Of the ground, at places as for `Interpretation.depth_to_rock`."""
    plan, shape = found._plan(x)
    return found._cells.grid.ground(plan).reshape(shape)
