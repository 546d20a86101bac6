"""The interpreted lines and areas of one site, and the bodies found under them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import FloatArray
from .._errors import InputError, argument
from ..interpretation import FoundBody, Interpretation, share_a_map, stations_of

#: One interpretation, or those of several lines by name.
Found = Interpretation | Mapping[str, Interpretation]

#: The roofs for which the smallest cave is given, in spacings below the typical rockhead.
_ROOFS = np.array([0.5, 1, 1.5, 2.5, 3.5, 5, 7])


@dataclass(frozen=True, eq=False)
class Candidate:
    """A body, with the name of its line and the number that it has in that line's figures."""

    line: str
    number: int
    body: FoundBody
    found: Interpretation

    @property
    def is_proposed(self) -> bool:
        return self.body in self.found.holes

    @property
    def has_distance(self) -> bool:
        """False under an area, and on a line due east or north, whose distances are coordinates."""
        scheme = self.found.scheme
        along = scheme.line_coordinates[scheme.in_spread, 0]
        is_coordinate = scheme.is_on_map and np.abs(along).min() > np.ptp(along)
        return scheme.is_line and not is_coordinate

    @property
    def place(self) -> FloatArray:
        """As the interpretation's methods take it."""
        body = self.body
        return np.array([body.distance if self.found.scheme.is_line else (body.x, body.y)])


def by_name(found: Found) -> dict[str, Interpretation]:
    """A lone interpretation has the name ""."""
    named: Mapping[Any, Any] = found if isinstance(found, Mapping) else {"": found}
    if not named or not all(isinstance(one, Interpretation) for one in named.values()):
        raise InputError(
            f"{argument('found')} must be what karst_ext.interpretation.interpret returns, or a "
            "dict of those by the lines' names"
        )
    return {str(name): one for name, one in named.items()}


def candidates(lines: Mapping[str, Interpretation]) -> list[Candidate]:
    """The bodies of all the lines, the likeliest first."""
    every = (
        Candidate(name, number, body, found)
        for name, found in lines.items()
        for number, body in enumerate(found.bodies, 1)
    )
    return sorted(every, key=lambda one: -one.body.probability)


def is_on_one_map(lines: Mapping[str, Interpretation]) -> bool:
    return share_a_map([found.scheme for found in lines.values()])


def smallest_caves(found: Interpretation) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Some depths of a roof, and the smallest wet and dry caves that would be found there.

    The depths end at the first where no cave would be found.
    """
    roofs = np.median(found.depth_to_rock(stations_of(found))) + found.scheme.spacing * _ROOFS
    roofs = roofs.round(int(found.scheme.spacing < 2))
    wet, dry = (found.smallest_cave(roofs, fill) for fill in ("water", "air"))
    shown = slice(np.flatnonzero(np.isfinite(np.minimum(wet, dry))).max(initial=-1) + 2)
    return roofs[shown], wet[shown], dry[shown]
