"""From a walked survey as it was logged to one that can be inverted."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import BoolArray
from .._errors import InputError, argument, keyword, warn
from ._coils import Coil
from ._drift import carried_over, estimate_drift
from ._filters import dummies, spikes, thinned
from ._lag import estimate_lag, without_lag
from ._positions import lost_fixes, tamed_altitude
from ._survey import Survey, checked_survey, reading_tables
from ._track import Track, tracks

#: A survey after one step, and a phrase for each change.
Changed = tuple[Survey, list[str]]


def correct(
    survey: Survey,
    *,
    lag: bool | float = True,
    drift: bool = True,
    despike: bool = True,
    altitude: bool = True,
    drop_coils: Coil | str | Iterable[Coil | str] = (),
    eca_range: ArrayLike | None = None,
    inphase_range: ArrayLike | None = None,
    thin: float | None = None,
) -> Survey:
    """Take lost fixes, dummy values, spikes, GPS lag, drift and wild altitudes out of a survey.

    Each step acts only if the survey shows that fault, so a clean survey comes back as it is.
    Coils with time stamps of their own, such as a Hi and a Lo pass, are treated pass by pass.
    Without time stamps, the rows must be in the order in which they were walked.

    Parameters
    ----------
    survey : Survey
        The readings.
    lag : bool or float, default True
        Whether to estimate by how long the readings trail their positions, which needs neighbouring
        lines walked in opposite directions. A number is that lag, in s.
    drift : bool, default True
        Whether to level the survey to its start, from crossings, tie lines and returns to a base.
    despike : bool, default True
        Whether to turn spikes of ECa into gaps. The in-phase keeps its own, which mark metal.
    altitude : bool, default True
        Whether to smooth, or else flatten, elevations that jump or disagree at crossings.
    drop_coils : Coil, str, or a sequence of them, optional
        Coils to leave out. A name may be cut short: ``"HCP0.5"`` is that orientation and spacing
        at every frequency and height.
    eca_range : (float, float), optional
        The least and greatest low-induction ECa to keep, in S/m. Other readings become gaps.
    inphase_range : (float, float), optional
        Likewise for Re(Hs/Hp), as a plain ratio. A sounding with any value outside it loses all
        its ECa.
    thin : float, optional
        A distance in m. Each run of soundings within it is replaced by its median.

    Returns
    -------
    Survey
        A corrected copy, whose ``corrections`` say what was changed and by how much.

    Warns
    -----
    UserWarning
        With those corrections, if there are any.

    References
    ----------
    Wahba (1978), doi:10.1111/j.2517-6161.1978.tb01050.x, for the drift curve.
    """
    steps: list[tuple[object, Callable[[Survey], Changed]]] = [
        (drop_coils, partial(_drop_coils, coils=drop_coils)),
        (True, _drop_lost),
        (True, _drop_dummies),
        (eca_range is not None, partial(_keep_range, name="eca_range", limits=eca_range)),
        (
            inphase_range is not None,
            partial(_keep_range, name="inphase_range", limits=inphase_range),
        ),
        (altitude, _tame_altitude),
        (despike, _despike),
        (lag, partial(_remove_lag, lag=lag)),
        (drift, _level),
        (thin is not None, partial(_thin, step=thin)),
    ]
    checked_survey(survey)
    notes: list[str] = []
    for wanted, step in steps:
        if wanted:
            survey, more = step(survey)
            notes += more
    if not notes:
        return survey
    warn(f"corrected the survey: {'; '.join(notes)}")
    return replace(survey, corrections=(*survey.corrections, *notes))


def _drop_coils(survey: Survey, coils: Coil | str | Iterable[Coil | str]) -> Changed:
    names, dropped = [coil.name for coil in survey.coils], np.zeros(len(survey.coils), bool)
    for coil in [coils] if isinstance(coils, Coil | str) else coils:
        start = coil.name if isinstance(coil, Coil) else str(coil)
        named = [bool(re.match(rf"{re.escape(start)}(?![\d.])", name, re.I)) for name in names]
        if not any(named):
            raise InputError(
                f"{argument('drop_coils')} has {start}, which is none of {', '.join(names)}"
            )
        dropped |= named
    if dropped.all():
        raise InputError(f"{argument('drop_coils')} leaves no coil: keep at least one")
    tables = {name: table[:, ~dropped] for name, table in reading_tables(survey).items()}
    survey = replace(survey, coils=tuple(compress(survey.coils, ~dropped)), **tables)
    return survey, [f"left out the coil {name}" for name in compress(names, dropped)]


def _drop_lost(survey: Survey) -> Changed:
    if not (lost := lost_fixes(survey)).any():
        return survey, []
    return survey.subset(~lost), [f"dropped {_share(lost, 'soundings')}, whose fix was lost"]


def _drop_dummies(survey: Survey) -> Changed:
    eca, inphase = dummies(survey)
    survey, notes = _blanked(survey, eca, "dummy values")
    if survey.inphase is not None and inphase.any():
        survey = replace(survey, inphase=np.where(inphase, np.nan, survey.inphase))
        notes.append(f"left out {_share(inphase, 'in-phase readings')} as dummy values")
    return survey, notes


def _keep_range(survey: Survey, name: str, limits: Any) -> Changed:
    ends = _checks.numbers(name, limits)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(f"{argument(name)} must be the least and then the greatest value to keep")
    values, unit = (survey.eca, "mS/m") if name == "eca_range" else (survey.inphase, "ppt in-phase")
    if values is None:
        raise InputError(f"the survey has no in-phase readings: leave out {argument(name)}")
    outside = (values < ends[0]) | (values > ends[1])
    if name == "inphase_range":
        outside |= outside.any(axis=1, keepdims=True)
    span = f"{1e3 * ends[0]:g} to {1e3 * ends[1]:g} {unit}"
    if (outside | np.isnan(survey.eca)).all():
        raise InputError(f"no reading lies within {span}: widen {argument(name)}")
    return _blanked(survey, outside, f"outside {span}")


def _tame_altitude(survey: Survey) -> Changed:
    elevation, note = tamed_altitude(survey)
    if not note:
        return survey, []
    return replace(survey, locations=np.column_stack([survey.locations[:, :2], elevation])), [note]


def _despike(survey: Survey) -> Changed:
    found = np.zeros(survey.eca.shape, bool)
    for track in tracks(survey):
        found[np.ix_(track.rows, track.columns)] = spikes(survey, track)
    return _blanked(survey, found, "spikes")


def _remove_lag(survey: Survey, lag: bool | float) -> Changed:
    passes = tracks(survey)
    if isinstance(lag, bool | np.bool_):
        lags = [(track, estimate_lag(survey, track)) for track in passes]
    elif not passes or not passes[0].timed:
        raise InputError(
            f"a lag in seconds needs a walk with time stamps: use {keyword('lag', True)} instead"
        )
    else:
        lags = [(track, _checks.finite_number("lag", lag)) for track in passes]
    notes = [
        f"removed a GPS lag of {lag:.2f} {'s' if track.timed else 'readings'}, or "
        f"{abs(lag) * track.step / track.interval:.1f} m{_of_pass(survey, track)}"
        for track, lag in lags
        if lag
    ]
    return without_lag(survey, lags) if notes else survey, notes


def _level(survey: Survey) -> Changed:
    passes = sorted(tracks(survey), key=lambda track: track.times[0])
    revisits, notes = [track.revisits() for track in passes], []
    for name, unit in (("eca", "mS/m"), ("inphase", "ppt in the in-phase")):
        if (table := getattr(survey, name)) is None:
            continue
        pairs = zip(passes, revisits, strict=True)
        drifts = [estimate_drift(track, table[:, track.columns], seen) for track, seen in pairs]
        table = table.copy()
        for track, seen, drift in zip(passes, revisits, carried_over(passes, drifts), strict=True):
            if drift.any():
                table[np.ix_(track.rows, track.columns)] -= drift
                notes.append(
                    f"levelled a drift of up to {1e3 * drift.flat[np.abs(drift).argmax()]:+.2g} "
                    f"{unit}{_of_pass(survey, track)}, from {seen[2].max() + 1} revisited places"
                )
                survey = replace(survey, **{name: table})
    return survey, notes


def _thin(survey: Survey, step: Any) -> Changed:
    fewer = thinned(survey, _checks.positive_number("thin", step))
    if len(fewer) == len(survey):
        return survey, []
    return fewer, [f"thinned {len(survey):,} soundings to {len(fewer):,}, one every {step:g} m"]


def _blanked(survey: Survey, gone: BoolArray, reason: str) -> Changed:
    if not (gone := gone & np.isfinite(survey.eca)).any():
        return survey, []
    note = f"left out {gone.sum():,} of {np.isfinite(survey.eca).sum():,} readings as {reason}"
    return replace(survey, eca=np.where(gone, np.nan, survey.eca)), [note]


def _share(picked: BoolArray, things: str) -> str:
    return f"{picked.sum():,} of {picked.size:,} {things}"


def _of_pass(survey: Survey, track: Track) -> str:
    """Words that tell this pass from any others."""
    if len(track.columns) == len(survey.coils):
        return ""
    kinds = dict.fromkeys(survey.coils[column].orientation for column in track.columns)
    return f" in the {' and '.join(kinds)} pass"
