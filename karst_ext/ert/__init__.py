"""Resistivity schemes and data, the standard arrays, and the 2.5D and 3D solvers."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use
from ._arrays import dipole_dipole, pole_dipole, pole_pole, pseudo_locations, schlumberger, wenner
from ._combined import chainage as chainage
from ._combined import combined_profile
from ._data import Data
from ._grid import grid_under as grid_under
from ._merge import SAME_ELECTRODE as SAME_ELECTRODE
from ._merge import is_other_ground as is_other_ground
from ._merge import merge as merge
from ._merge import merge_schemes as merge_schemes
from ._positions import dimension as dimension
from ._positions import positions as positions
from ._scheme import REMOTE as REMOTE
from ._scheme import STEEPEST_GROUND as STEEPEST_GROUND
from ._scheme import Scheme
from ._scheme import apparent as apparent
from ._scheme import ground_of as ground_of
from ._scheme import ground_points as ground_points
from ._scheme import line_of as line_of

if TYPE_CHECKING:
    from ._simulate import GroundSimulation as GroundSimulation
    from ._simulate import simulate
    from ._simulate import simulate_3d as simulate_3d
    from ._solver import RoughSolver as RoughSolver
    from ._solver import Solution, Solver
    from ._solver import usual_order as usual_order

__all__ = [
    "Data",
    "Scheme",
    "Solution",
    "Solver",
    "combined_profile",
    "dipole_dipole",
    "pole_dipole",
    "pole_pole",
    "pseudo_locations",
    "schlumberger",
    "simulate",
    "wenner",
]

# These load numba, which reading and plotting data should not wait for.
__getattr__, __dir__ = on_first_use(
    __name__,
    dict.fromkeys(["RoughSolver", "Solution", "Solver", "usual_order"], "_solver")
    | dict.fromkeys(["GroundSimulation", "simulate", "simulate_3d"], "_simulate"),
)
