"""The layered ground from which a 3D model's roughness is measured.

Smoothing charges for a layer by its area. Left alone, it draws soil or a crust only under the lines
that see it, as stripes. So the model is taken to be layers that follow the ground, which cost no
more than a few of its columns, plus smooth departures from them.
"""

import numpy as np
from scipy import sparse

from .._checks import FloatArray
from .._numerics.normal_equations import DataSpaceEquations

#: Layers cost as much as this many columns of cells. Under 60 electrodes, a dyke came out 40%
#: worse than without layers at 2, and 8% worse at 10 or 40. Fewer leave fainter stripes.
_COLUMNS = 10.0
#: In a large survey they cost this share of its columns. Cheaper ones fit what is systematic in the
#: errors of thousands of readings, by swinging tenfold from layer to layer.
_SHARE = 0.05


class Layering:
    """Layered models on a grid of ``shape``, and their penalty beside a ``smoothing`` matrix.

    ``weights`` are factors for the squares of the jumps between layers.
    """

    def __init__(
        self, shape: tuple[int, ...], smoothing: sparse.csr_array, weights: FloatArray | float
    ) -> None:
        count = shape[-1]
        # Each row raises all the layers above one level.
        self._rises = np.triu(np.ones((count - 1, count)), 1).repeat(np.prod(shape[:-1]), axis=1)
        self._strains = self._rises @ smoothing
        self._costs = max(_COLUMNS, _SHARE * np.prod(shape[:-1])) * weights * np.eye(count - 1)
        self._stiffness = self._strains @ self._rises.T + self._costs

    def nearest(self, model: FloatArray) -> tuple[FloatArray, float]:
        """The layers from which a model departs at the least penalty, and their own penalty."""
        jumps = np.linalg.solve(self._stiffness, self._strains @ model)
        return jumps @ self._rises, float(jumps @ self._costs @ jumps)

    def best(
        self, model: FloatArray, anchor: FloatArray, equations: DataSpaceEquations
    ) -> FloatArray:
        """The layers to put for ``anchor``, so that the equations' step reaches the least minimum.

        With the model eliminated, that minimum is quadratic in the jumps between the layers.
        """
        if not len(self._rises):
            return anchor
        scale, signal = equations.scale, equations.signal
        follows = np.array([equations.spread(scale * strain) for strain in self._strains])
        readings = np.array([signal.to_data(one) for one in follows])
        loads = np.array([equations.data_solve(one) for one in readings]) / scale
        jumps = np.diff(anchor.reshape(len(self._rises) + 1, -1)[:, 0])
        preferred = model - equations.spread(equations.gradient)
        hessian = loads @ readings.T + self._stiffness - self._strains @ follows.T
        pull = loads @ equations.unexplained + self._strains @ preferred - self._stiffness @ jumps
        return (jumps + np.linalg.solve(hessian, pull)) @ self._rises
