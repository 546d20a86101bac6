"""Boreholes, horizons, known bodies and soundings, laid on the survey."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from .. import fdem
from .._checks import FloatArray
from .._errors import InputError, argument
from ..priors import Body, Horizon, LithologyLog, Piece, Prior, Soundings, pieces_of, reference_on
from ._bodies import DRY, FORM, RESISTIVITY, ROOF, BodyModel, measures
from ._caves import Cave
from ._cells import Extent
from ._constraints import CellLog, ColumnSoundings, HoleThroughBodies, RockheadPicks
from ._observations import Constraint
from ._solver import SurveySolver

#: Evidence counts in full within the first of these spacings from the line, and is refused beyond
#: the second, where the readings no longer see the ground.
_BESIDE, FARTHEST = 1.0, 5.0
#: Of ln depth to rock: a driller's, a radar pick's with its velocity, and how much the rockhead
#: differs a spacing aside, which is the prior's own roughness. A log is held tightly, so that it
#: outweighs the readings at its hole.
_LOGGED, _PICKED, _ASIDE = 0.02, 0.12, 0.25
#: A cell differs from a log through it by this much in ln resistivity.
_CELL = 0.25
#: FDEM errors, as a share and in S/m: of one column taken as layered, and of a coil's calibration.
_COLUMN_ERROR, _COIL_ERROR = (0.06, 3e-4), (0.1, 2e-3)


@dataclass
class LaidEvidence:
    """Rows for the fit, and the bodies that are known to be there."""

    constraints: list[Constraint] = field(default_factory=list)
    #: For each known body, the priors among which the readings choose.
    known: list[list[BodyModel]] = field(default_factory=list)
    #: By the ``source`` of a known body: its fill where that is logged, and its confidence.
    fills: dict[str, str] = field(default_factory=dict)
    confidence: dict[str, float] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)

    @property
    def has_soundings(self) -> bool:
        return any(isinstance(one, ColumnSoundings) for one in self.constraints)

    @property
    def holes(self) -> list[HoleThroughBodies]:
        return [one for one in self.constraints if isinstance(one, HoleThroughBodies)]


def laid(prior: Prior, soundings: fdem.Survey | None, solver: SurveySolver) -> LaidEvidence:
    """All the evidence, or an error that names a piece which is off the line."""
    evidence, core = LaidEvidence(), solver.core
    if prior.background is not None:
        evidence.unused.append("the prior's background is not used: the readings give the rock's")
    for piece in pieces_of(reference_on(prior, core.mesh, core.line)):
        given = piece.evidence
        if isinstance(given, Soundings):
            usable = given.section.survey.subset(~given.section.flagged)
            evidence.constraints.append(_soundings(piece.name, usable, solver))
        elif isinstance(given, LithologyLog):
            _add_log(evidence, piece.name, given, solver)
        elif isinstance(given, Body):
            evidence.known.append(_known_body(piece, given, solver))
            evidence.confidence[piece.name] = given.confidence
        else:
            if isinstance(given, Horizon):
                evidence.constraints.append(_picks(piece, given, solver))
            else:
                _place(piece.name, given.positions([0.0, given.intervals.max()]), solver)
            if piece.claim.values is not None:
                evidence.constraints.append(_cell_log(piece, solver))
    if soundings is not None:
        evidence.constraints.append(_soundings(argument("soundings"), soundings, solver))
    return evidence


def _place(name: str, points: FloatArray, solver: SurveySolver) -> tuple[FloatArray, FloatArray]:
    """Places in plan, and spacings beside the model or infinity, of points x, z or x, y, z."""
    extent, dim = solver.extent, len(solver.extent.low)
    if points.shape[1] == 3:
        both = solver.core.line.coordinates(points[:, :2])
    elif extent.is_area:
        raise InputError(f"{name} needs x and y, since the electrodes spread over an area")
    else:
        both = points * (1, 0)
    plan = both[:, :dim]
    beyond = np.hstack([plan - plan.clip(extent.low, extent.high), both[:, dim:]])
    away = np.linalg.norm(beyond, axis=1)
    if away.min() > FARTHEST * extent.spacing:
        raise InputError(
            f"{name} is {away.min():.4g} m off the {'area' if extent.is_area else 'line'}, and the "
            f"limit is {FARTHEST * extent.spacing:g} m: give it in the electrodes' coordinates, or "
            "leave it out"
        )
    return plan, np.where(away > FARTHEST * extent.spacing, np.inf, away / extent.spacing)


def _picks(piece: Piece, horizon: Horizon, solver: SurveySolver) -> RockheadPicks:
    """A horizon as the rockhead, one pick to a spacing, since neighbours share errors."""
    assert piece.claim.picks is not None
    plan, aside = _place(piece.name, piece.claim.picks, solver)
    heights = solver.core.flatten(piece.claim.picks)[:, -1]
    depths = -heights if horizon.depths is None else horizon.depths
    order = np.argsort(aside, kind="stable")[: np.isfinite(aside).sum()]
    rounded = np.round(plan[order] / solver.extent.spacing)
    kept = order[np.unique(rounded, axis=0, return_index=True)[1]]
    std = np.sqrt((_PICKED**2 + _ASIDE**2 * aside[kept]) / max(horizon.confidence, 1e-6))
    return RockheadPicks(piece.name, plan[kept], np.log(np.maximum(depths[kept], 0.02)), std)


def _cell_log(piece: Piece, solver: SurveySolver) -> CellLog:
    """The cells that a piece's values are nearest to. The media carry them further."""
    claim = piece.claim
    assert claim.values is not None
    chosen = np.flatnonzero(claim.confidence > 0.95 * claim.confidence.max())
    variance = (claim.variance + _CELL**2 + 1 - claim.confidence)[chosen]
    # Cells that share one stated value share its error, and so count as one between them.
    _, same, counts = np.unique(
        claim.values[chosen].round(6), return_inverse=True, return_counts=True
    )
    if isinstance(piece.evidence, Horizon):
        variance = variance * counts[same]
    cells = solver.grid.nearest(solver.core.flatten(solver.core.mesh.centers[chosen]))
    return CellLog(piece.name, cells, claim.values[chosen], np.sqrt(variance))


def _add_log(evidence: LaidEvidence, name: str, log: LithologyLog, solver: SurveySolver) -> None:
    plan, aside = _place(name, log.collar[None], solver)
    std, end = np.sqrt(_LOGGED**2 + _ASIDE**2 * aside), log.depths.max()
    soil, below = log.of("soil"), np.vstack([log.of("rock"), log.of("cave")])
    top = below.min(initial=np.inf)
    base = soil[soil[:, 1] <= top].max(initial=0.0)
    bounds = [(top, 0)] if base == top > 0 else [(base, 1), (max(top, 0.05), -1)]
    for depth, side in bounds:
        if 0 < depth < np.inf:
            evidence.constraints.append(RockheadPicks(name, plan, np.log([depth]), std, side))
    if aside[0] > _BESIDE:
        evidence.unused.append(
            f"{name} is more than a spacing from the survey, so it bears on the rockhead alone"
        )
        return
    walls = {}
    for (roof, floor), word in zip(log.depths, log.lithology, strict=True):
        if word.endswith("cave") or (word == "soil" and roof > top):
            fill = "clay" if word == "soil" else word.removesuffix("cave").strip()
            source = _met(evidence, name, plan[0], roof, floor, fill, solver.extent)
            walls[source] = np.array([roof, floor] if floor < end else [roof])
    solid = [np.linspace(start, stop, 41)[1:-1] for start, stop in log.of("rock")]
    evidence.constraints.append(
        HoleThroughBodies(name, plan[0], walls, np.concatenate([[], *solid]))
    )


def _met(
    evidence: LaidEvidence,
    name: str,
    place: FloatArray,
    roof: float,
    floor: float,
    fill: str,
    extent: Extent,
) -> str:
    """The source of the cave that a hole met: a new one, unless a hole nearby met it too."""
    for first, *_ in evidence.known:
        _, top, width, height = map(float, measures(first.mean))
        is_near = np.linalg.norm(first.mean[first.plan] - place) < width
        if is_near and top < floor and roof < top + height and first.source:
            return first.source
    source = f"{name} at {roof:g} m"
    height = 1.15 * (floor - roof)  # A hole seldom meets the very middle.
    size = max(floor - height, roof / 2, 0.1), height / 0.6, height
    kinds = [Cave.expected(extent, is_air) for is_air in (False, True)]
    evidence.known.append(
        [
            replace(kind.at(place).sized(*size), source=source)
            for kind in kinds
            if not fill or kind.is_air == (fill == "air")
        ]
    )
    if fill:
        evidence.fills[source] = fill
    return source


def _known_body(piece: Piece, body: Body, solver: SurveySolver) -> list[BodyModel]:
    """The level cave with the body's centre and second moments, held to a tenth of its size."""
    mesh, inside = solver.core.mesh, np.flatnonzero(np.asarray(piece.claim.sides))
    flat, volumes = solver.core.flatten(mesh.centers[inside]), mesh.volumes[inside]
    *place, z = middle = np.average(flat, axis=0, weights=volumes)
    moments, of_one_cell = (
        np.average(squares, axis=0, weights=volumes)
        for squares in ((flat - middle) ** 2, mesh.sizes[inside] ** 2 / 12)
    )
    *widths, height = 2 * np.sqrt((mesh.dim + 2) * np.maximum(moments, of_one_cell))
    width = np.exp(np.log(widths).mean())
    found: list[BodyModel] = []
    for is_air in False, True:
        kind = Cave.expected(solver.extent, is_air).at(place)
        mean, std = kind.sized(max(-z - height / 2, 0.1), width, height).mean, kind.std.copy()
        std[kind.plan], std[ROOF : FORM + 1] = width / 10, (0.05, 0.1, 0.1)
        if body.resistivity is not None:
            mean[RESISTIVITY], std[RESISTIVITY] = np.log(body.resistivity), body.relative_error
        if body.resistivity is None or is_air == (body.resistivity > DRY):
            found.append(replace(kind, mean=mean, std=std, source=piece.name))
    return found


def _soundings(name: str, survey: fdem.Survey, solver: SurveySolver) -> ColumnSoundings:
    """The median reading over each column, with the errors that a coil's readings share."""
    plan, aside = _place(name, np.column_stack([survey.locations[:, :2], survey.elevation]), solver)
    near = aside <= max(aside.min() + 0.5, _BESIDE)
    layers, n_columns = solver.grid.edges[-1], np.prod(solver.grid.shape[:-1])
    numbers = solver.grid.nearest(np.pad(plan[near], ((0, 0), (0, 1)))) % n_columns
    columns = np.unique(numbers)
    masked = np.ma.masked_invalid(survey.eca[near])
    eca = np.array([np.ma.median(masked[numbers == n], axis=0).filled(np.nan) for n in columns])
    present, coils = eca[np.isfinite(eca)], np.nonzero(np.isfinite(eca))[1]
    if not len(present):
        raise InputError(f"{name} has no reading on the survey")
    share = np.hypot(_COLUMN_ERROR[0], _ASIDE * np.sqrt(aside[near].mean()))
    covariance = np.diag((share * present) ** 2 + _COLUMN_ERROR[1] ** 2)
    calibration = _COIL_ERROR[0] ** 2 * np.outer(present, present) + _COIL_ERROR[1] ** 2
    covariance += calibration * (coils[:, None] == coils)
    cells = columns[:, None] + n_columns * np.arange(len(layers) - 1)[::-1]
    whitening = linalg.inv(linalg.cholesky(covariance, lower=True))
    return ColumnSoundings(name, survey.coils, cells, np.diff(layers)[:0:-1], eca, whitening)
