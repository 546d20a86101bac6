"""Where a further body would explain most of what a fit leaves, by a matched filter.

A trial body's effect is taken to be linear in the cells that it fills. Only the part of it that the
fitted media and bodies could not mimic counts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from .._checks import FloatArray
from .._numerics.threads import in_threads
from ._bodies import RESISTIVITY, ROOF, BodyModel, measures
from ._caves import Cave
from ._cells import CellBoxes, Extent
from ._posterior import Posterior
from ._zones import RUN, FractureZone

#: Trial caves: their widths as shares of their roofs' depth, and their height over their width.
_WIDTHS, _ASPECT = (0.7, 1.5), 0.6
#: Each trial roof is this much deeper than the last, which is about what the data resolve.
_DEEPER = 1.4
#: Trial zones dip at 45, 68 and 90 degrees, either way.
_RUNS = -1.0, -0.4, 0.0, 0.4, 1.0
#: Neighbouring trials that are laid on the cells in one step.
_TOGETHER = 12


@dataclass(frozen=True, eq=False)
class BodyTrial:
    """A body to try: its prior, where to start, and the ln evidence that it promises."""

    body: BodyModel
    values: FloatArray
    promise: float


class Scanner:
    """Trial bodies all over a survey, at all the depths that it sees."""

    def __init__(self, cells: CellBoxes, extent: Extent, dry_zones: bool = False) -> None:
        spacing, margin = extent.spacing, (2.0 if extent.is_area else 2.5) * extent.spacing
        wet, air = (Cave.expected(extent, is_air) for is_air in (False, True))
        count = np.log(extent.depth / spacing) / np.log(_DEEPER) + 1
        caves = []
        for roof, share in product(0.5 * spacing * _DEEPER ** np.arange(count), _WIDTHS):
            width = max(share * roof, 2 * share * spacing)
            places = extent.places(max(width / 3, spacing / 2) * len(extent.low) ** 0.8, margin)
            caves.append(placed(wet.sized(roof, width, _ASPECT * width), places))
        wet_values = np.vstack(caves)
        air_values = wet_values + (air.mean - wet.mean)
        #: Each kind's prior, its trials' parameters, and the first of their rows of shares.
        self._kinds: list[tuple[BodyModel, FloatArray, int]]
        self._kinds = [(wet, wet_values, 0), (air, air_values, 0)]
        self._shares = shares_of(wet, caves, cells)
        if not extent.is_area:
            zone, zones = FractureZone.expected(extent), []
            for run in _RUNS:
                zones.append(placed(zone, extent.places(spacing, margin)))
                zones[-1][:, RUN] = run
            for kind in [zone, FractureZone.expected(extent, True)][: 1 + dry_zones]:
                values = np.vstack(zones) + (kind.mean - zone.mean)
                self._kinds.append((kind, values, len(wet_values)))
            self._shares = sparse.vstack([self._shares, shares_of(zone, zones, cells)], "csr")

    def trials(self, posterior: Posterior) -> Iterator[BodyTrial]:
        """All trial bodies, the most promising first."""
        matches, powers = responses(posterior, self._shares, posterior.model.is_complex)
        rock = self._shares @ posterior.at.values.rock.real / self._shares.sum(axis=1)
        # Clay can show in the phases alone.
        in_phase = np.maximum(-matches[1], 0) ** 2 / (2 * powers[1] + 1e-9)
        scored: list[tuple[float, BodyModel, FloatArray, float]] = []
        for body, values, first in self._kinds:
            rows = slice(first, first + len(values))
            full = linear_change(body, rock[rows])
            match, power = full * matches[0, rows], full**2 * powers[0, rows]
            sizes = np.clip(match / (power + 1e-9), 0.3, 2.0)
            offsets = np.delete((values - body.mean) / body.std, body.plan, axis=1)
            gains = sizes * match - sizes**2 * power / 2 - np.sum(offsets**2, axis=1) / 2
            gains += 0.0 if body.is_air else in_phase[rows]
            if isinstance(body, Cave):
                cover = posterior.model.depth_to_rock(posterior.parameters, values[:, body.plan])
                gains[np.exp(values[:, ROOF]) < cover] = -np.inf
            scored += zip(gains, [body] * len(gains), values, sizes, strict=True)
        for gain, body, start, size in sorted(scored, key=lambda trial: -trial[0]):
            yield BodyTrial(body.at(start[body.plan]), resized(start, size, body), float(gain))


def linear_change(body: BodyModel, host: FloatArray) -> FloatArray:
    """The small change of ln resistivity that acts like a cylinder or a sphere of its fill."""
    ratio, dim = np.exp(host - body.mean[RESISTIVITY]), len(body.plan) + 1
    return dim * (1 - ratio) / (ratio + dim - 1)


def placed(body: BodyModel, places: FloatArray) -> FloatArray:
    """Its prior's mean at each of these places."""
    values = np.tile(body.mean, (len(places), 1))
    values[:, body.plan] = places
    return values


def shares_of(body: BodyModel, batches: Sequence[FloatArray], cells: CellBoxes) -> sparse.csr_array:
    """A row of cells' shares for each row of parameters. A batch has one size and depth."""

    def block(values: FloatArray) -> sparse.csr_array:
        reached = body.reached(values, cells)
        dense = body.plain_shares(values[:, None], cells[reached])
        some = sparse.csr_array(dense, dtype=np.float32)
        parts = some.data, reached[some.indices], some.indptr
        return sparse.csr_array(parts, shape=(len(values), len(cells)))

    runs = [run for batch in batches for run in np.array_split(batch, 1 + len(batch) // _TOGETHER)]
    return sparse.vstack(in_threads(block, runs), format="csr")


def responses(
    posterior: Posterior, shares: sparse.csr_array, with_phase: bool, n_free: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """How a unit change in each row's cells matches the residual, and its squared length.

    Both are measured against noise and the fitted ground's own variation together. Their first
    rows are for a change of ln resistivity, and their second for one of phase. Only the first
    ``n_free`` parameters may mimic the change.
    """
    at = posterior.at
    in_rock = (1 - at.values.soil_share).astype(np.float32) ** 4
    effects = sparse.csr_array(shares * in_rock) @ at.response.sensitivities
    rows = slice(posterior.kinds[1].stop)
    weights = posterior.weights[rows]
    design = (at.design[:, rows] * weights).astype(np.float32)
    matches, powers = np.zeros((2, 2, shares.shape[0]))
    for part, change in enumerate([1, 1j] if with_phase else [1]):
        weighted = np.hstack(at.observations.weighted(effects * change)) * weights.astype("f4")
        matches[part] = weighted @ (weights * posterior.residual[rows])
        mimicked = posterior.whiten(design @ weighted.T)[:n_free]
        powers[part] = np.sum(weighted**2, axis=1, dtype=float) - np.sum(mimicked**2, axis=0)
    return matches, np.maximum(powers, 0.0)


def resized(values: FloatArray, factor: float, body: BodyModel) -> FloatArray:
    """A cave with its volume multiplied, about its centre if that leaves a roof; a zone widened."""
    _, roof, width, height = map(float, measures(values))
    own = replace(body, mean=values)
    if isinstance(body, Cave):
        scale = factor ** (1 / (len(body.plan) + 1))
        roof = max(roof + height * (1 - scale) / 2, 0.8 * roof)
        return own.sized(roof, scale * width, scale * height).mean
    return own.sized(roof, factor * width, height).mean
