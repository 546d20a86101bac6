"""The resistivity solver as a pyGIMLi forward operator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, FloatArray
from .._errors import InputError
from ..ert import Scheme, Solution, Solver, usual_order
from ..meshes import Mesh, as_mesh
from ._conversion import factors_of, refuse_closed_body, scheme_of
from ._core import pg
from ._matrices import refill
from ._regions import Regions
from ._threads import CountsThreads


class ERTOperator(CountsThreads, pg.physics.ert.ertModelling.ERTModellingBase):
    """A 2.5D or 3D forward operator to use in place of ``pygimli.physics.ert.ERTModelling``.

    ``ERTManager(data, fop=ERTOperator())`` and ``pg.Inversion(fop=...)`` then work as before.
    The response is the resistance times the container's ``k``, with its sign. The mesh needs no
    refinement, and electrodes need not be on its nodes.

    Parameters
    ----------
    sr, verbose : bool, optional
        As for ``ERTModelling``. The solver always deals with the singularity, so ``sr`` is idle.
    complex : bool, default False
        Whether models and responses are complex: all real parts, then all imaginary parts, which
        are negative over polarisable ground.
    surface : float or array, optional
        As for `karst_ext.ert.Scheme`; needed only for boreholes that reach above z = 0.
    **options : dict
        Passed to `karst_ext.ert.Solver`, such as ``refinement``. In 3D, ``order`` is 1 by default.

    References
    ----------
    Long et al. (2022), doi:10.11720/wtyht.2022.1377.
    """

    def __init__(
        self,
        sr: bool = True,
        verbose: bool = False,
        *,
        complex: bool = False,
        surface: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        self._complex, self._surface, self._options = complex, surface, options
        self._cells: Mesh | None = None
        self._solver: Solver | None = None
        self._geometry: tuple[Array, ...] = ()
        self._solved: tuple[Solver, Array, Solution] | None = None
        self._regions: Regions | None = None
        super().__init__(verbose=verbose)
        # pyGIMLi keeps raw pointers to these, so they must outlive the calls that hand them over.
        self._matrix = pg.Matrix()
        self._constraint_parts: list[Any] = []
        self._halved: dict[tuple[str, int], tuple[Any, ...]] = {}
        self._log = pg.trans.TransLog()
        self.setJacobian(self._matrix)

    def complex(self) -> bool:
        """Say whether models and responses are complex.

        Returns
        -------
        bool
            True if they hold real parts and then imaginary parts.
        """
        return self._complex

    def setComplex(self, complex: bool) -> None:
        """Switch between real and complex models.

        Parameters
        ----------
        complex : bool
            Whether models and responses are to be complex.
        """
        self._complex, self._regionsNeedUpdate = bool(complex), True
        self._new_constraints()

    @property
    def parameterCount(self) -> int:
        """The length of a model vector."""
        return self.regionManager().parameterCount() * (1 + self._complex)

    @property
    def dataTrans(self) -> Any:
        """For an inversion's ``dataTrans``: logarithmic, but linear in imaginary parts."""
        if not self._complex:
            return self._log
        return self._halves("data", self._log, pg.trans.TransLin(), self.data.size())

    @property
    def modelTrans(self) -> Any:
        """The regions' transforms, then for a complex model the log of minus its imaginary part.

        A ``TransCumulative`` that is set here is taken to cover both halves.
        """
        if not self._complex:
            return super().modelTrans
        # Or else the compiled inversion would take the regions' transforms, which cover one half.
        self.regionManager().setLocalTransFlag(False)
        if isinstance(self._modelTrans, pg.trans.TransCumulative):
            return self._modelTrans
        real, negative = self.regionManager().transModel(), pg.trans.TransLogLU(-1e9, 1e-9)
        return self._halves("model", real, negative, self.parameterCount // 2)

    @modelTrans.setter
    def modelTrans(self, transform: Any) -> None:
        pg.Modelling.modelTrans.fset(self, transform)

    def response(self, model: ArrayLike) -> pg.Vector:
        """Apparent resistivities in ohm m, for one resistivity per parameter or per cell."""
        with self._threads():
            values = self._solve(model)[0].resistance * self._factors()
        return pg.Vector(np.r_[values.real, values.imag] if self._complex else values)

    def createJacobian(self, model: ArrayLike) -> None:
        """Store the derivatives of `response`, for ``jacobian()``."""
        with self._threads():
            solution, parameters, regions = self._solve(model)
            matrix = solution.jacobian(regions.groups) @ regions.log_derivative(parameters)
        matrix *= self._factors()[:, None]
        if self._complex:
            matrix = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
        refill(self._matrix, matrix)

    def calcGeometricFactor(self, data: pg.DataContainerERT) -> pg.Vector:
        """Compute the factors that give a container's readings 1 ohm m over uniform ground.

        On level ground they are those of a half-space; otherwise they follow the mesh.

        Parameters
        ----------
        data : pygimli.DataContainerERT
            The electrodes and readings.

        Returns
        -------
        pygimli.Vector
            A geometric factor for each reading, in m, with its sign.
        """
        self.ensureContent()
        if self._cells is None:
            raise InputError("the operator needs a mesh: call setMesh")
        scheme = scheme_of(data, self._cells.dim, self._surface)
        return pg.Vector(1 / solver_on(self._cells, scheme, self._options).resistance(1.0))

    def createStartModel(self, dataVals: ArrayLike) -> pg.Vector:
        """Uniform ground at the median of the data."""
        if not self._complex:
            return super().createStartModel(dataVals)
        real, imaginary = np.median(np.reshape(dataVals, (2, -1)), axis=1)
        return pg.Vector(np.repeat([real, min(imaginary, -1e-4 * real)], self.parameterCount // 2))

    def createConstraints(self) -> Any:
        """The regions' constraints, applied alike to both halves of a complex model."""
        if not self._complex:
            return super().createConstraints()
        roughness = self._new_constraints()
        first = second = super().createConstraints()
        if roughness.rows():
            # The inversion applies the regions' weights, such as zWeight, to the first half only.
            weights = pg.Vector(self.regionManager().constraintWeights())
            second = pg.matrix.MultLeftMatrix(roughness, weights)
        both = pg.matrix.BlockMatrix()
        both.addMatrix(first, 0, 0)
        both.addMatrix(second, first.rows(), first.cols())
        both.recalcMatrixSize()
        self._constraint_parts += [first, second, both]
        self.setConstraints(both)
        return both

    def createRefinedFwdMesh(self, mesh: pg.Mesh) -> pg.Mesh:
        """The mesh as it is: the solver refines it where it must."""
        return mesh

    def setMeshPost(self, mesh: pg.Mesh) -> None:
        """Take note of a new mesh, and keep the solver if only its markers changed."""
        cells, old = as_mesh(mesh), self._cells
        if cells.dim == 1:
            raise InputError("ERTOperator needs a 2D or 3D mesh, not a 1D one")
        if old is None or not _equal((cells.nodes, cells.cells), (old.nodes, old.cells)):
            self._cells, self._solver = cells, None

    def _new_constraints(self) -> pg.SparseMapMatrix:
        """Install an empty matrix for pyGIMLi to fill, in place of a complex model's two blocks."""
        empty = pg.SparseMapMatrix()
        self.setConstraints(empty)
        self._constraint_parts = [empty]
        return empty

    def _halves(self, name: str, first: Any, second: Any, length: int) -> Any:
        """A transform with two halves. The first that is made for a name and a length is kept."""
        if (name, length) not in self._halved:
            both = pg.trans.TransCumulative()
            both.add(first, length)
            both.add(second, length)
            self._halved[name, length] = both, first, second
        return self._halved[name, length][0]

    def _current_solver(self) -> Solver:
        """The solver for the mesh and the container, which its owner may have edited in place."""
        self.ensureContent()
        if self._cells is None or self.data is None:
            raise InputError("the operator needs data and a mesh: call setData and setMesh")
        geometry = (np.array(self.data.sensors()), *(np.array(self.data[t]) for t in "abmn"))
        if self._solver is None or not _equal(geometry, self._geometry):
            refuse_closed_body(self.mesh(), self._cells, self.data)
            scheme = scheme_of(self.data, self._cells.dim, self._surface)
            self._solver, self._geometry = solver_on(self._cells, scheme, self._options), geometry
        return self._solver

    def _factors(self) -> FloatArray:
        return factors_of(self.data, self._current_solver().scheme)

    def _solve(self, model: ArrayLike) -> tuple[Solution, Array, Regions]:
        """The solution, the model's real or complex parameters, and how they fill the cells."""
        solver = self._current_solver()
        parameters = _checks.finite("model", model)
        if self._complex:
            if len(parameters) % 2:
                raise InputError(
                    "a complex model must hold real parts, then as many imaginary parts"
                )
            parameters = pg.utils.toComplex(parameters)
        _checks.positive("model", parameters, allow_complex=True)
        regions = self._regions = Regions.of(self, solver.mesh, len(parameters), self._regions)
        resistivity = regions.resistivity(self, parameters)
        last = self._solved
        if not (last and last[0] is solver and np.array_equal(last[1], resistivity)):
            last = self._solved = solver, resistivity, solver.solve(resistivity)
        return last[2], parameters, regions


def solver_on(cells: Mesh, scheme: Scheme, options: dict[str, Any]) -> Solver:
    """The solver with the user's options, and otherwise those that suit the mesh."""
    return Solver(scheme, cells, **{"order": usual_order(cells.dim), **options})


def _equal(these: tuple[Array, ...], those: tuple[Array, ...]) -> bool:
    return len(these) == len(those) and all(map(np.array_equal, these, those))
