"""One body that is taken to be there, as the fit of a combined profile's target."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from .. import ert
from .._checks import FloatArray
from .._numerics.blas import one_blas_thread
from ..geology import Ellipse, Ground, Layer, Shape, Slab
from ._bodies import RESISTIVITY, measures
from ._caves import Cave
from ._constraints import differences
from ._evidence import LaidEvidence
from ._observations import Prediction
from ._posterior import Posterior, fit
from ._readings import SurveyReadings
from ._search import insisted, search
from ._solver import SurveySolver
from ._start import first_prediction
from ._trials import Finding
from ._values import CellValues
from ._zones import RUN

#: An anomaly may be any body, and not only a cave. So the prior of its ln resistivity is relative
#: to the rock's: the means for a conductor and for a resistor, and the spread.
_CONTRASTS, _CONTRAST_SPREAD = (-2.0, 2.5), 1.2
#: What the cells add to the error of depth, size and a zone's x, in spacings: a tenth of their
#: width. A cave's x is spared, by its symmetry.
_CELL_ERROR = 0.05
#: What they add to that of ln resistivity and of the dip: their bias on the fault of Liu et al.
#: (2018), in examples/paper_liu_2018.py.
_FILL_ERROR, _DIP_ERROR = 0.1, np.radians(1.0)
#: Readings are used within this many spacings of the anomaly, or this many of its depths, and the
#: length of the longest array beyond.
_REACH = 20, 4
_MEASURES = "x", "depth", "size", "resistivity", "dip"


@dataclass(frozen=True, eq=False)
class SingleBody:
    """Its kind, each measure and its ``_std``, the reduced chi2, and the ground in plain shapes.

    A cave's place is its centre, and its size the diameter of a circle of its area. A zone's place
    is the middle of its top, its size is its true thickness, and its dip is positive toward +x.
    """

    kind: str
    measures: dict[str, float]
    chi2: float
    ground: Ground


def single_body(
    data: ert.Data,
    noise: float,
    x: float,
    depth: float,
    conductive: bool,
    kinds: Collection[str],
    tick: Callable[[], object],
) -> SingleBody:
    """The best of these kinds of body for an anomaly at about this distance and depth."""
    readings, nothing = SurveyReadings.of(data, noise, False), LaidEvidence()
    reach = max(_REACH[0] * data.scheme.spacing, _REACH[1] * depth)
    reach += _longest(data.scheme)
    readings = readings.between(x - reach, x + reach) or readings
    with one_blas_thread():
        solver = SurveySolver(readings.scheme)
        best, _ = search(first_prediction(readings, solver, nothing, {}), nothing, tick)
        wanted = Cave.expected(solver.extent, not conductive).at(x)
        found = insisted(best, wanted, kinds, max(depth, 2 * solver.extent.spacing))
        found = replace(found, posterior=_with_any_fill(found))
    posterior, is_cave = found.posterior, isinstance(found.body, Cave)
    slopes = differences(lambda values: _measured(values, is_cave), found.values)
    covariance = posterior.covariance(found.where)[found.where]
    stds = np.sqrt(np.einsum("ij,ik,kj->j", slopes, covariance, slopes))
    stds[is_cave:3] = np.hypot(stds[is_cave:3], _CELL_ERROR * solver.extent.spacing)
    values = dict(zip(_MEASURES, _measured(found.values, is_cave).tolist(), strict=True))
    stds[3:] = np.hypot(stds[3:], [_FILL_ERROR * values["resistivity"], _DIP_ERROR])
    values |= {f"{name}_std": float(std) for name, std in zip(_MEASURES, stds, strict=True)}
    if values["dip"] > np.pi / 2:
        values["dip"] -= np.pi

    errors = readings.error[posterior.at.observations.amplitudes]
    rows = posterior.kinds[0]
    spent = np.sum(posterior.whiten((posterior.at.design * posterior.weights)[:, rows]) ** 2)
    chi2 = np.sum((posterior.at.residual[rows] * errors / noise) ** 2) / (len(errors) - spent)
    return SingleBody(found.body.kind, values, float(chi2), _plain_ground(found, values))


def _longest(scheme: ert.Scheme) -> float:
    x = np.append(np.where(scheme.in_spread, scheme.line_coordinates[:, 0], np.nan), np.nan)
    return float(np.max(np.nanmax(x[scheme.abmn], axis=1) - np.nanmin(x[scheme.abmn], axis=1)))


def _with_any_fill(found: Finding) -> Posterior:
    posterior, model = found.posterior, found.posterior.model
    mean, std, start = found.body.mean.copy(), found.body.std.copy(), posterior.parameters.copy()
    rock = start[model.slices["rock"].start]
    mean[RESISTIVITY], std[RESISTIVITY] = rock + _CONTRASTS[found.body.is_air], _CONTRAST_SPREAD
    if found.body.is_air:
        start[found.where.start + RESISTIVITY] = mean[RESISTIVITY]
    bodies = list(model.bodies)
    bodies[found.number] = replace(found.body, mean=mean, std=std)
    at = Prediction(posterior.at.observations, CellValues(model.with_bodies(bodies), start))
    return fit(at.corrected(), posterior.levels)


def _measured(values: FloatArray, is_cave: bool) -> FloatArray:
    x, roof, width, height = measures(values)
    fill = np.exp(values[RESISTIVITY])
    if is_cave:
        return np.array([x, roof + height / 2, np.sqrt(width * height), fill, np.nan])
    dip = np.arctan2(1, values[RUN])
    return np.array([x - values[RUN] * width, roof, width * np.sin(dip), fill, dip])


def _plain_ground(found: Finding, values: dict[str, float]) -> Ground:
    """Uniform soil and rock at their median values, on the fitted rockhead, and the one body."""
    posterior, model = found.posterior, found.posterior.model
    surface, x = posterior.at.observations.solver.grid.ground, model.knots["rockhead"].points
    rock, soil = (np.exp(posterior.parameters[model.slices[u].start]) for u in ("rock", "soil"))
    rockhead = np.column_stack([x, surface(x) - model.depth_to_rock(posterior.parameters, x)])
    place = values["x"], float(surface.at(values["x"])) - values["depth"]
    _, _, width, height = map(float, measures(found.values))
    shape: Shape = Ellipse(place, (width, height))
    if not isinstance(found.body, Cave):
        shape = Slab(place, values["size"], values["dip"], top=place[1], bottom=place[1] - height)
    units = [(Layer(bottom=rockhead), float(soil)), (shape, values["resistivity"])]
    return Ground(float(rock), units)
