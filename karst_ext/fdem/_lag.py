"""The lag between a meter's readings and its positions, which draws herringbones on a map.

Lines that were walked in opposite directions are displaced in opposite directions. The lag is the
shift in time at which each line agrees best with its neighbours on both sides.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from scipy.stats import rankdata

from .._checks import FloatArray, IntArray
from ._survey import Survey, reading_tables
from ._track import Track, resample

# Where no source is given, these are judgements. examples/fdem_walk.py tests what comes of them.
#: In m. A meter with its receiver on a sledge or a backpack is displaced by less than this.
_LONGEST_SHIFT = 6.0
#: In m. Lines farther apart than this share too little detail to be compared.
_WIDEST_LINES = 12.0
#: The lags that are tried, the sectors of heading, and the most and the fewest readings compared.
_N_SHIFTS, _N_HEADINGS, _MAX_SAMPLED, _LEAST_PAIRS = 121, 8, 4000, 40
#: The lag is found again without each of this many stretches of the pass (the jackknife), and is
#: used only if it exceeds this many standard errors.
_N_BLOCKS, _SIGNIFICANT = 10, 4.0


def estimate_lag(survey: Survey, track: Track) -> float:
    """By how long the readings trail their positions, in the track's time; zero if unproven."""
    speed = track.step / track.interval
    rows, beside = _facing(track)
    if len(rows) < _LEAST_PAIRS or not speed:
        return 0.0
    # Ranks keep a pipe from outweighing the rest of the site.
    values = rankdata(track.smoothed(survey.eca[:, track.columns]), axis=0)
    # Interpolation quiets noise most between readings, which would draw the lag there.
    values = gaussian_filter1d(values, np.clip(1 / track.step, 1, 20), axis=0, mode="nearest")
    lags = np.linspace(-1, 1, _N_SHIFTS) * _LONGEST_SHIFT / speed
    blocks = np.arange(len(rows)) * _N_BLOCKS // len(rows)
    costs = np.empty((len(lags), _N_BLOCKS))
    for index, lag in enumerate(lags):
        own, left, right = (
            resample(track.times, values, times + lag) for times in (track.times[rows], *beside)
        )
        costs[index] = np.bincount(blocks, np.sum((own - (left + right) / 2) ** 2, axis=1))
    best = _least(lags, costs.sum(axis=1))
    others = [_least(lags, costs.sum(axis=1) - block) for block in costs.T]
    error = np.sqrt(_N_BLOCKS - 1) * np.std(others)
    # A shift of under a quarter of a step is lost in the sampling.
    is_real = max(_SIGNIFICANT * error, track.interval / 4) < abs(best) < lags[-2]
    return best if is_real else 0.0


def without_lag(survey: Survey, lags: list[tuple[Track, float]]) -> Survey:
    """The survey with each reading where it was made.

    A sounding moves with the first pass that it belongs to. If that takes it from its reading of
    another pass, it gets that pass's nearest reading instead, or a gap.
    """
    locations, placed = survey.locations.copy(), np.zeros(len(survey), bool)
    tables = {name: table.copy() for name, table in reading_tables(survey).items()}
    for track, lag in lags:
        moved, own = _moved(track, lag), ~placed[track.rows]
        locations[track.rows[own], :2] = moved[own]
        reach = max(track.step, 1.0)
        astray = np.hypot(*(locations[track.rows, :2] - moved).T) > reach
        gaps, nearest = KDTree(moved).query(locations[track.rows[astray], :2])
        for table in tables.values():
            taken = table[np.ix_(track.rows[nearest], track.columns)]
            taken[gaps > reach] = np.nan
            table[np.ix_(track.rows[astray], track.columns)] = taken
        placed[track.rows] = True
    return replace(survey, locations=locations, **tables)


def _moved(track: Track, lag: float) -> FloatArray:
    """The places a lag earlier. Past the end of a stretch, the walk goes straight on."""
    if not lag:
        return track.places
    stretches = np.append(0, np.cumsum(~track.joined))
    first = np.searchsorted(stretches, stretches)
    last = np.searchsorted(stretches, stretches, side="right") - 1
    wanted = track.times - lag
    within = wanted.clip(track.times[first], track.times[last])
    return resample(track.times, track.path, within) + (wanted - within)[:, None] * track.velocity


def _facing(track: Track) -> tuple[IntArray, FloatArray]:
    """Readings between two lines walked the other way, and the times (2, n) abreast on those."""
    velocity, path = track.velocity, track.path
    speeds = np.hypot(*velocity.T)
    moving = speeds > 0.5 * track.step / track.interval
    angles = np.arctan2(velocity[:, 1], velocity[:, 0])
    sectors = np.round(angles / (2 * np.pi) * _N_HEADINGS).astype(int) % _N_HEADINGS
    sampled = np.zeros(len(path), bool)
    sampled[np.linspace(0, len(path) - 1, _MAX_SAMPLED).astype(int)] = True
    abreast = np.full((2, len(path)), np.nan)
    for sector in np.unique(sectors[moving]):
        rows = np.flatnonzero(moving & sampled & (sectors == sector))
        others = np.flatnonzero(moving & (np.cos(angles - 2 * np.pi * sector / _N_HEADINGS) < -0.7))
        if not len(others) or not len(rows):
            continue
        tree = KDTree(path[others])
        near = others[tree.query(path[rows])[1]]
        far = others[tree.query(2 * path[rows] - path[near])[1]]
        for side, partner in enumerate((near, far)):
            apart = path[rows] - path[partner]
            ahead = np.vecdot(apart, velocity[partner]) / speeds[partner]
            good = (np.abs(ahead) < max(track.step, 1.0)) & (np.hypot(*apart.T) < _WIDEST_LINES)
            abreast[side, rows[good]] = (track.times[partner] + ahead / speeds[partner])[good]
    rows = np.flatnonzero(np.isfinite(abreast).all(axis=0))
    return rows, abreast[:, rows]


def _least(lags: FloatArray, costs: FloatArray) -> float:
    """Where a parabola through the three lowest points has its minimum."""
    index = int(np.clip(np.argmin(costs), 1, len(costs) - 2))
    before, middle, after = costs[index - 1 : index + 2]
    shift = (before - after) / (2 * max(before - 2 * middle + after, 1e-9))
    return float(lags[index] + np.clip(shift, -1, 1) * (lags[1] - lags[0]))
