"""The fitted depth to rock, and its uncertainty."""

from dataclasses import dataclass

import numpy as np

from .._checks import FloatArray
from ._knots import Knots
from ._posterior import Posterior
from ._thin_soil import MeanDepth

#: A factor on the fit's own uncertainty of ln depth to rock, and what the model's faults add.
_WIDENING = 1.2, 0.08
#: Weathered rock passes for soil. So the rock may be shallower by the soil that conducts as much as
#: this many spacings of ground halfway, in its logarithm, between soil and rock.
_WEATHERED = 0.4


@dataclass(frozen=True, eq=False)
class FittedRockhead:
    """ln depth to rock at some knots, and its standard deviations upward and downward."""

    knots: Knots
    log_depth: FloatArray
    spreads: FloatArray

    @classmethod
    def of(cls, best: Posterior) -> "FittedRockhead":
        model = best.model
        where, basis = model.slices["rockhead"], model.bases["rockhead"]
        variance = np.einsum("ij,ij->i", basis @ best.covariance(where)[where], basis)
        held = [one.doubt for one in best.at.observations.constraints if isinstance(one, MeanDepth)]
        std = np.sqrt(variance + sum(held) ** 2)
        widened = np.hypot(_WIDENING[0] * std, np.minimum(std, _WIDENING[1]))
        logs = basis @ best.parameters[where]
        soil, rock = (best.parameters[model.slices[unit].start] for unit in ("soil", "rock"))
        mistaken = _WEATHERED * model.extent.spacing * np.exp((soil - rock) / 2 - logs)
        upward = np.hypot(widened, np.minimum(mistaken, 2 * std))  # Less where a log fixes it.
        return cls(model.knots["rockhead"], logs, np.column_stack([upward, widened]))

    def at(self, plan: FloatArray, deviations: float = 0.0) -> FloatArray:
        """The depth in m at some places, moved down by so many standard deviations."""
        logs = self.log_depth + deviations * self.spreads[:, int(deviations > 0)]
        return np.exp(self.knots.weights(plan) @ logs)
