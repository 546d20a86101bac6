"""A whole FDEM survey as a SimPEG simulation, and sections on discretize meshes."""

from typing import Any

import numpy as np
from discretize import TensorMesh
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.constants import mu_0
from simpeg import Data, maps, props
from simpeg.electromagnetics import frequency_domain
from simpeg.simulation import BaseSimulation
from simpeg.survey import BaseRx, BaseSrc, BaseSurvey

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument, keyword
from ..fdem import (
    Columns,
    DipoleStack,
    Section,
    Stack,
    Survey,
    drawing_grid,
    layer_depths,
    layered,
    resistivity_in,
    spread,
)
from ..meshes import Surface, as_mesh
from ._fdem_survey import stack_of
from ._layer_mesh import layer_mesh
from ._maps import derivative

#: What ``Simulation1DLayered`` models and we do not, each with the value that turns it off.
_NOT_MODELLED = {"mu": mu_0, "muMap": None, "h": None, "hMap": None, "eta": 0.0, "dchi": 0.0}
#: Its keywords that only serve those, or that tune its own integration.
_WITHOUT_EFFECT = ("tau", "c", "tau1", "tau2", "hankel_filter", "n_points_per_path")


class FDEMSimulation(BaseSimulation):
    """Layered ground under every sounding of a survey, in place of many ``Simulation1DLayered``.

    Properties go sounding by sounding, each from the top down: the order of the cells of
    `layer_mesh`. If they are one sounding's, all soundings share them, as in SimPEG.

    Parameters
    ----------
    survey : SimPEG frequency-domain survey or karst_ext.fdem.Survey, optional
        SimPEG's ``frequency_domain.Survey`` of magnetic dipoles, whose data keep their order and
        units; sources at one x and y make a sounding. Or a `karst_ext.fdem.Survey`, whose data are
        low-induction ECa in S/m, sounding by sounding, with gaps left out; the attribute
        ``survey`` is then its SimPEG counterpart. It may be set later.
    sigma, sigmaMap, rho, rhoMap : array or simpeg.maps.IdentityMap, optional
        One of these, in S/m or ohm m, as in SimPEG, for n_soundings x n_layers values, or n_layers.
    thicknesses, thicknessesMap : array or simpeg.maps.IdentityMap, optional
        One of these, in m: n_layers - 1 values that all soundings share, or that many for each.
    inphase : bool, default False
        For our survey: follow each sounding's ECa by its in-phase readings, scaled to S/m by the
        same factors.
    topo : (3,) array, optional
        For SimPEG's survey: a point on the level ground, by default at z = 0.
    fix_Jmatrix : bool, default False
        Keep the first Jacobian for all later models.
    **options : dict
        The other keywords of ``Simulation1DLayered``. Permeability, chargeability and heights
        other than the survey's are refused, and ``hankel_filter`` is not needed.
    """

    sigma, sigmaMap, sigmaDeriv = props.Invertible("Electrical conductivity (S/m)")
    rho, rhoMap, rhoDeriv = props.Invertible("Electrical resistivity (Ohm m)")
    props.Reciprocal(sigma, rho)
    thicknesses, thicknessesMap, thicknessesDeriv = props.Invertible("Layer thicknesses (m)")

    def __init__(
        self,
        survey: Survey | frequency_domain.Survey | None = None,
        *,
        sigma: ArrayLike | None = None,
        sigmaMap: maps.IdentityMap | None = None,
        rho: ArrayLike | None = None,
        rhoMap: maps.IdentityMap | None = None,
        thicknesses: ArrayLike | None = None,
        thicknessesMap: maps.IdentityMap | None = None,
        inphase: bool = False,
        topo: ArrayLike | None = None,
        fix_Jmatrix: bool = False,
        **options: Any,
    ) -> None:
        for name, value in options.items():
            self._refuse_unmodelled(name, value)
        base = options.keys() - {*_NOT_MODELLED, *_WITHOUT_EFFECT}
        self._inphase, self.fix_Jmatrix = inphase, fix_Jmatrix
        self._level = None if topo is None else float(np.ravel(_checks.finite("topo", topo))[-1])
        self._given: tuple[BaseSurvey, Stack | DipoleStack] | None = None
        if thicknesses is None and thicknessesMap is None:
            thicknesses = ()
        self.sigma, self.rho, self.thicknesses = (
            None if values is None else np.ravel(values) for values in (sigma, rho, thicknesses)
        )
        self.sigmaMap, self.rhoMap, self.thicknessesMap = sigmaMap, rhoMap, thicknessesMap
        super().__init__(survey=survey, **{name: options[name] for name in base})

    def __setattr__(self, name: str, value: Any) -> None:
        self._refuse_unmodelled(name, value)
        super().__setattr__(name, value)

    @property
    def survey(self) -> BaseSurvey:
        """The SimPEG survey that data belong to."""
        return self._surveyed()[0]

    @survey.setter
    def survey(self, survey: Survey | BaseSurvey | None) -> None:
        self._linearised: tuple[FloatArray, sparse.csr_matrix] | None = None
        if survey is None:
            self._given = None
        elif isinstance(survey, frequency_domain.Survey):
            if self._inphase:
                raise InputError(
                    f"the receivers choose their components: leave out {keyword('inphase', True)}"
                )
            self._given = survey, stack_of(survey, self._level or 0.0)
        elif self._given is None or survey is not self._given[0]:
            stack = Stack(survey, self._inphase)
            if self._level is not None:
                raise InputError(f"the coils have their heights: leave out {argument('topo')}")
            self._given = BaseSurvey([BaseSrc([BaseRx(stack.locations[stack.soundings])])]), stack

    @property
    def layer_mesh(self) -> TensorMesh:
        """A mesh for regularizations and priors: x is depth, and y runs through the soundings.

        Smoothness along y couples the soundings that are neighbours on the ground.
        """
        if self.thicknessesMap is not None or not self.thicknesses.size:
            raise InputError("a layer mesh needs fixed thicknesses that all soundings share")
        locations = self._surveyed()[1].locations
        if self._level:
            locations = np.column_stack([locations, np.full(len(locations), self._level)])
        return layer_mesh(Columns(locations), layer_depths(self.thicknesses))

    def observed_data(self, relative_error: float = 0.03, noise_floor: float = 5e-4) -> Data:
        """Give the readings of a `karst_ext.fdem.Survey` as SimPEG's data.

        Parameters
        ----------
        relative_error, noise_floor : float, optional
            Their errors, as a fraction and in S/m.

        Returns
        -------
        simpeg.Data
            ECa in S/m, in the order of the predicted data.
        """
        return Data(self.survey, self._own_stack().observed.copy(), relative_error, noise_floor)

    def section(self, m: FloatArray) -> Section:
        """Give the ground that a model stands for, under a `karst_ext.fdem.Survey`.

        Parameters
        ----------
        m : (nP,) array
            The model.

        Returns
        -------
        karst_ext.fdem.Section
            To plot or to contour.
        """
        return self._own_stack().section(*self._ground(m))

    def fields(self, m: FloatArray | None = None) -> FloatArray:
        """The predicted data, which are all that there is to keep."""
        return self._surveyed()[1].predict(*self._ground(m))

    def dpred(self, m: FloatArray | None = None, f: FloatArray | None = None) -> FloatArray:
        """Predicted data, in the survey's order and units."""
        return self.fields(m) if f is None else f

    def getJ(self, m: FloatArray, f: Any = None) -> FloatArray | sparse.csr_matrix:
        """Compute the Jacobian of the data by the model.

        Parameters
        ----------
        m : (nP,) array
            The model.
        f : object, optional
            Not needed. It is taken because SimPEG passes it.

        Returns
        -------
        (nD, nP) sparse matrix or array
            It is dense if all soundings of a SimPEG survey share one ground, as SimPEG's own is.
        """
        jacobian = self._jacobian(m)
        is_one_ground = np.size(self.sigma) == np.size(self.thicknesses) + 1
        is_stock = is_one_ground and isinstance(self.survey, frequency_domain.Survey)
        return jacobian.toarray() if is_stock else jacobian

    def Jvec(self, m: FloatArray, v: FloatArray, f: Any = None) -> FloatArray:
        """The Jacobian times a model vector."""
        return self._jacobian(m) @ v

    def Jtvec(self, m: FloatArray, v: FloatArray, f: Any = None) -> FloatArray:
        """The Jacobian's transpose times a data vector."""
        return self._jacobian(m).T @ v

    def getJtJdiag(self, m: FloatArray, W: Any = None, f: Any = None) -> FloatArray:
        """Compute the diagonal of ``J' W' W J``, for sensitivity weights and preconditioners.

        Parameters
        ----------
        m : (nP,) array
            The model.
        W : sparse matrix, optional
            A diagonal matrix of data weights. By default the identity.
        f : object, optional
            Not needed. It is taken because SimPEG passes it.

        Returns
        -------
        (nP,) array
            Each parameter's sum of squared, weighted sensitivities.
        """
        weights = np.ones(self.survey.nD) if W is None else W.diagonal() ** 2
        return self._jacobian(m).power(2).T @ weights

    def _jacobian(self, m: FloatArray) -> sparse.csr_matrix:
        if not self.needs_model:
            raise InputError("derivatives need a model: give the simulation a map")
        ground, stack, last = self._ground(m), self._surveyed()[1], self._linearised
        state = np.concatenate([m, *ground], axis=None)
        if last and (self.fix_Jmatrix or np.array_equal(state, last[0])):
            return last[1]
        slopes = stack.slopes(*ground) / np.hstack(ground)[stack.soundings]
        parts = np.hsplit(slopes, [ground[0].shape[1]])
        jacobian = sparse.csr_matrix((self.survey.nD, len(m)))
        for part, mapping in zip(parts, (self.sigmaMap, self.thicknessesMap), strict=True):
            if mapping is not None:
                chain = derivative(mapping, m)
                jacobian += spread(part, stack.soundings, chain.shape[0]) @ chain
        self._linearised = state, sparse.csr_matrix(jacobian)
        return self._linearised[1]

    def _ground(self, m: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        if m is not None:
            self.model = m
        return layered(len(self._surveyed()[1].locations), self.sigma, self.thicknesses)

    def _surveyed(self) -> tuple[BaseSurvey, Stack | DipoleStack]:
        if self._given is None:
            raise AttributeError("the simulation has no survey yet: set simulation.survey")
        return self._given

    def _own_stack(self) -> Stack:
        if not isinstance(stack := self._surveyed()[1], Stack):
            raise InputError(
                "SimPEG's survey holds no readings: for observed data and sections, give the "
                "simulation a karst_ext.fdem.Survey"
            )
        return stack

    @staticmethod
    def _refuse_unmodelled(name: str, value: Any) -> None:
        if name in _NOT_MODELLED and not np.all(value == _NOT_MODELLED[name]):
            raise InputError(
                f"{argument(name)} is not modelled: leave it out, or use Simulation1DLayered"
            )


def section_to_mesh(
    section: Section, mesh: Any = None, *, surface: float | None = None
) -> tuple[Any, FloatArray]:
    """Put the resistivity of an FDEM section on a discretize mesh.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The inverted soundings. Each cell takes the nearest one.
    mesh : discretize mesh, optional
        In 2D its x is ``section.survey.distance``. Every cell gets a value, air too, so the
        result can start an inversion. By default a 2D tensor mesh is made, with NaN in the air.
    surface : float, optional
        The z of flat ground, in place of the survey's elevations.

    Returns
    -------
    mesh : discretize mesh
        The one given, or the one made.
    resistivity : (n_cells,) array
        In ohm m.
    """
    if mesh is not None:
        return mesh, resistivity_in(section, as_mesh(mesh).centers, surface)
    edges, depths = drawing_grid(section)
    ground = section.survey.elevation if surface is None else np.full(len(section), surface)
    height = np.ptp(ground) + depths[-1]
    n_rows = min(round(height / depths[1]), 1000)
    origin = edges[0], ground.max() - height
    mesh = TensorMesh([np.diff(edges), np.full(n_rows, height / n_rows)], origin=origin)
    x, z = mesh.cell_centers.T
    air = z > Surface(np.column_stack([section.survey.distance, ground])).at(x)
    return mesh, np.where(air, np.nan, resistivity_in(section, mesh.cell_centers, surface))
