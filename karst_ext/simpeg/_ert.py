"""The resistivity solver as a SimPEG simulation."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from simpeg import maps, props
from simpeg.electromagnetics.static import resistivity as dc
from simpeg.simulation import BaseSimulation
from simpeg.survey import BaseSurvey

from .. import _checks
from .._checks import Array, BoolArray, FloatArray, IntArray
from .._errors import InputError, argument, keyword
from ..ert import Solver, usual_order
from ..meshes import active_indices, as_mesh
from ._conversion import (
    SpectralSurvey,
    chargeability_rows,
    checked_survey,
    data_per_ohm,
    electrode_places,
    from_survey,
)
from ._ert_fields import ERTFields, SolvedReadings
from ._maps import derivative
from ._spectra import SpectrumMap

#: SimPEG scripts fill the air with 1e8 ohm m, or with 1e7 that rounding may have lowered.
_AIR = 9.9e6
#: Keywords of ``BaseSimulation``.
_BASE_KEYWORDS = ("counter", "model", "sensitivity_path", "verbose")


class ERTSimulation(BaseSimulation):
    """Real or complex resistivity, in place of ``Simulation2DNodal`` or ``Simulation3DNodal``.

    With ``eta`` or ``etaMap`` it replaces the class of that name in ``induced_polarization``. Its
    data are then linear in chargeability, over a fixed ``sigma`` or ``rho``.

    Parameters
    ----------
    mesh : discretize mesh
        In 2D or 3D. It needs padding, but no refinement around the electrodes.
    survey : SimPEG DC or IP survey, or SpectralSurvey, optional
        It may be set later, and its electrodes may be moved at any time.
    frequencies : float or sequence of float, optional
        In Hz, for complex resistivity on a DC survey: ``.survey`` then becomes a
        `SpectralSurvey`, whose data are amplitudes and phases.
    sigma, sigmaMap, rho, rhoMap : array or simpeg.maps.IdentityMap, optional
        One of these, in S/m or ohm m, as in SimPEG. Values are for all cells or for the active
        ones; with several frequencies, one frequency after another, as `SpectrumMap` gives them.
    eta, etaMap : array or simpeg.maps.IdentityMap, optional
        The chargeability in V/V, for all cells or for the active ones.
    active_cells : array of bool or int, optional
        The cells that are ground. By default, if some at the top have 1e7 ohm m or more, all
        such cells are air.
    surface : float or array, optional
        As for `karst_ext.ert.Scheme`; needed only for boreholes that reach above z = 0.
    fix_Jmatrix : bool, default False
        Keep the first Jacobian for all later models.
    solver, solver_opts, nky, do_trap : type, dict, int, bool, optional
        As in SimPEG. They serve `fields_to_space`, and the first two SimPEG's preconditioner.
        Data come from our own solver, which chooses its wavenumbers.
    storeJ, miniaturize : bool, default True
        They change no result in SimPEG, and here both always apply.
    bc_type, surface_faces : str, None, optional
        Only SimPEG's defaults are taken: mixed conditions at the sides and the bottom.
    **options : dict
        Those of ``BaseSimulation``, and those of `karst_ext.ert.Solver`, such as ``refinement``.
        In 3D, ``order`` is 1 by default.

    References
    ----------
    Long et al. (2022), doi:10.11720/wtyht.2022.1377.
    """

    sigma, sigmaMap, sigmaDeriv = props.Invertible("Electrical conductivity (S/m)")
    rho, rhoMap, rhoDeriv = props.Invertible("Electrical resistivity (Ohm m)")
    props.Reciprocal(sigma, rho)
    sigma.dtype = rho.dtype = (float, complex)
    eta, etaMap, etaDeriv = props.Invertible("Chargeability (V/V)", optional=True)

    def __init__(
        self,
        mesh: Any,
        survey: BaseSurvey | None = None,
        *,
        frequencies: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        sigmaMap: maps.IdentityMap | None = None,
        rho: ArrayLike | None = None,
        rhoMap: maps.IdentityMap | None = None,
        eta: ArrayLike | None = None,
        etaMap: maps.IdentityMap | None = None,
        active_cells: ArrayLike | None = None,
        surface: ArrayLike | None = None,
        fix_Jmatrix: bool = False,
        solver: type | None = None,
        solver_opts: dict[str, Any] | None = None,
        nky: int = 11,
        do_trap: bool = False,
        storeJ: bool = True,
        miniaturize: bool = True,
        bc_type: str = "Robin",
        surface_faces: None = None,
        **options: Any,
    ) -> None:
        if not hasattr(mesh, "cell_centers"):
            raise InputError(f"mesh must be a discretize mesh, not {type(mesh).__name__}")
        if bc_type.lower() not in ("robin", "mixed") or surface_faces is not None:
            raise InputError(
                f"the ground's sides and bottom are always open: leave out {argument('bc_type')} "
                f"and {argument('surface_faces')}, or use SimPEG's own simulation"
            )
        base = {name: options.pop(name) for name in _BASE_KEYWORDS if name in options}
        inspect.signature(Solver).bind(None, **options)  # Refuses a misspelt keyword at once.
        self._mesh, self._surface, self._frequencies = mesh, surface, frequencies
        self._active = None if active_cells is None else active_indices(active_cells, mesh.n_cells)
        self._options: dict[str, Any] = {"order": usual_order(mesh.dim)} | options
        self.solver, self.solver_opts = solver, solver_opts or {}
        self.nky, self.do_trap, self.fix_Jmatrix = nky, do_trap, fix_Jmatrix
        self.storeJ, self.miniaturize = storeJ, miniaturize
        given = (None if one is None else np.asarray(one) for one in (sigma, rho, eta))
        self.sigma, self.rho, self.eta = given
        self.sigmaMap, self.rhoMap, self.etaMap = sigmaMap, rhoMap, etaMap
        super().__init__(survey, **base)

    @property
    def mesh(self) -> Any:
        """The mesh."""
        return self._mesh

    @property
    def survey(self) -> BaseSurvey:
        """The survey that data belong to."""
        if self._given_survey is None:
            raise AttributeError("the simulation has no survey yet: set simulation.survey")
        return self._given_survey

    @survey.setter
    def survey(self, survey: BaseSurvey | None) -> None:
        if survey is not None:
            checked_survey(survey)
            if self._frequencies is not None and not isinstance(survey, SpectralSurvey):
                survey = SpectralSurvey(survey, self._frequencies)
        self._given_survey, self._memory = survey, _Memory()

    def fields(self, m: FloatArray | None = None) -> ERTFields:
        """Solve at every frequency. Pass the result as ``f`` to save solving again."""
        if m is not None:
            self.model = m
        values, is_spectral = np.ravel(self.rho), isinstance(self.survey, SpectralSurvey)
        n_frequencies = self._checked_frequencies(values)
        slopes = None if self.rhoMap is None else derivative(self.rhoMap, self.model)
        cells = self._ground(values, slopes)
        entries = self._entries("resistivity", values, cells, n_frequencies)
        readings = self._readings(cells, values[entries])
        resistivity = np.full(self._mesh.n_cells, 1e8, values.dtype)
        resistivity[cells] = values[entries[0]]
        if self._is_chargeable:
            data, chains = self._chargeabilities(readings[0], cells)
        else:
            data = np.ravel([(one.amplitude, one.phase)[: 1 + is_spectral] for one in readings])
            chains = []
            if slopes is not None:
                chains = [sparse.diags_array(1 / values[row]) @ slopes[row] for row in entries]
        return ERTFields(data, resistivity, readings, chains, is_spectral)

    def fields_to_space(self, f: ERTFields) -> Any:
        """Compute direct-current fields throughout the mesh, such as ``[source, "phi"]``.

        Our solver finds potentials at electrodes only, so these come from SimPEG's
        nodal simulation, on the same mesh and model and with its accuracy.

        Parameters
        ----------
        f : object
            What ``fields`` gave, for real resistivity.

        Returns
        -------
        simpeg.electromagnetics.static.resistivity.Fields3DNodal
            With potentials in V at the mesh's nodes.
        """
        if f.has_phases:
            raise InputError("SimPEG has no fields for complex resistivity: only data are given")
        own = {"survey": self.survey, "solver": self.solver, "solver_opts": dict(self.solver_opts)}
        if self._mesh.dim == 3:
            return dc.Simulation3DNodal(self._mesh, rho=f.resistivity, **own).fields()
        own |= {"nky": self.nky, "do_trap": self.do_trap}
        stock = dc.Simulation2DNodal(self._mesh, rho=f.resistivity, **own)
        return stock.fields_to_space(stock.fields())

    def dpred(self, m: FloatArray | None = None, f: ERTFields | None = None) -> FloatArray:
        """Predicted data, in the order of the survey."""
        return (f or self.fields(m)).data.copy()

    def Jvec(self, m: FloatArray, v: FloatArray, f: ERTFields | None = None) -> FloatArray:
        """The Jacobian times a model vector."""
        return self._linearised(m, f).times(v)

    def Jtvec(self, m: FloatArray, v: FloatArray, f: ERTFields | None = None) -> FloatArray:
        """The Jacobian's transpose times a data vector."""
        return self._linearised(m, f).transposed_times(v)

    def getJ(self, m: FloatArray, f: ERTFields | None = None) -> FloatArray:
        """Compute the Jacobian of the data by the model.

        Parameters
        ----------
        m : (nP,) array
            The model.
        f : object, optional
            What ``fields`` gave for this model, which saves solving again.

        Returns
        -------
        (nD, nP) array
            The dense matrix.
        """
        return np.vstack(list(self._linearised(m, f).blocks()))

    def getJtJdiag(self, m: FloatArray, W: Any = None, f: ERTFields | None = None) -> FloatArray:
        """Compute the diagonal of ``J' W' W J``, for sensitivity weights and preconditioners.

        Parameters
        ----------
        m : (nP,) array
            The model.
        W : sparse matrix, optional
            A diagonal matrix of data weights. By default the identity.
        f : object, optional
            What ``fields`` gave for this model, which saves solving again.

        Returns
        -------
        (nP,) array
            Each parameter's sum of squared, weighted sensitivities.
        """
        fields = self._linearised(m, f)
        weights = np.ones(self.survey.nD) if W is None else W.diagonal() ** 2
        pairs = zip(np.split(weights, len(fields.readings)), fields.blocks(), strict=True)
        return np.sum([part @ block**2 for part, block in pairs], axis=0)

    def __getstate__(self) -> dict[str, Any]:
        """Copies leave the factorisations behind, and share nothing that changes."""
        return vars(self) | {"_memory": _Memory()}

    @property
    def _is_chargeable(self) -> bool:
        return self.etaMap is not None or self.eta is not None

    def _linearised(self, m: FloatArray, f: ERTFields | None) -> ERTFields:
        if not self.fix_Jmatrix:
            return f or self.fields(m)
        self._memory.frozen = self._memory.frozen or f or self.fields(m)
        return self._memory.frozen

    def _readings(self, cells: IntArray, models: Array) -> list[SolvedReadings]:
        """Solve for the survey as it now is, reusing whatever has not changed."""
        survey, memory = checked_survey(self.survey), self._memory
        geometry = electrode_places(survey), cells
        if memory.solver is None or not all(map(np.array_equal, geometry, memory.geometry)):
            scheme = from_survey(survey, surface=self._surface)
            memory.solver = Solver(scheme, self._mesh, active_cells=cells, **self._options)
            memory.geometry, memory.inputs, memory.frozen = geometry, (), None
        scale, relative = data_per_ohm(survey, memory.solver.scheme), chargeability_rows(survey)
        if not np.isfinite(scale).all():
            raise InputError(
                f"reading {np.isinf(scale).argmax()} is zero over uniform ground, so it has "
                "no apparent resistivity: use data_type='volt', or drop it"
            )
        if relative.any() and not self._is_chargeable:
            raise InputError(
                f"the survey holds apparent chargeabilities: give {keyword('eta')} or "
                f"{keyword('etaMap')}, with a fixed sigma or rho"
            )
        inputs = models, scale, relative
        if not (memory.inputs and all(map(np.array_equal, inputs, memory.inputs))):
            solutions = map(memory.solver.solve, models)
            memory.readings = [SolvedReadings(solution, scale, relative) for solution in solutions]
            memory.inputs = inputs
        return memory.readings

    def _chargeabilities(
        self, readings: SolvedReadings, cells: IntArray
    ) -> tuple[FloatArray, list[sparse.csr_array]]:
        """The data of an IP survey, and the derivative of chargeability by the model."""
        if self.rhoMap is not None or isinstance(self.survey, SpectralSurvey):
            raise InputError(
                f"chargeability needs a fixed, real {keyword('sigma')} or {keyword('rho')}: leave "
                "out their map and any frequencies, or use a SpectrumMap without eta"
            )
        values = np.ravel(self.eta)
        entries = self._entries("chargeability", values, cells, 1)[0]
        data = readings.jacobian @ _checks.finite("eta", values[entries])
        if self.etaMap is None:
            return data, []
        return data, [derivative(self.etaMap, self.model)[entries]]

    def _ground(self, resistivity: Array, slopes: sparse.csr_array | None) -> IntArray:
        """The cells that are not air."""
        if self._active is not None:
            return self._active
        n_cells, memory = self._mesh.n_cells, self._memory
        if resistivity.size % n_cells:
            return np.arange(n_cells)
        air = ~(np.abs(resistivity[:n_cells]) < _AIR)
        if air.any() and slopes is not None and memory.geometry:
            # Ground that a wild trial step has made resistive is still ground.
            sought = np.flatnonzero(abs(slopes[:n_cells]).sum(axis=1))
            air[np.intersect1d(sought, memory.geometry[1])] = False
        return np.flatnonzero(~air) if self._reaches_top(air) else np.arange(n_cells)

    def _reaches_top(self, cells: BoolArray) -> bool:
        if cells.all() or not cells.any():
            return False
        tops = as_mesh(self._mesh).bounds[1, :, -1]
        return bool(tops[cells].max() == tops.max())

    def _entries(self, name: str, values: Array, cells: IntArray, n_frequencies: int) -> IntArray:
        """(n_frequencies, n_active) places of the ground's values among ``values``."""
        for size, places in ((len(cells), np.arange(len(cells))), (self._mesh.n_cells, cells)):
            if values.size in (1, size, n_frequencies * size):
                return (size * np.arange(n_frequencies)[:, None] + places) % values.size
        raise InputError(
            f"the {name} must have {len(cells)} values, one for each cell of ground, at each "
            f"of {n_frequencies} frequencies, not {values.size} in all"
        )

    def _checked_frequencies(self, values: Array) -> int:
        if not isinstance(self.survey, SpectralSurvey):
            if np.iscomplexobj(values):
                raise InputError("the resistivity is complex: give the simulation its frequencies")
            return 1
        frequencies = self.survey.frequencies
        if isinstance(self.sigmaMap, SpectrumMap):
            if not np.array_equal(self.sigmaMap.frequencies, frequencies):
                raise InputError(f"the map's frequencies must be the survey's, {frequencies}")
        elif isinstance(self.rhoMap, SpectrumMap):
            raise InputError("a SpectrumMap gives conductivity: pass it as sigmaMap")
        return len(frequencies)


class _Memory:
    """The last solver and readings, each with what it was made from."""

    def __init__(self) -> None:
        self.solver: Solver | None = None
        self.geometry: tuple[Array, ...] = ()
        self.readings: list[SolvedReadings] = []
        self.inputs: tuple[Array, ...] = ()
        #: The fields whose Jacobian ``fix_Jmatrix`` keeps.
        self.frozen: ERTFields | None = None
