"""Soil, rock and bodies as the parameters of any pyGIMLi operator on a mesh."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import FloatArray
from ..geology import Ellipse, Shape, Slab
from ..interpretation import KarstGuess, KarstParameters
from ..media import RandomMedium
from ..meshes import Mesh
from ._mapped import MappedOperator


class KarstOperator(MappedOperator):
    """An operator over standard normal parameters of soil over rock, with bodies in the rock.

    It is the model of `karst_ext.interpretation.interpret`. With ``lam=1``, ``pg.Inversion`` fits
    the rockhead, both media and the bodies. `resistivity` turns the result into cell values.

    Parameters
    ----------
    operator : pygimli.frameworks.MeshModelling
        Such as ``ERTModelling``, on a 2D mesh. Its model must be real. Its data, mesh and regions
        may be set later, as a manager does.
    rockhead : RandomMedium
        Of the depth to rock in m, with one correlation length.
    soil, rock : RandomMedium
        In ohm m. The means of all three are taken to be known to a factor of two.
    bodies : sequence of (Ellipse or Slab, float)
        A first guess at each cave or fracture zone, and its resistivity in ohm m.
    """

    def __init__(
        self,
        operator: Any,
        rockhead: RandomMedium,
        soil: RandomMedium,
        rock: RandomMedium,
        bodies: Sequence[tuple[Ellipse | Slab, float]] = (),
    ) -> None:
        self._guess = KarstGuess(rockhead, soil, rock, bodies)
        super().__init__(operator)

    def depth_to_rock(self, model: ArrayLike, x: ArrayLike) -> FloatArray:
        """Give the depth to rock that a model stands for.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.
        x : array
            Positions along the mesh's x, in m.

        Returns
        -------
        array
            In m below the ground.
        """
        parameters = self._checked(model)
        return self._ground.depth_to_rock(parameters, x)

    def bodies(self, model: ArrayLike) -> list[tuple[Shape, float]]:
        """Give the bodies that a model stands for.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        list of (Polygon, float)
            Each outline, and its resistivity in ohm m.
        """
        parameters = self._checked(model)
        return self._ground.bodies(parameters)

    def _lay_out(self, cells: Mesh) -> FloatArray:
        self._ground = KarstParameters(cells, self._guess)
        return np.zeros(len(self._ground))

    def _log_values(self, model: FloatArray) -> FloatArray:
        return self._ground.log_resistivity(model)

    def _log_derivative(self, model: FloatArray) -> FloatArray:
        return self._ground.derivative(model)
