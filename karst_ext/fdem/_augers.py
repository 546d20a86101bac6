"""Depths from auger holes, which correct the meter's depths and test their intervals.

ln depth is a Gaussian process, of one of two kinds. Either it is the meter's, but for a level, a
stretch of the relief, what the calibration leaves open, and an error that changes from place to
place. Or the layers have misread the ground, and depth is a smooth field that merely rises or falls
with the readings (kriging with an external drift). A few holes cannot fix such a process, so the
result is averaged over many, each by its marginal likelihood (Rasmussen and Williams, 2006,
Gaussian Processes for Machine Learning, chapters 2 and 5).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri, softmax

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, argument
from .._numerics.least_squares import chunks
from ._layer_model import THICKNESS_STEP
from ._readings import chance_limit
from ._survey import Survey

#: An auger depth grows less sure by this much for each metre from its sounding.
_TYPICAL_SLOPE = 0.2
#: A judgement: the meter averages over its footprint, and so differs by 10% from any one hole.
_FOOTPRINT_ERROR = 0.1
#: In m. A hole on bare rock counts as this deep, since depths are treated as logarithms.
_BARE = 0.02
#: Multiples of the expected local change, which are log-normal with a deviation of a factor of two.
_SIZES = 2.0 ** np.arange(-2, 4)
#: The meter's relief is right to within the model's error, or only roughly, or of no use; then
#: depth follows the readings, or not even those. Each row has the share of the relief that is kept,
#: its deviation, the deviation of ln depth that goes with that of the readings, and two weights:
#: one that always counts, and one for each unit of doubt.
_RELIEFS = (
    (1, 0.15, 0, 0.8, 0),
    (1, 1.0, THICKNESS_STEP, 0.2, 1),
    (0, 0, THICKNESS_STEP, 0.005, 1),
    (0, 0, 0, 0.005, 1),
)
#: A calibration far beyond a real meter's errors is making up for wrong layers. The doubt is the
#: fourth power of its size over this multiple of the usual errors. This, the weights above and the
#: odds below are judgements, made with the Boxford line in view.
DOUBTFUL_FAULT = 1.5
#: Multiples of the holes' stated deviation, often a cautious round figure, with probabilities.
_PRECISIONS = ((1.0, 0.25), (0.3, 0.75))
#: Multiples of the deviation of the meter's level, with probabilities: it may be wrong altogether.
_LEVELS = ((1.0, 0.8), (3.0, 0.2))
#: The correlation lengths that are tried, from half a coil spacing to half the site.
_N_RANGES = 5
#: The likeliest processes are kept, this many over the number of holes, which rule out the rest.
_MAX_PULLS = 1000
_NORMAL_95 = float(ndtri(0.975))


@dataclass(frozen=True, eq=False)
class AugerCheck:
    """How a layered inversion agrees with its auger holes. `invert_layers` makes one.

    Depths are in m, with a row for each hole and a column for each interface. NaN marks an
    interface that a hole did not meet.

    Attributes
    ----------
    places : (n_holes, 2) array
        x and y of each hole, in m.
    measured : array
        The holes' own depths.
    fitted : array
        The section's depths at the soundings nearest to them.
    meter_alone : array
        What the readings give there without any hole.
    left_out, left_out_std : array
        What the readings and the other holes give there (leave-one-out cross-validation), and the
        standard deviation of its difference from the hole.
    widening : (n_layers - 1,) array
        For each interface, the factor by which the intervals were widened so that 95% of the holes
        lie inside them when left out.
    contradicted : (n_layers - 1,) array of bool
        For each interface, whether the readings alone disagree with the holes.
    """

    places: FloatArray
    measured: FloatArray
    fitted: FloatArray
    meter_alone: FloatArray
    left_out: FloatArray
    left_out_std: FloatArray
    widening: FloatArray
    contradicted: BoolArray


@dataclass(frozen=True)
class Holes:
    """Where holes are, their nearest soundings, their depths, and the variance of those there."""

    places: FloatArray
    rows: IntArray
    depths: FloatArray
    variance: FloatArray

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def variance_to_meter(self) -> FloatArray:
        """Of the difference between a hole and a faultless meter; infinite if there is no depth."""
        variance = self.variance[:, None] + (_FOOTPRINT_ERROR * self.depths) ** 2
        return np.nan_to_num(variance, nan=np.inf)


@dataclass(frozen=True)
class MeterDepths:
    """One interface as the meter sees it. All is in ln depth, with a row for each sounding.

    ``local`` is the deviation of the error that changes from place to place, and ``shared`` has a
    column for each independent error of the calibration. The calibration has already used the
    holes, so the level is reckoned afresh: ``alone`` is at each hole what the meter gives without
    them, and ``level_variance`` that level's variance. ``readings`` is any measure of their size,
    and ``fault`` is the RMS of the meter's errors over the usual ones.
    """

    values: FloatArray
    local: FloatArray
    shared: FloatArray
    alone: FloatArray
    level_variance: float
    readings: FloatArray
    fault: float


@dataclass(frozen=True)
class Kriged:
    """ln depth and its deviation at each sounding, and what `AugerCheck` holds of one interface.

    The rows of ``at_holes`` are its ``meter_alone``, ``left_out`` and ``left_out_std``.
    """

    values: FloatArray
    std: FloatArray
    at_holes: FloatArray
    widening: float
    contradicted: bool


def placed_holes(survey: Survey, n_layers: int, augers: ArrayLike | None, std: ArrayLike) -> Holes:
    """Check an inversion's auger options."""
    if augers is None or not np.size(augers):
        return Holes(np.empty((0, 2)), np.empty(0, int), np.empty((0, n_layers - 1)), np.empty(0))
    table = np.atleast_2d(_checks.numbers("augers", augers))
    if table.ndim != 2 or not 3 <= table.shape[1] <= n_layers + 1:
        raise InputError(
            f"{argument('augers')} must have rows of x, y and up to {n_layers - 1} depths, not "
            f"shape {table.shape}"
        )
    depths = table[:, 2:]
    sound = ~((depths < 0) | np.isinf(depths))
    _checks.require("augers' depths", depths, sound, "positive downward, or NaN")
    std = _checks.one_or_each("auger_std", _checks.positive("auger_std", std), len(table), "hole")
    places = KDTree(survey.locations[:, :2])
    distances, rows = places.query(_checks.finite("augers' x and y", table[:, :2]))
    step = np.median(places.query(places.data, k=2)[0][:, 1]) if len(survey) > 1 else 0.0
    limit = max(5 * max(coil.spacing for coil in survey.coils), 2 * step, 10.0)
    if distances.max(initial=0.0) > limit:
        raise InputError(
            f"auger {distances.argmax() + 1} is {distances.max():.4g} m from the nearest sounding, "
            f"and the limit is {limit:.3g} m: give x and y as in the survey, or leave it out"
        )
    depths = np.pad(depths, ((0, 0), (0, n_layers + 1 - table.shape[1])), constant_values=np.nan)
    return Holes(table[:, :2], rows, depths, std**2 + (_TYPICAL_SLOPE * distances) ** 2)


def krige(meter: MeterDepths, holes: Holes, interface: int, survey: Survey) -> Kriged:
    """Correct one interface by the holes that met it."""
    met = np.isfinite(holes.depths[:, interface] + meter.values[holes.rows])
    rows, depths = holes.rows[met], np.maximum(holes.depths[met, interface], _BARE)
    noise = np.log1p(holes.variance[met] / depths**2)
    prior = meter.values + np.mean(meter.alone[met] - meter.values[rows])
    residual = np.log(depths) - prior[rows]
    process = _Process(meter, survey, rows)

    def solved(kept: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Under these processes: the holes' precisions, their pulls, and the ln probabilities."""
        noises = process.precisions[kept, None, None] ** 2 * np.diag(noise)
        covariances = process.across(rows, kept) + noises
        precisions, residuals = np.linalg.inv(covariances), residual - process.mean(rows)[kept]
        pulls = np.vecdot(precisions, residuals[:, None])
        misfits = np.vecdot(pulls, residuals) + np.linalg.slogdet(covariances)[1]
        return precisions, pulls, process.log_odds[kept] - misfits / 2

    batches = np.array_split(np.arange(len(process.log_odds)), min(1 + len(rows) ** 2 // 5000, 100))
    parts = [(1 / np.einsum("kii->ki", first), *rest) for first, *rest in map(solved, batches)]
    variances, pulls, log_odds = map(np.concatenate, zip(*parts, strict=True))

    # Leaving a hole out takes its share from each process's likelihood as well.
    misses = pulls * variances
    chances = softmax(log_odds[:, None] + (misses * pulls + np.log(variances)) / 2, axis=0)
    miss, miss_variance = _moments(chances, misses, variances)
    scores = np.abs(miss) / np.sqrt(miss_variance)
    widening = max(np.quantile(scores, 0.95, method="inverted_cdf") / _NORMAL_95, 1.0)

    kept = np.argsort(-log_odds)[: max(_MAX_PULLS // len(rows), 5)]
    precisions = solved(kept)[0]
    values, variance = np.empty((2, len(prior)))
    for part in chunks(len(prior)):
        across = process.across(part, kept)
        known = np.vecdot(across @ precisions, across)
        shifts = process.mean(part)[kept] + np.vecdot(across, pulls[kept, None])
        values[part], variance[part] = _moments(
            softmax(log_odds[kept])[:, None], shifts, process.variance(part)[kept] - known
        )
    at_holes, left_out = np.full((3, len(holes)), np.nan), depths * np.exp(-miss)
    at_holes[:, met] = np.exp(prior[rows]), left_out, left_out * widening * np.sqrt(miss_variance)
    # The readings contradict the holes if it takes a wrong level or relief to reconcile them.
    misfit = np.sum(residual**2 / (noise + meter.local[rows] ** 2 + _FOOTPRINT_ERROR**2))
    contradicted = bool(misfit > chance_limit(np.array([len(rows)]))[0])
    return Kriged(prior + values, widening * np.sqrt(variance), at_holes, widening, contradicted)


class _Process:
    """The departure of ln depth from the meter's, under each of many Gaussian processes.

    Each is a Matérn field of smoothness 3/2, plus known patterns with random amplitudes.
    """

    def __init__(self, meter: MeterDepths, survey: Survey, holes: IntArray) -> None:
        self._holes, self._plan = holes, survey.locations[:, :2]
        self._relief = meter.values - np.mean(meter.values[holes])
        readings = meter.readings - np.mean(meter.readings[holes])
        readings /= max(np.nanstd(readings), 1e-9)
        self._patterns = np.column_stack(
            [np.ones(len(survey)), self._relief, readings, meter.shared]
        )
        self._local = np.array([np.full(len(survey), THICKNESS_STEP), meter.local])
        shortest = max(coil.spacing for coil in survey.coils) / 2
        longest = max(np.hypot(*np.ptp(self._plan, axis=0)) / 2, 2 * shortest)
        self._ranges = np.geomspace(shortest, longest, _N_RANGES)

        doubt = (meter.fault / DOUBTFUL_FAULT) ** 4
        reliefs = [(*row, always + each * doubt) for *row, always, each in _RELIEFS]
        choices = product(range(_N_RANGES), _SIZES, _PRECISIONS, reliefs, _LEVELS)
        table = np.transpose([(i, size, *a, *b, *c) for i, size, a, b, c in choices])
        index, self._sizes, self.precisions, _, follows, stretch, drift, _, level, _ = table
        self._range, self._follows = index.astype(int), follows.astype(int)
        self.log_odds = np.log(table[[3, 7, 9]]).sum(axis=0) - np.log2(self._sizes) ** 2 / 2
        shared = np.outer(follows, np.ones(meter.shared.shape[1]))
        level *= np.sqrt(meter.level_variance)
        self._amplitudes = np.column_stack([level, stretch, drift, shared]) ** 2

    def mean(self, rows: IntArray | slice) -> FloatArray:
        """At these soundings, (n_processes, n)."""
        return np.outer(self._follows - 1, self._relief[rows])

    def variance(self, rows: slice) -> FloatArray:
        """At these soundings, (n_processes, n)."""
        local = self._sizes[:, None] * self._local[:, rows][self._follows]
        return local**2 + self._amplitudes @ self._patterns[rows].T ** 2

    def across(self, rows: IntArray | slice, kept: IntArray) -> FloatArray:
        """The covariances between these soundings and the holes', (n_kept, n, n_holes)."""
        holes, follows = self._holes, self._follows[kept]
        lags = np.sqrt(3) * cdist(self._plan[rows], self._plan[holes]) / self._ranges[:, None, None]
        here, there = (self._sizes[kept, None] * self._local[:, r][follows] for r in (rows, holes))
        matern = ((1 + lags) * np.exp(-lags))[self._range[kept]]
        weighted = self._amplitudes[kept, :, None] * self._patterns[holes].T
        return here[:, :, None] * matern * there[:, None] + self._patterns[rows] @ weighted


def _moments(
    chances: FloatArray, means: FloatArray, variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of a mixture, whose parts lie along the first axis."""
    mean = np.sum(chances * means, axis=0)
    return mean, np.sum(chances * (np.maximum(variances, 0.0) + (means - mean) ** 2), axis=0)
