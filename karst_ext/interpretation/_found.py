"""A body that the data point to: its probability, its measures and their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg
from scipy.special import expit, logsumexp, ndtri

from .. import _checks
from .._checks import FloatArray
from ..meshes import Line
from ._bodies import FORM, PHASE, RESISTIVITY, ROOF, WIDTH, BodyModel, measures
from ._caves import Chamber
from ._evidence import LaidEvidence
from ._search import EVEN
from ._trials import Finding
from ._zones import RUN, FractureZone

#: From Laplace's ln odds to those that hold: a factor and an offset. See `interpret`'s notes on
#: where these and the next constants come from.
_TEMPER = 0.6
#: No fit of a simple shape to a line deserves more: the ground may differ beside it.
_SUREST = 0.99
#: Under one line, a rockhead that changes across it can mimic an air-filled cave closely: see the
#: study of lines in benchmarks/karst_areas.py. This limit is a judgement.
_SUREST_OF_AIR = 0.75
#: What a real outline adds to an ellipse's uncertainty. For the phase it is a share of it, and for
#: the place a share of the width.
_PLACE_ERROR = 0.05
_SHAPE_ERROR = {ROOF: 0.11, WIDTH: 0.15, FORM: 0.25, RESISTIVITY: 0.3, PHASE: 0.15}
#: A factor on the fit's own uncertainty, which takes the media's strengths as known.
_WIDENING = 1.2
#: Draws from a body's posterior, which give its intervals.
_N_DRAWS = 2000
#: In spacings below the rockhead: a body that reaches the soil and ends above this is a pocket.
_DEEPEST_POCKET = 2.0

#: Phases of fills in rad. Water's is nearly nil, with this spread. Clay's is log-normal, with this
#: median and ln spread: from 7 to 100 mrad.
_WATER, _CLAY = (-1.5e-3, 2e-3), (27e-3, 0.65)
#: A fill is named once it is this probable.
_NAMED = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class FoundBody:
    """A cave or a fracture zone. Lengths are in m, and depths are below the ground.

    Attributes
    ----------
    probability : float
        That a hole at ``x`` and ``y`` meets it. Above 0.5 the hole is proposed.
    kind : {"cave", "fracture zone"}
        A cave is modelled as a level ellipse or ellipsoid, and a fracture zone as a dipping band.
    fill : {"air", "clay", "water", "clay or water"}
        Only phases, chargeabilities or a log can tell clay from water.
    x, y : float
        Where to drill, in the electrodes' coordinates. y is 0 if they have none.
    distance : float
        The same place along the line, which on a line along x is `x`. NaN under an area.
    roof, floor, width : float
        A fracture zone's width is horizontal, and its floor is mostly beyond the readings' reach.
        Under an area, a cave's width is the diameter of a circle with the area of its plan.
    length : float
        The longest diameter of that plan. NaN under a line, which cannot tell.
    resistivity : float
        In ohm m. Of air the readings say only that it is far above the rock's.
    phase : float
        In rad; NaN without phases. Chargeabilities count as phases, at -1 mrad for 1 mV/V.
    dip : float
        Of a fracture zone, in rad from the horizontal toward rising distance: over pi/2 it dips
        the other way. NaN for a cave.
    source : str or None
        The log or the known body that showed it, if the readings alone did not.
    """

    probability: float
    kind: str
    fill: str
    x: float
    y: float
    distance: float
    roof: float
    floor: float
    width: float
    length: float
    resistivity: float
    phase: float
    dip: float
    source: str | None
    _model: BodyModel
    _values: FloatArray
    _draws: FloatArray
    _line: Line = field(default_factory=Line)

    def __repr__(self) -> str:
        return (
            f"FoundBody({self.kind} with {self.fill}, probability {self.probability:.2f}, "
            f"x={self.x:.1f}, roof={self.roof:.1f}, floor={self.floor:.1f}, width={self.width:.1f})"
        )

    @property
    def drill_to(self) -> float:
        """How deep a hole must go, in m, before it can be called dry: past the roof's interval."""
        return max(
            self.interval("roof", 0.99)[1], self.roof + min(self.floor - self.roof, self.width)
        )

    def interval(self, measure: str, probability: float = 0.95) -> tuple[float, float]:
        """Give the range in which one of the body's measures lies, if the body is there.

        Parameters
        ----------
        measure : str
            ``"x"``, ``"y"``, ``"distance"``, ``"roof"``, ``"floor"``, ``"width"``,
            ``"length"``, ``"resistivity"``, ``"phase"`` or ``"dip"``.
        probability : float, default 0.95
            How often the range is to hold the truth, between 0 and 1.

        Returns
        -------
        low, high : float
            In the measure's own unit.
        """
        draws = _measured(self._model, self._draws, self._line, not np.isnan(self.phase))
        values = draws[_checks.choice("measure", measure, draws)]
        low, high = np.quantile(values, _checks.tails("probability", probability))
        return float(low), float(high)

    def outline(self) -> FloatArray:
        """Trace the body's likeliest wall.

        Returns
        -------
        (n, 2) array
            Distance along the line and depth, in m; or under an area, x and y round its plan. The
            last point repeats the first.
        """
        points = self._model.outline(self._values)
        return self._line.plan(points) if isinstance(self._model, Chamber) else points

    def _holds(self, plan: FloatArray, depth: FloatArray) -> FloatArray:
        """The probability that it is there and holds each point."""
        body, draws, shares = self._model, self._draws[: _N_DRAWS // 5], np.zeros(len(depth))
        shifts = np.linalg.norm(draws[:, body.plan] - self._values[body.plan], axis=1)
        reach = np.max(shifts + body.span(draws) / 2)
        near = np.flatnonzero(np.linalg.norm(plan - self._values[body.plan], axis=1) < reach)
        for some in np.array_split(near, 1 + len(near) // _N_DRAWS):
            shares[some] = np.mean(body.level(draws[:, None], plan[some], depth[some]) < 1, axis=0)
        return self.probability * shares


def described(
    finding: Finding, evidence: LaidEvidence, line: Line, trust: float, rng: np.random.Generator
) -> FoundBody:
    """A fitted body for the user. ``trust`` scales the probability of one that is not known."""
    posterior, body, values = finding.posterior, finding.body, finding.values
    covariance = posterior.covariance(finding.where)[finding.where]
    draws = _draws(body, values, covariance, evidence, rng)
    has_phase = posterior.model.is_complex and not body.is_air
    fill, log_odds = "air" if body.is_air else "clay or water", finding.log_odds
    if has_phase:
        fill, gain = _fill(body, values[PHASE], np.sqrt(covariance[PHASE, PHASE]))
        log_odds += gain
    if body.source:
        fill = evidence.fills.get(body.source, fill)
        probability = evidence.confidence.get(body.source, 1.0)
    else:
        _, roof, width, height = measures(draws)
        down = roof + np.linspace(0.1, 0.9, 9)[:, None] * np.minimum(height, 3 * width)
        is_hit = (body.level(draws, values[body.plan], down) < 1).any(axis=0)
        if body.kind == "cave":  # One that reaches the soil is a pocket, unless it goes deep.
            cover = posterior.model.depth_to_rock(posterior.parameters, values[None, body.plan])
            is_deep = roof + height > cover + _DEEPEST_POCKET * posterior.model.extent.spacing
            is_hit &= is_deep | (roof > cover + np.minimum(height, cover) / 4)
        chance = min(expit(_TEMPER * (log_odds - EVEN)), _SUREST)
        probability = trust * chance * is_hit.mean()
        if body.is_air and not isinstance(body, Chamber):
            probability = min(probability, _SUREST_OF_AIR)
    return FoundBody(
        probability=float(probability),
        kind=body.kind,
        fill=fill,
        source=body.source,
        _model=body,
        _values=values,
        _draws=draws,
        _line=line,
        **{name: float(one) for name, one in _measured(body, values, line, has_phase).items()},
    )


def _draws(
    body: BodyModel,
    values: FloatArray,
    covariance: FloatArray,
    evidence: LaidEvidence,
    rng: np.random.Generator,
) -> FloatArray:
    """From the posterior, widened for the body's shape, and clear of the holes that missed it."""
    added = np.zeros(len(values))
    added[list(_SHAPE_ERROR)] = list(_SHAPE_ERROR.values())
    added[PHASE] *= values[PHASE]
    added[body.plan] = _PLACE_ERROR * np.exp(values[WIDTH])
    added *= 0.3 if body.source else 1.0
    root = linalg.cholesky(_WIDENING**2 * covariance + np.diag(added**2))
    draws = values + rng.standard_normal((_N_DRAWS, len(values))) @ root
    allowed = np.all([hole.allows(body, draws) for hole in evidence.holes], axis=0)
    return draws[allowed] if np.sum(allowed) > _N_DRAWS / 20 else draws


def _measured(
    body: BodyModel, values: FloatArray, line: Line, has_phase: bool
) -> dict[str, FloatArray]:
    distance, roof, width, height = measures(values)
    plan, none = line.plan(values[..., body.plan]), np.nan * distance
    is_chamber = isinstance(body, Chamber)
    return {
        "x": plan[..., 0],
        "y": plan[..., 1],
        "distance": none if is_chamber else distance,
        "roof": roof,
        "floor": roof + height,
        "width": width,
        "length": body.span(values) if is_chamber else none,
        "resistivity": np.exp(values[..., RESISTIVITY]),
        "phase": values[..., PHASE] if has_phase else none,
        "dip": np.arctan2(1, values[..., RUN]) if isinstance(body, FractureZone) else none,
    }


def _fill(body: BodyModel, phase: float, std: float) -> tuple[str, float]:
    """The fill's name, and the ln evidence gained by a prior of just clay or water."""

    def likelihood(values: Sequence[float] | FloatArray) -> float:
        """ln of its mean over these phases: the posterior's density over the fitted prior's."""
        own = ((np.array(values) - body.mean[PHASE]) / body.std[PHASE]) ** 2
        logs = (own - ((np.array(values) - phase) / spread) ** 2) / 2
        return float(logsumexp(logs) - np.log(len(logs) * spread / body.std[PHASE]))

    # A phase is scaled by the body's uncertain size and contrast.
    spread = min(np.hypot(std, 1e-3), 0.95 * body.std[PHASE])
    normal = ndtri((np.arange(200) + 0.5) / 200)
    water = likelihood(_WATER[0] + _WATER[1] * normal)
    clay = likelihood(-_CLAY[0] * np.exp(_CLAY[1] * normal))
    is_clay = expit(clay - water)
    name = "clay" if is_clay > _NAMED else "water" if is_clay < 1 - _NAMED else "clay or water"
    return name, float(np.logaddexp(water, clay) - np.log(2))
