"""Maps from an inversion's model to a random medium."""

from typing import Any

import discretize
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from simpeg import maps, regularization

from .. import _checks
from .._checks import Seed
from ..geology import Ground
from ..media import RandomMedium

#: What turns the logarithm of resistivity into that of each quantity.
SIGNS = {"resistivity": 1, "conductivity": -1}


class FrozenMediumMap(maps.LinearMap):
    """From a smooth background, or from the units' values, to one fixed realisation.

    Its input and output are natural logarithms, so it goes after ``ExpMap`` and
    ``InjectActiveCells`` in a product of maps.

    Parameters
    ----------
    mesh : discretize mesh
        The mesh of the simulation.
    ground : RandomMedium or Ground
        For a medium, the model is its local mean in each active cell. For a `Ground`, it is the
        mean of the background and of each unit.
    seed : int or numpy.random.Generator
        Chooses the realisation.
    active_cells : array of bool or int, optional
        The cells that are ground, as a mask or as indices. All by default.
    quantity : {"resistivity", "conductivity"}, default "resistivity"
        That of the model and of the output: the first for ``rhoMap``, the second for ``sigmaMap``.

    Attributes
    ----------
    start_model : (nP,) array
        The model that gives the ground's own realisation.
    """

    def __init__(
        self,
        mesh: Any,
        ground: RandomMedium | Ground,
        seed: Seed,
        *,
        active_cells: ArrayLike | None = None,
        quantity: str = "resistivity",
    ) -> None:
        sign = SIGNS[_checks.choice("quantity", quantity, SIGNS)]
        _checks.instance("ground", ground, Ground, RandomMedium)
        if isinstance(ground, Ground):
            offset, factor, start = ground.on(mesh, active_cells=active_cells).log_factor(seed)
        else:
            offset = np.log(ground.sample(mesh, seed, active_cells=active_cells) / ground.mean)
            factor, start = sparse.identity(len(offset)), np.full(len(offset), np.log(ground.mean))
        super().__init__(sparse.csr_matrix(factor), sign * offset)
        self.start_model = sign * start


class CorrelatedMap(maps.LinearMap):
    """From uncorrelated parameters to the natural logarithm of a random medium.

    With `regularization` and ``beta = 1``, a stock inversion has the medium as its prior.

    Parameters
    ----------
    mesh : discretize mesh
        The mesh of the simulation.
    medium : RandomMedium
        If it is conditioned, every model passes through its measurements.
    active_cells : array of bool or int, optional
        The cells that are ground, as a mask or as indices. All by default.
    quantity : {"resistivity", "conductivity"}, default "resistivity"
        That of the output: the first for ``rhoMap``, the second for ``sigmaMap``.

    Attributes
    ----------
    start_model : (nP,) array
        Zeros, which give the medium's median.
    """

    def __init__(
        self,
        mesh: Any,
        medium: RandomMedium,
        *,
        active_cells: ArrayLike | None = None,
        quantity: str = "resistivity",
    ) -> None:
        sign = SIGNS[_checks.choice("quantity", quantity, SIGNS)]
        _checks.instance("medium", medium, RandomMedium)
        offset, factor = medium.log_factor(mesh, active_cells=active_cells)
        super().__init__(sign * factor, sign * offset)
        self.start_model = np.zeros(self.nP)

    def regularization(self) -> regularization.Smallness:
        """Build the prior of the parameters.

        Returns
        -------
        simpeg.regularization.Smallness
            The sum of their squares, without the cell volumes that SimPEG weights by.
        """
        return sum_of_squares(self.nP)


def sum_of_squares(n_parameters: int) -> regularization.Smallness:
    """The prior of standard normal parameters."""
    unit_cells = discretize.TensorMesh([np.ones(n_parameters)])
    return regularization.Smallness(unit_cells, reference_model=np.zeros(n_parameters))
