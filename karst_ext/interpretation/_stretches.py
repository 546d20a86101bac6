"""The bodies of a long line, sought in overlapping stretches.

A trial costs about the square of the line's length, and a body shows only in the readings near it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._numerics.threads import in_threads
from ..media import RandomMedium
from ._bodies import X
from ._evidence import LaidEvidence
from ._readings import SurveyReadings
from ._search import search
from ._solver import SurveySolver
from ._start import first_prediction
from ._trials import Finding, is_same

#: In spacings: the longest line that is searched whole, a stretch's length, and the most from one
#: stretch to the next. Every body then has twelve spacings of readings to either side.
_LONGEST, _LENGTH, _STRIDE = 80, 56, 32
#: A stretch answers for bodies this many spacings beyond its own part of the line.
_OVERLAP = 3


def in_stretches(
    readings: SurveyReadings, given: dict[str, RandomMedium], tick: Callable[[], object]
) -> list[Finding] | None:
    """What each stretch finds in its own part of the line. None if it is to be searched whole."""
    scheme, spacing = readings.scheme, readings.scheme.spacing
    x = scheme.line_coordinates[scheme.in_spread, 0]
    if not scheme.is_line or np.ptp(x) <= _LONGEST * spacing:
        return None
    half = _LENGTH * spacing / 2
    count = int(np.ceil((np.ptp(x) - 2 * half) / (_STRIDE * spacing))) + 1
    middles = np.linspace(x.min() + half, x.max() - half, count)
    parts = [readings.between(middle - half, middle + half) for middle in middles]
    if not all(parts):
        return None
    findings = []
    for number, found in enumerate(in_threads(partial(_searched, given, tick), parts)):
        for one in found:
            away = np.abs(middles - one.values[X])
            if away[number] < away.min() + 2 * _OVERLAP * spacing:
                findings.append(one)
    ranked = sorted(findings, key=lambda one: -one.log_odds)
    return [one for n, one in enumerate(ranked) if not any(is_same(one, o) for o in ranked[:n])]


def _searched(
    given: dict[str, RandomMedium], tick: Callable[[], object], readings: SurveyReadings | None
) -> list[Finding]:
    assert readings is not None
    nothing = LaidEvidence()
    start = first_prediction(readings, SurveySolver(readings.scheme), nothing, given)
    return search(start, nothing, tick)[1]
