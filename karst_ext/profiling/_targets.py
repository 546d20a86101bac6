"""Follow anomalies across the spacings, and tell bodies from contacts, trends and echoes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import FloatArray
from ._features import Crossing, Low, Pair
from ._rules import Dip, depth_range, dip_direction, is_within_reach, position
from ._search import EquivalentSource

#: Where a body is already known to be, a crossing needs only this score on each side.
_FAINT = 1.5
#: The strength of a clear mark, which may vouch for a body by itself.
_CLEAR = 5.0
#: How far the crossing of a conductor, and of a resistor, may wander for each metre that AO
#: grows. The echo made as a current electrode passes over a body moves by 1.
_DRIFT = {True: 0.35, False: 0.7}
#: Sources nearer than this share of the sum of their depths are parts of one body.
_JOINED = 0.75
#: Echoes of a body, within the longest AO of it, stay under this share of its strength
#: with one spacing. They move with AO, so more spacings tell them apart.
_SHADOW = 0.3


@dataclass(frozen=True)
class Target:
    """An anomaly that stands clear of the noise, followed across the spacings.

    Attributes
    ----------
    x, x_std : float
        Where to drill: distance along the line and its standard deviation, in metres.
    conductive : bool
        True for water or clay (normal crossings), false for a void or dense rock (reverse ones).
    strength : float
        The evidence of all spacings together, in standard deviations of the noise.
    depth_range : (float, float) or None
        Least and greatest depth, in metres below the surface, between which a hole at ``x``
        should be in the body; a tall body's top may be shallower. None if undetermined.
    dip_direction : {"+x", "-x", "undetermined"}
        The way that the body goes down. Upright and round bodies are undetermined.
    crossings, lows : tuple of Crossing, tuple of Low
        Its marks on the curves, by rising AO. A faint target may have none, and so may one that
        shows only once a stronger neighbour is taken away.
    """

    x: float
    x_std: float
    conductive: bool
    strength: float
    depth_range: tuple[float, float] | None
    dip_direction: Dip
    crossings: tuple[Crossing, ...]
    lows: tuple[Low, ...]

    def __str__(self) -> str:
        depth = (
            "{:.1f} to {:.1f} m".format(*self.depth_range) if self.depth_range else "undetermined"
        )
        dip = (
            "undetermined"
            if self.dip_direction == "undetermined"
            else f"toward {self.dip_direction}"
        )
        return (
            f"{'conductive' if self.conductive else 'resistive'} at x = {self.x:.1f} +- "
            f"{self.x_std:.1f} m, strength {self.strength:.1f}, depth {depth}, dip {dip}"
        )


@dataclass(frozen=True, eq=False)
class IsolatedTarget:
    """A target, and the thin body that revealed it."""

    target: Target
    source: EquivalentSource


class Marks:
    """The crossings and lows of all spacings, to be matched with sources."""

    def __init__(self, pairs: list[Pair]) -> None:
        self.pairs = pairs
        self._crossings = [pair.crossings(_FAINT) for pair in pairs]
        self.step = min(pair.step for pair in pairs)

    def covering(self, source: EquivalentSource) -> list[Pair]:
        """The spacings whose curves pass over a source."""
        return [pair for pair in self.pairs if pair.x[1] <= source.x <= pair.x[-2]]

    def confirm(self, source: EquivalentSource, overshadowed: bool) -> bool:
        """Whether the curves pass over a source, and cross or sink there at enough spacings.

        It may also stand alone, or have a spacing's best crossing, unless it is so
        ``overshadowed`` by a stronger body that it could be an echo of that.
        """
        covering = self.covering(source)
        if not covering:
            return False
        crossings = [c for c in self.crossings(source) if self._offset(c.x, source) <= 1]
        marks: list[Crossing | Low] = [*crossings, *self.lows(source)]
        n_marked = len({(mark.ao, mark.mn) for mark in marks})
        if overshadowed:
            return n_marked > max(1, len(covering) / 2) and is_within_reach(source, covering)
        best = [max(row, key=lambda crossing: crossing.strength) for row in self._crossings if row]
        clear = max(_CLEAR, 0.1 * source.strength)
        return (
            source.stands_alone
            or n_marked >= len(covering) / 3
            or any(crossing in best and crossing.strength > clear for crossing in crossings)
        )

    def crossings(self, source: EquivalentSource) -> tuple[Crossing, ...]:
        """From the best crossing over a source, step to shorter and to longer spacings."""
        rows = [[c for c in row if c.conductive == source.conductive] for row in self._crossings]
        starts = [
            (crossing.strength * (1 - offset / 2), number, crossing)
            for number, row in enumerate(rows)
            for crossing in row
            if (offset := self._offset(crossing.x, source)) <= 1
        ]
        if not starts:
            return ()
        _, number, start = max(starts, key=lambda entry: entry[0])
        shorter = self._chain(start, rows[:number][::-1])
        return (*shorter[::-1], start, *self._chain(start, rows[number + 1 :]))

    def lows(self, source: EquivalentSource) -> tuple[Low, ...]:
        """The strongest synchronous low over a conductor at each spacing that has one."""
        rows = [
            [low for low in pair.lows(_CLEAR) if self._offset(low.x, source) <= 1]
            for pair in self.pairs
            if source.conductive
        ]
        return tuple(max(row, key=lambda low: low.strength) for row in rows if row)

    def _offset(self, x: float, source: EquivalentSource) -> float:
        """The distance from a source, as a share of the farthest that its marks may be."""
        return abs(x - source.x) / (max(self.step, 0.6 * source.depth) + 2 * source.x_std)

    def _chain(self, start: Crossing, rows: list[list[Crossing]]) -> list[Crossing]:
        chain = [start]
        for row in filter(None, rows):
            last = chain[-1]
            nearest = row[int(np.argmin([abs(crossing.x - last.x) for crossing in row]))]
            drift = _DRIFT[start.conductive] * min(abs(nearest.ao - last.ao), last.ao)
            if abs(nearest.x - last.x) <= self.step + drift:
                chain.append(nearest)
        return chain[1:]


def anomalies(
    sources: list[EquivalentSource], pairs_without: Callable[[FloatArray], list[Pair]]
) -> list[IsolatedTarget]:
    """The bodies among the sources, strongest first.

    ``pairs_without`` gives the curves less some effect. A source counts if it accounts for its
    surroundings alone, or if the curves cross or sink over it once stronger bodies are taken away.
    """
    everything = _effect(sources)
    measured = marks = Marks(pairs_without(0 * everything))
    waiting = sorted(sources, key=lambda source: -source.strength)
    reach, shadow = 1.2 * measured.pairs[-1].ao, _SHADOW / np.sqrt(len(measured.pairs))
    taken: list[EquivalentSource] = []
    found = []
    while waiting:
        source = waiting.pop(0)
        overshadowed = any(
            source.strength < shadow * part.strength and abs(source.x - part.x) < reach
            for part in taken
        )
        if not marks.confirm(source, overshadowed):
            continue
        parts = _joined(source, [part for part in sources if part not in taken])
        others = everything - _effect(parts)
        alone = Marks(pairs_without(others)) if len(parts) < len(sources) else measured
        found.append(IsolatedTarget(_target(source, alone, measured), source))
        taken += parts
        waiting = [part for part in waiting if part not in parts]
        if waiting:
            marks = Marks(pairs_without(_effect(taken)))
    return found


def _effect(sources: list[EquivalentSource]) -> FloatArray:
    return np.sum([source.effect for source in sources], axis=0)


def _joined(source: EquivalentSource, candidates: list[EquivalentSource]) -> list[EquivalentSource]:
    """A source and all that are linked to it: the flanks and roots of a large body."""
    parts = [source]
    for part in parts:
        parts += [
            other
            for other in candidates
            if other not in parts
            and np.hypot(other.x - part.x, other.depth - part.depth)
            < _JOINED * (other.depth + part.depth)
        ]
    return parts


def _target(source: EquivalentSource, alone: Marks, measured: Marks) -> Target:
    crossings, pairs = alone.crossings(source), alone.covering(source)
    x, x_std = position(source, crossings, alone.step)
    return Target(
        x=x,
        x_std=x_std,
        conductive=source.conductive,
        strength=source.strength,
        depth_range=depth_range(source, crossings, pairs),
        dip_direction=dip_direction(source, crossings, pairs),
        crossings=measured.crossings(source),
        lows=measured.lows(source),
    )
