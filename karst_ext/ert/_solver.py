"""The solver for real and complex resistivity, in 2.5D or 3D."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, IntArray
from .._errors import InputError, keyword
from ..geology import Ground
from ..meshes import Grid, Mesh, as_mesh
from ._positions import dimension
from ._scheme import Scheme, apparent, check_scheme
from ._section import SectionEquations
from ._system import check_size
from ._volume.equations import VolumeEquations


class Solver:
    """Finite elements for point electrodes, in 2.5D or in 3D.

    The mesh decides which. Without one, it is 3D if the electrodes cover an area or the ground has
    a 3D shape. In 2.5D the ground does not change across the line.

    Building a solver does all the work that does not depend on the model, so keep it for
    further models, frequencies and iterations.

    Parameters
    ----------
    scheme : Scheme
        Electrodes on or below the surface. In 2.5D they follow one line, though a remote
        electrode at its true place may stand off it.
    mesh : Mesh, discretize mesh or pygimli.Mesh, optional
        A 2D or 3D mesh of the ground, well padded. Cells that are large for their distance from an
        electrode are subdivided internally. By default a mesh is built from the scheme and
        ``ground``.
    ground : karst_ext.geology.Ground, optional
        The contacts, bodies and topography that the built mesh is to follow.
    active_cells : array of bool or int, optional
        The cells of ``mesh`` that are ground; models then have values for these alone.
    refinement : float, default 1
        Elements are this many times smaller than by default.
    order : {1, 2}, default 2
        2 for quadratic potentials, or 1 for the linear ones of Long et al. (2022). On a 3D
        ``mesh`` those cost several times less, and err by about 1%.
    values_on : {"cells", "nodes"}, default "cells"
        Whether models give one value for each of the mesh's ``"cells"``, or one for each of its
        ``"nodes"``, between which conductivity is linear.
    primary : {"mesh", "analytic"}, default "mesh"
        What the secondary potential is measured from. ``"mesh"``: uniform ground as this mesh
        solves it, with each electrode pair's own apparent conductivity; it holds beside
        contrasts. Under topography, quadratic elements solve the total potential instead.
        ``"analytic"``: the half-space formula at the nodes, as in the paper; it needs level
        ground and electrodes on nodes.
    method : {"direct", "bicgstab"}, default "direct"
        ``"direct"``, or the paper's ``"bicgstab"`` with incomplete LU, which is far slower.
        This, ``primary`` and ``values_on`` have only their defaults in 3D.

    References
    ----------
    Long et al. (2022), doi:10.11720/wtyht.2022.1377, for the 2.5D problem.

    Dey and Morrison (1979), doi:10.1190/1.1440975, for the mixed boundary condition.

    Examples
    --------
    >>> from karst_ext.ert import wenner
    >>> solver = Solver(wenner([[x, 0] for x in range(4)]))
    >>> solver.apparent_resistivity(100.0).round(6)
    array([100.])
    """

    _IS_ROUGH = False

    def __init__(
        self,
        scheme: Scheme,
        mesh: Any = None,
        *,
        ground: Ground | None = None,
        active_cells: ArrayLike | None = None,
        refinement: float = 1.0,
        order: Literal[1, 2] = 2,
        values_on: Literal["cells", "nodes"] = "cells",
        primary: Literal["mesh", "analytic"] = "mesh",
        method: Literal["direct", "bicgstab"] = "direct",
    ) -> None:
        check_scheme(scheme)
        if order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {order!r}")
        refinement = _checks.positive_number("refinement", refinement)
        self._values_on = _checks.choice("values_on", values_on, ("cells", "nodes"))
        _checks.choice("method", method, ("direct", "bicgstab"))
        _checks.choice("primary", primary, ("mesh", "analytic"))

        self._scheme = scheme
        if mesh is None:
            dim = dimension(scheme, ground)
        else:
            mesh = mesh if isinstance(mesh, Grid) and mesh.dim == 3 else as_mesh(mesh, active_cells)
            dim = mesh.dim
        if dim == 1:
            raise InputError("the solver needs a 2D or 3D mesh, not a 1D one")
        self._equations: SectionEquations | VolumeEquations
        if dim == 2:
            options = refinement, order, values_on, primary, method
            self._equations = SectionEquations(scheme, mesh, ground, *options, self._IS_ROUGH)
            return
        for name, given, only in (
            ("values_on", values_on, "cells"),
            ("primary", primary, "mesh"),
            ("method", method, "direct"),
        ):
            if given != only:
                raise InputError(f"{keyword(name, given)} is for 2D meshes only: leave it out")
        self._equations = VolumeEquations(scheme, mesh, ground, refinement, order, self._IS_ROUGH)

    @property
    def scheme(self) -> Scheme:
        """The electrodes and readings."""
        return self._scheme

    @property
    def mesh(self) -> Mesh:
        """The mesh that models are given on."""
        return self._equations.mesh

    def solve(self, resistivity: ArrayLike) -> "Solution":
        """Solve for a model, and keep what its Jacobian needs.

        Parameters
        ----------
        resistivity : float or (n_cells,) array
            The model in ohm m, real or complex: one value, or one for each cell (or node).

        Returns
        -------
        Solution
            The readings and their derivatives.
        """
        return Solution(self, self._conductivity(resistivity))

    def resistance(self, resistivity: ArrayLike) -> Array:
        """Compute the transfer resistances over a model, with less memory than `solve` takes.

        Parameters
        ----------
        resistivity : float or (n_cells,) array
            The model in ohm m, real or complex: one value, or one for each cell (or node).

        Returns
        -------
        (n_data,) array
            Voltage over current for each reading, in ohms, with its sign.
        """
        return Solution(self, self._conductivity(resistivity), _keeps_factors=False).resistance

    def apparent_resistivity(self, resistivity: ArrayLike) -> Array:
        """Compute the apparent resistivities over a model.

        Parameters
        ----------
        resistivity : float or (n_cells,) array
            The model in ohm m, real or complex: one value, or one for each cell (or node).

        Returns
        -------
        (n_data,) array
            Resistance times the scheme's geometric factors, in ohm m. It is NaN where those are
            infinite.
        """
        return apparent(self._scheme, self.resistance(resistivity))

    def _conductivity(self, resistivity: ArrayLike) -> Array:
        values = _checks.positive("resistivity", resistivity, allow_complex=True)
        item = f"of the mesh's {self._values_on}"
        return 1 / _checks.one_or_each("resistivity", values, self._equations.n_values, item)


class RoughSolver(Solver):
    """A `Solver` for iterations that an accurate one corrects.

    In 2.5D it has half the wavenumbers, and in 3D larger elements at the electrodes.
    """

    _IS_ROUGH = True


class Solution:
    """One model's readings and their derivatives. `Solver.solve` makes it.

    Parameters
    ----------
    solver : Solver
        The solver whose equations are solved.
    conductivity : (n_cells,) array
        The model in S/m, real or complex.
    """

    def __init__(self, solver: Solver, conductivity: Array, _keeps_factors: bool = True) -> None:
        self._n_data, self._conductivity = len(solver.scheme), conductivity
        self._solved = solver._equations.solve(conductivity, _keeps_factors)

    @cached_property
    def resistance(self) -> Array:
        """Voltage over current for each reading, in ohms, with its sign."""
        return self._solved.resistance()

    def jacobian(self, groups: ArrayLike | None = None, *, single: bool = False) -> Array:
        """Differentiate the resistances by the natural logarithm of each cell's resistivity.

        Parameters
        ----------
        groups : (n_cells,) array of int, optional
            The number of each cell's parameter, or -1 for none. The columns are then those
            parameters'.
        single : bool, default False
            Use single precision, which halves the memory, and in 3D nearly the time too.

        Returns
        -------
        (n_data, n_cells) array
            In ohms. For a complex model they are complex derivatives.
        """
        numbers = _checked_groups(groups, len(self._conductivity))
        dtype = self._conductivity.dtype
        dtype = np.dtype(dtype.char.replace("d", "f").replace("D", "F")) if single else dtype
        check_size("the Jacobian", (int(numbers.max()) + 1) * self._n_data * dtype.itemsize)
        return self._solved.jacobian(numbers, dtype).T


def usual_order(dim: int) -> Literal[1, 2]:
    """The elements for a framework's mesh. In 3D, linear ones already beat the frameworks' own."""
    return 1 if dim == 3 else 2


def _checked_groups(groups: ArrayLike | None, n_values: int) -> IntArray:
    numbers = np.arange(n_values) if groups is None else np.asarray(groups)
    if numbers.shape != (n_values,) or numbers.dtype.kind not in "iu" or numbers.max() < 0:
        raise InputError(
            f"groups must be {n_values} whole numbers, each a parameter's or -1, and not all -1"
        )
    return numbers.astype(np.int64)
