"""The smoothing weight, by the discrepancy principle: the smoothest model that fits the data.

As in Occam's inversion (Constable, Parker and Constable 1987, doi:10.1190/1.1442303), the weight
is chosen anew at each step. Here the linearised misfit judges it, which takes no forward solution.
"""

from dataclasses import replace

import numpy as np

from .._numerics.normal_equations import DataSpaceEquations
from ._forward import Point
from ._objective import Objective
from ._stopping import CLOSE, POOR_FIT

#: Where the search starts: pyGIMLi's default.
FIRST_WEIGHT = 20.0
#: The weight stays above a poor fit's chi2, so that no step is rash and understated errors are not
#: chased, and below this, so that it cannot wash out the prior. At 1000, neighbours differ by 3%.
MOST_WEIGHT = 1000.0
#: The first guess at, and the least value of, the slope of ln chi2 against ln weight.
_SLOPE, _FLATTEST = 0.3, 0.02
#: The most trial weights at one step.
_MAX_SECANTS = 4


def least_weight(chi2: float, least: float, unit: float) -> float:
    """The floor for a step from a model of this misfit; see `Objective.unit`."""
    return min(max(unit * chi2, least), 1e3 * MOST_WEIGHT) if chi2 > POOR_FIT else least


def discrepancy_principle(
    objective: Objective, at: Point, equations: DataSpaceEquations, least: float
) -> tuple[Objective, DataSpaceEquations]:
    """The objective whose step should bring chi2 to 1, and that step's equations, by secants.

    Its weight is no smaller than ``least``.
    """
    slope, miss = _SLOPE, np.log(objective.expected_chi2(equations) + 1e-12)
    for _ in range(_MAX_SECANTS):
        wanted = objective.smoothing_weight * np.exp(np.clip(-miss / slope, -5, 5))
        weight = max(min(wanted, MOST_WEIGHT), least)
        moved = np.log(weight / objective.smoothing_weight)
        if abs(moved) < 0.05 or (abs(miss) < CLOSE / 3 and weight == wanted):
            break
        objective = replace(objective, smoothing_weight=weight)
        equations = objective.linearised(at, equations)
        last, miss = miss, np.log(objective.expected_chi2(equations) + 1e-12)
        slope = max((miss - last) / moved, _FLATTEST)
    return objective, equations
