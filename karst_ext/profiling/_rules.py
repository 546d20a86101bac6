"""Position, depth and dip from the curves, by the rules of Liu et al. (2018)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ._features import Crossing, Pair
from ._search import EquivalentSource

Dip = Literal["+x", "-x", "undetermined"]

#: Depth and dip are read from no fewer values of AO.
_FEWEST_SPACINGS = 3
#: A spacing is among the clearest if its curves part by this share of the widest parting.
_CLEAR = 0.85
#: The strength above which a crossing's position can be trusted.
_FIRM = 5.0
#: How far a lone body may be from its best thin match, as a share of the depth.
_OFF_CENTER = 0.03


def position(
    source: EquivalentSource, crossings: Sequence[Crossing], step: float
) -> tuple[float, float]:
    """A conductor lies under its crossings; the match tells where when they are faint.

    Neighbours and uneven soil pull the two apart, and that widens the standard deviation. The
    crossings of a resistor wander too far to be of use, and those of a body shallower than the
    ``step`` between stations cling to the nearest electrode.
    """
    firm = [(c.x, c.x_std) for c in crossings if c.strength > _FIRM and c.conductive]
    x_std = float(np.hypot(source.x_std, _OFF_CENTER * source.depth))
    if not firm or source.depth < step:
        return source.x, x_std
    x, std = np.transpose(firm)
    offset = np.average(x, weights=1 / (std**2 + (0.1 * step) ** 2)) - source.x
    # What noise alone could do is no reason to move.
    noise = 1 / np.sum(std**-2.0) + (0.05 * step) ** 2
    shift = offset * max(1 - 4 * noise / (offset**2 + 1e-12), 0.0)
    return float(source.x + shift), float(np.hypot(x_std, shift / 2))


def is_within_reach(source: EquivalentSource, pairs: list[Pair]) -> bool:
    """Whether the longest of these spacings is long enough for a source's clearest crossing."""
    return source.depth <= 2 / 3 * pairs[-1].ao


def depth_range(
    source: EquivalentSource, crossings: Sequence[Crossing], pairs: list[Pair]
) -> tuple[float, float] | None:
    """Depth is 1/2 to 2/3 of the AO whose crossing is clearest; several usually are.

    The matched body's depth narrows that. It is seldom too shallow, but a good conductor, or
    conductive soil, makes it up to three times too deep.
    """
    ao = np.array([pair.ao for pair in pairs])
    if len(set(ao)) < _FEWEST_SPACINGS or not is_within_reach(source, pairs):
        return None
    if source.depth_spread > 0.3:
        return None
    parting = {(crossing.ao, crossing.mn): crossing.separation for crossing in crossings}
    separation = np.array([parting.get((pair.ao, pair.mn), 0.0) for pair in pairs])
    doubt = np.array([np.median(pair.difference.weights) ** -0.5 for pair in pairs])
    grid = np.geomspace(ao[0], ao[-1], 100)
    clear = grid[np.interp(grid, ao, separation + doubt) >= _CLEAR * separation.max()]
    margin = np.exp(2 * source.depth_spread)
    top, bottom = source.depth / 3 / margin, 1.25 * source.depth * margin
    if clear[0] > grid[0]:
        top = np.clip(clear[0] / 2, top, 0.6 * source.depth / margin)
    if clear[-1] < grid[-1]:
        bottom = np.clip(2 / 3 * clear[-1], source.depth, bottom)
    return float(top), float(bottom)


def dip_direction(
    source: EquivalentSource, crossings: Sequence[Crossing], pairs: list[Pair]
) -> Dip:
    """The crossing drifts down dip as AO grows, and a conductor's low is gentler on that side.

    Over a resistor the second rule fails at steep dips, but the drift is several times larger.
    """
    crossings = [crossing for crossing in crossings if crossing.strength > _FIRM]
    if len({crossing.ao for crossing in crossings}) < _FEWEST_SPACINGS or not pairs:
        return "undetermined"
    if source.depth < pairs[0].step:
        return "undetermined"
    travel, travel_std = _travel(crossings)
    least = max(0.08 * source.depth, 0.3 * pairs[0].step) * (1 if source.conductive else 3)
    if abs(travel) < max(3.5 * travel_std, least):
        return "undetermined"
    if source.conductive and _skew(crossings[0].x, source.depth, pairs) * np.sign(travel) < 0.1:
        return "undetermined"
    return "+x" if travel > 0 else "-x"


def _travel(crossings: Sequence[Crossing]) -> tuple[float, float]:
    """Metres that the crossing moves from the shortest AO to the longest, and their deviation."""
    ao, x, std = np.array([(crossing.ao, crossing.x, crossing.x_std) for crossing in crossings]).T
    weights = 1 / (std**2 + np.median(std) ** 2)
    lever = np.log(ao) - np.average(np.log(ao), weights=weights)
    gains = np.ptp(lever) * weights * lever / (weights @ lever**2)
    return float(gains @ x), float(np.linalg.norm(gains * std))


def _skew(x: float, depth: float, pairs: list[Pair]) -> float:
    """How much lower the mean curves are on the +x flank than on the other, over their drop."""
    offsets = np.linspace(0.5, 1.5, 12) * max(depth, 2 * pairs[0].step)
    skew, drop = 0.0, 0.0
    for pair in pairs:
        if pair.x[0] <= x - offsets[-1] and x + offsets[-1] <= pair.x[-1]:
            left, right = np.interp([x - offsets, x + offsets], pair.x, pair.mean.values).mean(1)
            skew += left - right
            drop += max(left, right) - np.interp(x, pair.x, pair.mean.smooth)
    return skew / drop if drop > 0 else 0.0
