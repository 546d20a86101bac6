"""Schemes and data to and from SimPEG's DC surveys, row for row."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import simpeg
from numpy.typing import ArrayLike
from simpeg.electromagnetics.static import resistivity as dc
from simpeg.survey import BaseRx, BaseSrc, BaseSurvey

from .. import _checks
from .._checks import Array, BoolArray, FloatArray, IntArray
from .._errors import InputError
from ..ert import Data, Scheme, positions

_CHARGEABILITY = "apparent_chargeability"
_DATA_TYPES = ("apparent_resistivity", "volt", _CHARGEABILITY)


class SpectralSurvey(BaseSurvey):
    """A DC survey measured for amplitude and phase at one or several frequencies.

    SimPEG's data are real, so a data vector holds, frequency after frequency, the amplitudes of
    all readings and then their phases: ``dobs.reshape(len(frequencies), 2, -1)``. Amplitudes
    are in the units of the DC receivers and keep their sign. Phases are in radians, and negative
    over polarisable ground.

    Parameters
    ----------
    dc_survey : simpeg.electromagnetics.static.resistivity.Survey
        An ordinary SimPEG DC survey.
    frequencies : float or sequence of float
        In Hz: one, or a list.
    """

    def __init__(self, dc_survey: dc.Survey, frequencies: ArrayLike) -> None:
        self.dc_survey = checked_survey(dc_survey)
        self.frequencies = checked_frequencies(frequencies)
        places = dc_survey.locations_m
        super().__init__([BaseSrc([BaseRx(places), BaseRx(places)]) for _ in self.frequencies])


def to_survey(
    scheme: Scheme, *, data_type: str = "apparent_resistivity", dim: int | None = None
) -> dc.Survey:
    """Convert a scheme to a SimPEG DC survey, whose data are in the order of its rows.

    Remote electrodes make pole sources and receivers. SimPEG's poles are A and M, so a reading
    with A or M remote is written as the equal one with both pairs reversed.

    Parameters
    ----------
    scheme : karst_ext.ert.Scheme
        Electrodes and readings. Successive rows with the same A and B share a source.
    data_type : {"apparent_resistivity", "volt", "apparent_chargeability"}, optional
        What the receivers measure: ohm m, with the scheme's geometric factors; V, for 1 A; or V/V.
    dim : {2, 3}, optional
        With 2, places are distance along the line and z; with 3, x, y and z. By default they are as
        in the scheme.

    Returns
    -------
    simpeg.electromagnetics.static.resistivity.Survey
        With a datum for each reading.
    """
    _checks.instance("scheme", scheme, Scheme)
    _checks.choice("data_type", data_type, _DATA_TYPES)
    places = positions(scheme, dim)
    abmn, sign = _poles_first(scheme.abmn)
    current = sign if data_type == "volt" else np.ones_like(sign)
    inverse_factors = sign / scheme.geometric_factors
    sources = []
    for (a, b, amperes), run in groupby(range(len(abmn)), lambda i: (*abmn[i, :2], current[i])):
        groups = [list(rows) for _, rows in groupby(run, lambda i: abmn[i, 3] < 0)]
        receivers = [_receiver(places, abmn[rows], data_type) for rows in groups]
        source = (
            dc.sources.Pole(receivers, places[a], current=amperes)
            if b < 0
            else dc.sources.Dipole(receivers, places[a], places[b])
        )
        for receiver, rows in zip(receivers, groups, strict=True):
            receiver.geometric_factor[source] = inverse_factors[rows]
        sources.append(source)
    return dc.Survey(sources, survey_geometry="general" if scheme.depths.any() else "surface")


def from_survey(survey: dc.Survey, *, surface: ArrayLike | None = None) -> Scheme:
    """Convert a SimPEG DC survey to a scheme.

    Parameters
    ----------
    survey : SimPEG DC survey or SpectralSurvey
        Of pole and dipole sources, and receivers of potential.
    surface : float or array, optional
        The ground above buried electrodes, as for `karst_ext.ert.Scheme`.

    Returns
    -------
    karst_ext.ert.Scheme
        With a row for each datum, in the same order. Electrodes are numbered by rising x.
    """
    places = electrode_places(checked_survey(survey))
    places = places.reshape(-1, places.shape[-1])
    _, first, numbers = np.unique(places.round(6), axis=0, return_index=True, return_inverse=True)
    abmn = numbers.reshape(-1, 4)
    abmn[:, 1::2][abmn[:, 1::2] == abmn[:, ::2]] = -1
    return Scheme(places[first], abmn, surface)


def to_data(
    data: Data | Sequence[Data], *, data_type: str = "apparent_resistivity", dim: int | None = None
) -> simpeg.Data:
    """Convert data to SimPEG's, with their survey and standard deviations, row for row.

    Parameters
    ----------
    data : karst_ext.ert.Data, or a list of them
        Without gaps. A list holds one scheme's readings at several frequencies.
    data_type : {"apparent_resistivity", "volt", "apparent_chargeability"}, optional
        As for `to_survey`. "apparent_chargeability" takes the data's ``chargeability``.
    dim : {2, 3}, optional
        With 2, places are distance along the line and z; with 3, x, y and z. By default they are as
        in the scheme.

    Returns
    -------
    simpeg.Data
        Real data are on a DC survey. Complex data, or several, are on a `SpectralSurvey`.
    """
    column = "chargeability" if data_type == _CHARGEABILITY else "apparent_resistivity"
    sets = _checked_sets(data, column)
    survey = to_survey(sets[0].scheme, data_type=data_type, dim=dim)
    if data_type == _CHARGEABILITY:
        deviations = _or_zeros(sets[0].chargeability_error, survey.nD)
        return simpeg.Data(
            survey, np.array(sets[0].chargeability), standard_deviation=np.array(deviations)
        )
    scale = 1 / sets[0].scheme.geometric_factors if data_type == "volt" else 1.0
    values, errors = [], []
    spectral = len(sets) > 1 or np.iscomplexobj(sets[0].apparent_resistivity)
    for one in sets:
        values.append(one.amplitude * scale)
        errors.append(np.abs(values[-1]) * _or_zeros(one.relative_error, len(one)))
        if spectral:
            values.append(one.phase)
            errors.append(_or_zeros(one.phase_error, len(one)))
    if spectral:
        survey = SpectralSurvey(survey, [one.frequency for one in sets])
    return simpeg.Data(survey, np.concatenate(values), standard_deviation=np.concatenate(errors))


def from_data(
    data: simpeg.Data, *, frequency: float | None = None, surface: ArrayLike | None = None
) -> Data:
    """Convert SimPEG data to apparent resistivities with their errors, row for row.

    Parameters
    ----------
    data : simpeg.Data
        Voltages or apparent resistivities, on a DC survey or a `SpectralSurvey`. Apparent
        chargeabilities fill ``chargeability``, and leave the resistivities NaN.
    frequency : float, optional
        Which frequency to take, in Hz, if there are several.
    surface : float or array, optional
        The ground above buried electrodes, as for `karst_ext.ert.Scheme`.

    Returns
    -------
    karst_ext.ert.Data
        Complex if the survey is a `SpectralSurvey`.
    """
    if not isinstance(data, simpeg.Data):
        raise InputError(f"data must be a simpeg.Data, not {type(data).__module__} data")
    survey, phase, phase_error = data.survey, None, None
    values, errors = data.dobs, data.standard_deviation
    if isinstance(survey, SpectralSurvey):
        index = _frequency_index(survey.frequencies, frequency)
        both = np.reshape([values, errors], (2, len(survey.frequencies), 2, -1))[:, index]
        (values, phase), (errors, phase_error) = both
        survey, frequency = survey.dc_survey, survey.frequencies[index]
    scheme = from_survey(survey, surface=surface)
    if (charged := chargeability_rows(survey)).any():
        if not charged.all():
            raise InputError("the survey mixes chargeabilities with other data: part them")
        return Data(
            scheme,
            np.full(len(scheme), np.nan),
            chargeability=values,
            chargeability_error=errors if errors.any() else None,
        )
    amplitude = values / data_per_ohm(survey, scheme) * scheme.geometric_factors
    return Data(
        scheme,
        amplitude if phase is None else amplitude * np.exp(1j * phase),
        relative_error=errors / np.abs(np.where(values, values, np.nan)) if errors.any() else None,
        phase_error=phase_error if np.any(phase_error) else None,
        frequency=frequency or 0.0,
    )


def data_per_ohm(survey: dc.Survey, scheme: Scheme) -> FloatArray:
    """What turns each resistance of ``from_survey(survey)`` into the survey's datum."""
    factors = scheme.geometric_factors.copy()
    for (source, receiver), rows in survey.get_all_slices().items():
        if receiver.data_type != "apparent_resistivity":
            factors[rows] = 1.0
        elif source in receiver.geometric_factor:
            with np.errstate(divide="ignore"):
                factors[rows] = 1 / receiver.geometric_factor[source]
        factors[rows] *= source.current[0]
    return factors


def chargeability_rows(survey: dc.Survey) -> BoolArray:
    """Which of a survey's data are apparent chargeabilities."""
    receivers = [receiver for source in survey.source_list for receiver in source.receiver_list]
    kinds = [receiver.data_type == _CHARGEABILITY for receiver in receivers]
    return np.repeat(kinds, [receiver.nD for receiver in receivers])


def electrode_places(survey: dc.Survey) -> FloatArray:
    """(n_data, 4, dim) places of A, B, M and N as they now are. A pole stands for both of its pair.

    The survey's own ``locations_a`` and so on do not follow a source or receiver that is moved.
    """
    blocks = []
    for source in survey.source_list:
        a, b = np.atleast_2d(source.location)[[0, -1]]
        for receiver in source.receiver_list:
            is_dipole = isinstance(receiver, dc.receivers.Dipole)
            m, n = receiver.locations if is_dipole else (receiver.locations,) * 2
            blocks.append(np.stack(np.broadcast_arrays(a, b, m, n), axis=1))
    return np.concatenate(blocks)


def checked_frequencies(frequencies: ArrayLike) -> FloatArray:
    """One or more frequencies as a flat array."""
    hertz = np.atleast_1d(_checks.non_negative("frequencies", frequencies))
    if hertz.ndim != 1 or not len(hertz):
        raise InputError(f"frequencies must be one number or a list, not of shape {hertz.shape}")
    return hertz


def _poles_first(abmn: IntArray) -> tuple[IntArray, FloatArray]:
    """Rows with neither A nor M remote, and the sign that this puts on each resistance."""
    remote_a, remote_b, remote_m, remote_n = (abmn < 0).T
    either = remote_a | remote_m
    swaps = np.column_stack([either & ~remote_b, either & ~remote_n])
    pairs = abmn.reshape(-1, 2, 2)
    swapped = np.where(swaps[:, :, None], pairs[:, :, ::-1], pairs)
    return swapped.reshape(-1, 4), (-1.0) ** swaps.sum(axis=1)


def _receiver(places: FloatArray, abmn: IntArray, data_type: str) -> dc.receivers.BaseRx:
    if abmn[0, 3] < 0:
        return dc.receivers.Pole(places[abmn[:, 2]], data_type=data_type)
    return dc.receivers.Dipole(places[abmn[:, 2]], places[abmn[:, 3]], data_type=data_type)


def checked_survey(survey: dc.Survey) -> dc.Survey:
    """The DC survey that this is or holds, if its sources and receivers can be modelled."""
    if isinstance(survey, SpectralSurvey):
        return survey.dc_survey
    if not isinstance(survey, dc.Survey) or not survey.nD:
        raise InputError(f"survey must be a SimPEG DC survey with data, not {survey!r}")
    for source in survey.source_list:
        if not isinstance(source, dc.sources.Pole | dc.sources.Dipole):
            raise InputError(f"sources must be poles or dipoles, not {type(source).__name__}")
        for receiver in source.receiver_list:
            _checks.choice("a receiver's data_type", receiver.data_type, _DATA_TYPES)
            _checks.choice("a receiver's projField", receiver.projField, ("phi",))
    return survey


def _checked_sets(data: Data | Sequence[Data], column: str) -> list[Data]:
    sets = list(data) if isinstance(data, Sequence) else [data]
    if not sets or not all(isinstance(one, Data) for one in sets):
        raise InputError("data must be a karst_ext.ert.Data, or a list with one per frequency")
    if column == "chargeability" and (len(sets) > 1 or sets[0].chargeability is None):
        raise InputError("apparent chargeabilities need one Data that has a chargeability")
    for one in sets:
        for name in ("electrodes", "abmn"):
            if not np.array_equal(getattr(one.scheme, name), getattr(sets[0].scheme, name)):
                raise InputError(f"data at all frequencies must share one scheme: {name} differ")
        if gaps := np.isnan(getattr(one, column)).sum():
            raise InputError(
                f"{gaps} readings are NaN, which SimPEG cannot invert: drop them with "
                f"data.subset(np.isfinite(data.{column}))"
            )
    return sets


def _frequency_index(frequencies: FloatArray, frequency: float | None) -> int:
    if frequency is None and len(frequencies) == 1:
        return 0
    if frequency is None or not np.isclose(frequencies, frequency).any():
        raise InputError(f"frequency must be one of {frequencies.tolist()}, not {frequency}")
    return int(np.abs(frequencies - frequency).argmin())


def _or_zeros(errors: Array | None, n: int) -> Array:
    return np.zeros(n) if errors is None else errors
