"""The evidence of a whole site, shared among its lines."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .. import ert, fdem
from .._checks import FloatArray
from .._errors import InputError
from ..priors import Body, Horizon, Soundings
from ._evidence import FARTHEST


def lines_near(name: str, piece: Any, schemes: Mapping[str, ert.Scheme]) -> list[str]:
    """The lines on which a piece of evidence bears, or an error if that cannot be told."""
    if len(schemes) == 1:
        return list(schemes)
    plan = _plan(piece)
    if plan.shape[1] < 2 or not share_a_map(list(schemes.values())):
        raise InputError(
            f"it is not clear to which line {name} belongs: give it and every line x and y on one "
            "map, or interpret it with its own line alone"
        )
    gaps = {
        line: KDTree(scheme.electrodes[scheme.in_spread, :2]).query(plan)[0].min()
        for line, scheme in schemes.items()
    }
    # A line may wander, so a spacing is kept in hand.
    near = [line for line, gap in gaps.items() if gap <= (FARTHEST - 1) * schemes[line].spacing]
    if not near:
        raise InputError(
            f"{name} is {min(gaps.values()):.4g} m from the nearest line, and the limit is "
            f"{FARTHEST - 1:g} electrode spacings: give it in the electrodes' coordinates, or "
            "leave it out"
        )
    return near


def share_a_map(schemes: Sequence[ert.Scheme]) -> bool:
    """Whether the electrodes have positions in one plan, and not only distances along a tape."""
    if len({scheme.crs for scheme in schemes}) > 1:
        return False
    on_axis = sum(not scheme.is_on_map for scheme in schemes)  # One of several may lie along x.
    has_y = all(scheme.electrodes.shape[1] == 3 for scheme in schemes)
    return has_y and on_axis <= min(1, len(schemes) - 1)


def _plan(piece: Any) -> FloatArray:
    """Its points without their z. A shape has none."""
    if isinstance(piece, Body):
        is_picked = isinstance(piece.outline, np.ndarray)
        return piece.outline[:, :-1] if is_picked else _plan(piece.outline)
    if isinstance(piece, Horizon):
        return piece.positions
    if isinstance(piece, Soundings):
        return _plan(piece.section)
    if isinstance(piece, fdem.Section):
        return _plan(piece.survey)
    if isinstance(piece, fdem.Survey):
        return piece.locations[:, :2]
    return getattr(piece, "collar", np.empty(0))[None, :-1]
