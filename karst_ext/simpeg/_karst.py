"""A map from the parameters of soil, rock and bodies to the values of cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from simpeg import maps, regularization

from .. import _checks
from .._checks import FloatArray
from ..geology import Ellipse, Shape, Slab
from ..interpretation import KarstGuess, KarstParameters
from ..media import RandomMedium
from ..meshes import as_mesh
from ._media import SIGNS, sum_of_squares


class KarstMap(maps.IdentityMap):
    """From standard normal parameters to ln resistivity of soil over rock, with bodies in the rock.

    It is the model of `karst_ext.interpretation.interpret`. With `regularization` and
    ``beta = 1``, a stock inversion fits the rockhead, both media and the bodies.

    Parameters
    ----------
    mesh : discretize mesh
        In 2D. The ground is the top of its active cells.
    rockhead : RandomMedium
        Of the depth to rock in m, with one correlation length.
    soil, rock : RandomMedium
        In ohm m. The means of all three are taken to be known to a factor of two.
    bodies : sequence of (Ellipse or Slab, float), optional
        A first guess at each cave or fracture zone, and its resistivity in ohm m.
    active_cells : array of bool or int, optional
        The cells that are ground, as a mask or as indices. All by default.
    quantity : {"resistivity", "conductivity"}, default "resistivity"
        That of the output: the first for ``rhoMap``, the second for ``sigmaMap``.

    Attributes
    ----------
    start_model : (nP,) array
        Zeros, which give the guesses.
    """

    def __init__(
        self,
        mesh: Any,
        rockhead: RandomMedium,
        soil: RandomMedium,
        rock: RandomMedium,
        bodies: Sequence[tuple[Ellipse | Slab, float]] = (),
        *,
        active_cells: ArrayLike | None = None,
        quantity: str = "resistivity",
    ) -> None:
        self._sign = SIGNS[_checks.choice("quantity", quantity, SIGNS)]
        cells = as_mesh(mesh, active_cells)
        self._ground = KarstParameters(cells, KarstGuess(rockhead, soil, rock, bodies))
        self._n_cells, self.start_model = cells.n_cells, np.zeros(len(self._ground))
        super().__init__(nP=len(self._ground))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of active cells and of parameters."""
        return self._n_cells, len(self._ground)

    @property
    def is_linear(self) -> bool:
        """False."""
        return False

    def deriv(self, m: FloatArray, v: FloatArray | None = None) -> Any:
        """Differentiate the map at a model.

        Parameters
        ----------
        m : (nP,) array
            The model.
        v : (nP,) array, optional
            A vector to multiply the derivative by.

        Returns
        -------
        scipy.sparse.csr_matrix or array
            ``(n_cells, nP)``, or its product with ``v``.
        """
        matrix = self._sign * self._ground.derivative(m)
        return sparse.csr_matrix(matrix) if v is None else matrix @ v

    def regularization(self) -> regularization.Smallness:
        """Build the prior of the parameters.

        Returns
        -------
        simpeg.regularization.Smallness
            The sum of the squared parameters.
        """
        return sum_of_squares(self.nP)

    def depth_to_rock(self, m: ArrayLike, x: ArrayLike) -> FloatArray:
        """Give the depth to rock that a model stands for.

        Parameters
        ----------
        m : (nP,) array
            The model.
        x : array
            Positions along the mesh's x, in m.

        Returns
        -------
        array
            In m below the ground.
        """
        return self._ground.depth_to_rock(m, x)

    def bodies(self, m: ArrayLike) -> list[tuple[Shape, float]]:
        """Give the bodies that a model stands for.

        Parameters
        ----------
        m : (nP,) array
            The model.

        Returns
        -------
        list of (Polygon, float)
            Each outline, and its resistivity in ohm m.
        """
        return self._ground.bodies(m)

    def _transform(self, m: FloatArray) -> FloatArray:
        return self._sign * self._ground.log_resistivity(m)
