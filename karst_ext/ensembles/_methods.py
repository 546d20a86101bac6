"""The three ways to survey a ground: a resistivity scheme, an FDEM line, or a user's function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, ert, fdem
from .._checks import Array, FloatArray, IntArray
from .._errors import InputError, argument, keyword
from ..ert import GroundSimulation
from ..geology import Ground, fits
from ..media import RandomMedium
from ..meshes import Line, Mesh, Surface, active_indices, as_mesh
from ..spectra import Spectrum

#: One realisation: each cell's resistivity, as a function of frequency.
Model = Callable[[float], Array]
#: The same for any realisation, as a function of its seed and of frequency.
Draw = Callable[[int, float], Array]

#: An FDEM column's layers thicken by this ratio, between these multiples of the coil spacings.
_LAYER_RATIO, _TOP_LAYER, _COLUMN_DEPTH = 1.08, 0.04, 50.0
#: A cell is wider than the mean spacing by this many times its distance below the coils. The
#: low-induction sensitivity to a small 2D body is about that wide: more for HCP, less for VCP.
_FOOTPRINT = 2.5


@dataclass(frozen=True)
class Forward:
    """All that a method does once: its cells, how to fill them, and the data of a filling."""

    mesh: Mesh
    sampler: Callable[[Ground], Draw]
    respond: Callable[[Model], Array]


@dataclass(frozen=True)
class Traverse:
    """What a search for anomalies must know of a survey, in m."""

    span: tuple[float, float]
    #: The finest detail along the line that it could show.
    step: float
    #: Points x, z or x, y, z of the surface, for ground that has no topography of its own.
    surface: FloatArray
    #: In 3D: the line on the map along which ``span`` counts, and the span of offsets from it,
    #: which is nil for a single line.
    axis: Line = field(default_factory=Line)
    across: tuple[float, float] = (0.0, 0.0)

    @property
    def dim(self) -> int:
        return self.surface.shape[1]

    @property
    def is_area(self) -> bool:
        return self.across[0] < self.across[1]

    def flatten(self, ground: Ground, points: FloatArray) -> FloatArray:
        """Distance, in 3D offset, and depth below the surface of ``(n, dim)`` points."""
        plan = points[:, :-1]
        top = (
            Surface(self.surface)(plan) if ground.topography is None else ground.elevation(*plan.T)
        )
        plan = plan if self.dim == 2 else self.axis.coordinates(plan)
        return np.column_stack([plan, top - points[:, -1]])


class Method(ABC):
    """A survey. It is small, so it is what travels to workers, and each prepares its own."""

    foreign: ClassVar[bool] = False
    scheme: Any
    frequency: float

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...] | None:
        """Of one realisation's data, if that is known beforehand."""

    @property
    @abstractmethod
    def description(self) -> dict[str, Any]:
        """What a checkpoint must share with it. This must stay the same in every release."""

    @abstractmethod
    def prepare(self, ground: Ground) -> Forward:
        """Do the work that depends on no seed, on cells that suit the shapes of ``ground``."""

    @abstractmethod
    def line(self, ground: Ground) -> Traverse:
        """Where it looks, in as many dimensions as it takes for ``ground``."""

    def levels(self, size: int) -> FloatArray:
        """``(size, k)`` patterns in the flattened log data that mere layering could make."""
        return np.ones((size, 1))

    def wrap(self, values: Array) -> Any:
        """One realisation's values as the package's data."""
        return values


@dataclass(frozen=True)
class Resistivity(Method):
    """The package's solver."""

    scheme: ert.Scheme
    frequency: float
    mesh: Mesh | None
    refinement: float
    #: Whether the rough solver will do, as when only differences between runs count.
    is_rough: bool = False

    @property
    def shape(self) -> tuple[int]:
        return (len(self.scheme),)

    @property
    def description(self) -> dict[str, Any]:
        return {
            "scheme": [self.scheme.electrodes, self.scheme.abmn, self.scheme.surface],
            "frequency": self.frequency,
            "mesh": [self.mesh and [self.mesh.nodes, self.mesh.cells], self.refinement],
        }

    def prepare(self, ground: Ground) -> Forward:
        given = uniform(ground), self.scheme, self.mesh, self.refinement
        simulation = GroundSimulation(*given, is_rough=self.is_rough)
        return Forward(
            simulation.solver.mesh,
            lambda ground: partial(simulation.sampler_of(ground).means, mixings=simulation.mixings),
            lambda model: simulation.respond(model(self.frequency)),
        )

    def line(self, ground: Ground) -> Traverse:
        scheme, spread = self.scheme, self.scheme.in_spread
        x, offsets, z = scheme.line_coordinates[spread].T
        span, tops = (x.min(), x.max()), z + scheme.depths[spread]
        if (self.mesh.dim if self.mesh else ert.dimension(scheme, ground)) == 2:
            return Traverse(span, scheme.spacing / 2, np.column_stack([x, tops]))
        surface = np.column_stack([ert.positions(scheme, 3)[spread, :2], tops])
        if scheme.is_line:
            return Traverse(span, scheme.spacing / 2, surface, ert.line_of(scheme))
        across = offsets.min(), offsets.max()
        return Traverse(span, scheme.spacing, surface, ert.line_of(scheme), across)

    def levels(self, size: int) -> FloatArray:
        depth = np.log(ert.pseudo_locations(self.scheme)[:, 1].clip(self.scheme.spacing / 100))
        return np.vander((depth - depth.mean()).round(2), 5)

    def wrap(self, values: Array) -> ert.Data:
        return ert.Data(self.scheme, values, frequency=self.frequency)


@dataclass(frozen=True)
class Induction(Method):
    """Each FDEM sounding over its own layers, which average the ground across its footprint."""

    scheme: fdem.Survey
    frequency: float = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scheme.eca.shape

    @property
    def description(self) -> dict[str, Any]:
        return {"scheme": [self.scheme.coils, self.scheme.locations]}

    def prepare(self, ground: Ground) -> Forward:
        survey, spacings = self.scheme, [coil.spacing for coil in self.scheme.coils]
        top, bottom = _TOP_LAYER * min(spacings), _COLUMN_DEPTH * max(spacings)
        n_layers = int(np.log1p(bottom / top * (_LAYER_RATIO - 1)) / np.log(_LAYER_RATIO))
        thicknesses = top * _LAYER_RATIO ** np.arange(n_layers)
        x = survey.distance
        surface = survey.elevation if ground.topography is None else ground.elevation(x)
        below_coils = np.cumsum(thicknesses) + np.mean([coil.height for coil in survey.coils])
        mesh = _columns(x, surface, np.mean(spacings) + _FOOTPRINT * below_coils, thicknesses)
        polarisable = any(isinstance(material, Spectrum) for material in _materials(ground))

        def respond(model: Model) -> FloatArray:
            def conductivity(frequency: float) -> Array:
                return 1 / model(frequency).reshape(len(x), n_layers)

            layers = cache(conductivity) if polarisable else conductivity(0.0)
            return fdem.apparent_conductivity(survey.coils, layers, thicknesses[:-1])

        def sampler(ground: Ground) -> Draw:
            # The induced currents are horizontal, so a layer's conductance is what counts.
            ground = replace(ground, mixing="harmonic")
            return ground.on(mesh, active_cells=np.arange(mesh.n_cells)).resistivity

        return Forward(mesh, sampler, respond)

    def line(self, ground: Ground) -> Traverse:
        if not fits(ground, 2):
            raise InputError(
                "an FDEM survey is simulated over a section, so its ground and targets must be 2D: "
                "give them in x and z, or give a 3D forward run as a function"
            )
        x = self.scheme.distance
        step = max(np.ptp(x) / len(x), *(coil.spacing / 2 for coil in self.scheme.coils))
        return Traverse((x.min(), x.max()), step, np.column_stack([x, self.scheme.elevation]))

    def levels(self, size: int) -> FloatArray:
        return np.tile(np.eye(len(self.scheme.coils)), (len(self.scheme), 1))

    def wrap(self, values: Array) -> fdem.Survey:
        return fdem.Survey(self.scheme.coils, values, self.scheme.locations, crs=self.scheme.crs)


@dataclass(frozen=True)
class Function(Method):
    """The user's forward run, on the resistivity of the cells of the user's mesh."""

    foreign: ClassVar[bool] = True
    scheme: Callable[[Array], ArrayLike]
    frequency: float
    mesh: Mesh
    active_cells: IntArray | None

    @property
    def shape(self) -> None:
        return None

    @property
    def description(self) -> dict[str, Any]:
        mesh = [self.mesh.nodes, self.mesh.cells, self.active_cells]
        return {"scheme": "function", "frequency": self.frequency, "mesh": mesh}

    def prepare(self, ground: Ground) -> Forward:
        return Forward(
            as_mesh(self.mesh, self.active_cells),
            lambda ground: ground.on(self.mesh, active_cells=self.active_cells).resistivity,
            lambda model: call(self.scheme, model(self.frequency)),
        )

    def line(self, ground: Ground) -> Traverse:
        """The stretch or area over which the mesh has fine cells, since the rest is padding."""
        mesh = as_mesh(self.mesh, self.active_cells)
        if mesh.dim == 1:
            raise InputError("detectability needs a 2D or 3D mesh, not a 1D one")
        widths, (low, high) = mesh.sizes[:, :-1], mesh.bounds
        usual = np.median(widths, axis=0)
        fine = (widths <= 1.2 * usual).all(axis=1)
        span, *across = zip(low[fine, :-1].min(axis=0), high[fine, :-1].max(axis=0), strict=True)
        surface = np.append(0 * usual, high[:, -1].max())[None]
        return Traverse(span, float(usual[0]), surface, Line(), *across)


def method_for(
    scheme: Any, frequency: float, mesh: Any, active_cells: ArrayLike | None, refinement: float
) -> Method:
    """The method that the public arguments ask for."""
    frequency = _checks.non_negative_number("frequency", frequency)
    refinement = _checks.positive_number("refinement", refinement)
    if isinstance(scheme, ert.Scheme):
        view = None if mesh is None else as_mesh(mesh, active_cells)
        return Resistivity(scheme, frequency, view, refinement)
    if isinstance(scheme, fdem.Survey):
        return Induction(scheme)
    if not callable(scheme):
        raise InputError(
            f"{argument('scheme')} must be a karst_ext.ert.Scheme, a karst_ext.fdem.Survey or a "
            f"function of the cells' resistivity, not {type(scheme).__name__}"
        )
    if mesh is None:
        raise InputError(
            f"a function is given each cell's resistivity, so it needs {keyword('mesh')}"
        )
    view = as_mesh(mesh)
    active = None if active_cells is None else active_indices(active_cells, view.n_cells)
    return Function(scheme, frequency, view, active)


def checked_ground(ground: Any) -> Ground:
    """The ground, which may also be given as one random medium."""
    _checks.instance("ground", ground, Ground, RandomMedium)
    return Ground(ground) if isinstance(ground, RandomMedium) else ground


def uniform(ground: Ground) -> Ground:
    """The same shapes, with each random medium replaced by its mean."""

    def mean(material: Any) -> Any:
        if isinstance(material, Spectrum):
            return replace(material, rho0=mean(material.rho0))
        return material.mean if isinstance(material, RandomMedium) else material

    units = [(shape, mean(material)) for shape, material in ground.units]
    return replace(ground, background=mean(ground.background), units=units)


def call(function: Callable[[Any], ArrayLike], given: Any) -> Array:
    """What the user's function returns, as an array of its own."""
    result = function(given)
    if result is None or isinstance(result, ert.Data) or hasattr(result, "sensorCount"):
        raise InputError(
            f"the function must return an array of numbers, not {type(result).__name__}: return "
            "the readings themselves"
        )
    values = _checks.numbers("the function's result", result, allow_complex=True)
    if not values.size:
        raise InputError(
            "the function returned no values; a column of a pyGIMLi container is only a view, so "
            "name the container and return numpy.array(container['rhoa'])"
        )
    return values


def _materials(ground: Ground) -> list[Any]:
    return [ground.background, *(material for _, material in ground.units)]


def _columns(
    x: FloatArray, surface: FloatArray, widths: FloatArray, thicknesses: FloatArray
) -> Mesh:
    """A stack of cells hung from the surface at each ``x``. Neighbouring stacks overlap."""
    bottoms = surface[:, None] - np.cumsum(thicknesses)
    nodes = np.empty((*bottoms.shape, 4, 2))
    nodes[..., 0] = x[:, None, None] + np.outer(widths, [-0.5, 0.5, 0.5, -0.5])
    nodes[..., 1] = bottoms[..., None] + np.outer(thicknesses, [0, 0, 1, 1])
    return Mesh(nodes.reshape(-1, 2), np.arange(4 * bottoms.size).reshape(-1, 4))
