"""Where the fit starts: the level soil and the uniform rock that explain the readings best."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .._checks import BoolArray
from .._errors import InputError
from ..media import RandomMedium
from ._evidence import LaidEvidence
from ._fields import components, median
from ._model import GroundModel
from ._observations import Prediction, SurveyObservations
from ._readings import SurveyReadings
from ._solver import SurveySolver
from ._values import CellValues

#: Trial depths in spacings, from bare rock to rock that the line barely reaches, and trial ratios
#: of the rock's resistivity to the soil's.
_DEPTHS = 0.03, 0.3, 0.6, 1.2, 2.4, 4.8
_CONTRASTS = 0.2, 2.5, 5.0, 10.0, 25.0
#: What is expected before the data, as medians and ln spreads: the depth to rock in spacings, and
#: the soil's resistivity in ohm m, which is mostly 50 to 300. They matter for soil thinner than a
#: third of a spacing, of which the readings give only the ratio of the two.
_DEPTH, _SOIL = (0.8, 1.0), (120.0, 0.7)
#: The ln spreads of the rock's level about the start's, and of a level that the user gives.
_ROCK_DOUBT, _GIVEN_DOUBT = 1.0, 0.2
#: The ratio of the rock's resistivity to the soil's that is expected, and its ln spread. With the
#: soil's own, it decides between starts that the readings cannot tell apart.
_CONTRAST = 12.0, 1.2
#: Level layers can be judged by about this many independent features of the readings.
_FEATURES = 30


@dataclass(frozen=True)
class TwoLayers:
    """Depth to rock in m, the resistivities in ohm m, and the readings of the expected sign."""

    depth: float
    soil: float
    rock: float
    rightly_signed: BoolArray


def first_prediction(
    readings: SurveyReadings,
    solver: SurveySolver,
    evidence: LaidEvidence,
    given: dict[str, RandomMedium],
) -> Prediction:
    """Level layers without bodies, and all that they are to explain."""
    layers, extent = _two_layers(readings, solver), solver.extent
    if layers.rightly_signed.mean() <= 0.5:
        raise InputError(
            f"{np.sum(~layers.rightly_signed)} of {len(readings.rows)} readings have the wrong "
            "sign: check the order of A, B, M and N"
        )
    levels = {
        "rockhead": (_DEPTH[0] * extent.spacing, _DEPTH[1]),
        "soil": _SOIL,
        "rock": (layers.rock, _ROCK_DOUBT),
    }
    for unit, medium in given.items():
        levels[unit] = median(medium), _GIVEN_DOUBT
    media = components(extent, layers.depth, given)
    model = GroundModel(solver.cells, extent, media, levels, layers.depth, readings.phase_size)
    start = model.mean.copy()
    for unit, value in ("rockhead", layers.depth), ("soil", layers.soil), ("rock", layers.rock):
        start[model.slices[unit].start] = np.log(value)
    phases = layers.rightly_signed & np.isfinite(readings.phase) & model.is_complex
    observations = SurveyObservations(
        readings, solver, layers.rightly_signed, phases, evidence.constraints
    )
    return Prediction(observations, CellValues(model, start))


def _two_layers(readings: SurveyReadings, solver: SurveySolver) -> TwoLayers:
    """The best of a small table of models."""
    cells, best, least = solver.cells, None, np.inf
    for spacings, contrast in product(_DEPTHS, _CONTRASTS):
        depth = spacings * solver.extent.spacing
        share = np.clip((depth - cells.top) / cells.height, 0, 1)
        ratios = readings.resistance / solver.solve(-np.log(share + (1 - share) / contrast))[0]
        logs = np.log(np.abs(ratios))
        soil = np.median(logs)
        scatter = np.hypot(np.mean(np.abs(logs - soil)), 0.02)
        offsets = np.array([soil - np.log(_SOIL[0]), np.log(contrast / _CONTRAST[0])])
        cost = _FEATURES * np.log(scatter) + np.sum((offsets / (_SOIL[1], _CONTRAST[1])) ** 2) / 2
        if cost < least:
            best, least = TwoLayers(depth, np.exp(soil), np.exp(soil) * contrast, ratios > 0), cost
    assert best is not None
    return best
