"""How a real meter departs from an ideal one, and by how much it is expected to.

A channel reads gain * ideal + offset + drift * time, where the ideal reading is that of coils at
their true height, and time runs from -1/2 to 1/2 over the survey.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._checks import Array, BoolArray, FloatArray, IntArray
from .._numerics.geometry import principal_axes
from ._calibrate import Calibration
from ._coils import eca_factors
from ._readings import Channels, Observations, nominal_absolute_error
from ._survey import Survey

#: A judgement: a few per cent for a meter from the factory. `_SCALES` let it be 0.3% to 40%.
_GAIN_STD = 0.05
#: In S/m. Von Hebel (2014, report, Forschungszentrum Jülich) found operator and setup to shift
#: readings by up to 10 mS/m, which is taken as five standard deviations.
_OFFSET_STD = 2e-3
#: The offset of an in-phase reading, as Hs/Hp. The CMD files of docs/validation/ read about 2 ppt
#: on ground whose induction gives almost none.
_INPHASE_STD = 2e-3
#: A judgement: 5 cm for a meter on the ground, and 10 cm for one carried at the hip.
_HEIGHT_STD, _HEIGHT_SHARE = 0.05, 0.05
#: Meters differ widely, so the deviations of gains and offsets are multiplied by one of these. It
#: is log-normal with a deviation of a factor of three, and the readings choose it.
_SCALES = 2.0 ** np.arange(-4, 4)
_SCALE_ODDS = np.exp(-0.5 * (np.log(_SCALES) / np.log(3)) ** 2)
#: Judgements: one meter in ten has a single faulty coil, and one height in ten is a blunder.
_FAULT_CHANCE, _COIL_FAULT, _HEIGHT_FAULT = 0.1, 5.0, 4.0
#: A meter counts as exact if its errors are within this share of the usual ones.
_EXACT_SCALE = 0.02
#: The most channels that are each tested for being the faulty one.
_MAX_SUSPECTS = 8
#: In m: small against any coil spacing, and large against the Hankel rule's error.
_HEIGHT_NUDGE = 1e-3


@dataclass(frozen=True)
class Hypotheses:
    """Normal priors on a meter's errors, of which one is true. The first is an exact meter.

    Each has a row of ``variances``, a probability, and the channel that it takes as ``faulty``,
    or -1. The ``hopeful`` ones take the meter or its height as exact. They keep the readings from
    being corrected for no reason, but have no say in the uncertainty.
    """

    variances: FloatArray
    probabilities: FloatArray
    faulty: IntArray
    hopeful: BoolArray


@dataclass(frozen=True)
class Meter:
    """The errors of a survey's channels, as unknowns in units of their usual size.

    They are a gain common to all; each channel's gain, then offset, then drift; and the height.
    """

    channels: Channels
    times: FloatArray

    @classmethod
    def of(cls, survey: Survey, channels: Channels) -> "Meter":
        """Without time stamps, the survey is taken to have advanced along its long axis."""
        plan = survey.locations[:, :2] - survey.locations[:, :2].mean(axis=0)
        times = (plan @ principal_axes(plan)[0])[:, None] if len(plan) > 1 else np.zeros((1, 1))
        if survey.times is not None and np.isfinite(survey.times).any(axis=0).all():
            times = survey.times.reshape(len(survey), -1)
        first, last = np.nanmin(times, axis=0), np.nanmax(times, axis=0)
        times = np.nan_to_num((times - (first + last) / 2) / np.maximum(last - first, 1e-9))
        return cls(
            channels, np.tile(np.broadcast_to(times, survey.eca.shape), 1 + channels.inphase)
        )

    @property
    def n_channels(self) -> int:
        return self.times.shape[1]

    @cached_property
    def usual(self) -> FloatArray:
        """The standard deviation of each error: of ln gain, in S/m, and in m."""
        coils = self.channels.coils
        factors = eca_factors(coils)
        # An offset is four times the noise floor at 10 kHz, and stays so at low frequencies, whose
        # ECa is a far smaller field. Like that floor, it is at most a small part of the primary.
        offsets = np.maximum(4 * nominal_absolute_error(coils), _OFFSET_STD)
        offsets = np.minimum(offsets, 0.04 * factors)
        if self.channels.inphase:
            offsets = np.append(offsets, np.maximum(offsets, _INPHASE_STD * factors))
        height = _HEIGHT_STD + _HEIGHT_SHARE * np.mean([coil.height for coil in coils])
        # Drift is a change of offset, and is taken to be half its size from start to end.
        return np.r_[np.full(1 + self.n_channels, _GAIN_STD), offsets, offsets / 2, height]

    @property
    def shifts(self) -> slice:
        """Which unknowns are the offsets and the drifts."""
        return slice(1 + self.n_channels, 1 + 3 * self.n_channels)

    @property
    def lowest_height(self) -> float:
        """The last unknown, when a coil touches the ground."""
        return -min(coil.height for coil in self.channels.coils) / self.usual[-1]

    def hypotheses(self, errors: FloatArray) -> Hypotheses:
        """The priors to choose from. The channels with the largest offsets are the suspects."""
        m = self.n_channels
        suspects = np.argsort(-np.abs(errors[1 + m : 1 + 2 * m]), kind="stable")[:_MAX_SUSPECTS]
        channels = np.r_[-1, -1, suspects]
        chances = np.r_[1 - 2 * _FAULT_CHANCE, _FAULT_CHANCE, 0 * suspects + _FAULT_CHANCE / m]
        scale, fault = np.indices((len(_SCALES), len(channels))).reshape(2, -1)
        columns = np.ones(len(scale)), _SCALES[scale], _HEIGHT_FAULT ** (fault == 1)
        widths, faulty = np.repeat(np.transpose(columns), [1, 3 * m, 1], axis=1), channels[fault]
        own = np.flatnonzero(faulty >= 0), 1 + m + faulty[faulty >= 0]
        widths[own] = np.maximum(widths[own], _COIL_FAULT)
        odds = _SCALE_ODDS[scale] * chances[fault]
        level = widths[fault != 1]
        level[:, -1] = _EXACT_SCALE
        # Before the readings are seen, each of these three kinds is as likely as the others.
        kinds = np.full((1, len(errors)), _EXACT_SCALE), level, widths
        shares = [np.ones(1), *(part / part.sum() for part in (odds[fault != 1], odds))]
        return Hypotheses(
            np.vstack(kinds) ** 2,
            np.concatenate(shares) / 3,
            np.r_[-1, faulty[fault != 1], faulty],
            np.arange(1 + len(level) + len(widths)) <= len(level),
        )

    def raised(self, errors: FloatArray) -> Channels:
        """The channels at their true height."""
        return replace(self.channels, lift=float(errors[-1] * self.usual[-1]))

    def nudged(self, errors: FloatArray) -> tuple[Channels, float]:
        """The channels a little higher than `raised`, and by how much of the last unknown."""
        nudge = _HEIGHT_NUDGE / self.usual[-1]
        return self.raised(np.append(errors[:-1], errors[-1] + nudge)), nudge

    def lines(self, errors: FloatArray, times: Array | float) -> tuple[FloatArray, FloatArray]:
        """The gains (..., 1, m), and the offsets (..., n, m) at these times, of errors (..., k)."""
        values = (errors * self.usual)[..., None, :]
        m = self.n_channels
        gains, offsets, drifts = (values[..., 1 + i * m : 1 + (i + 1) * m] for i in range(3))
        return np.exp(values[..., :1] + gains), offsets + drifts * times

    def read(self, errors: FloatArray, conductivity: FloatArray, thicknesses: FloatArray) -> Array:
        """What the meter reads over this ground under each sounding, (n, m)."""
        gains, offsets = self.lines(errors, self.times)
        return gains * self.raised(errors)(conductivity, thicknesses)[0] + offsets

    def corrected(self, errors: FloatArray, readings: Observations) -> Observations:
        """What an ideal meter at the true height would have read."""
        gains, offsets = self.lines(errors, self.times)
        observed = np.where(readings.present, (readings.observed - offsets) / gains, 0.0)
        return Observations(observed, readings.known / gains**2, readings.parts / gains**2)

    def slopes(
        self, errors: FloatArray, rows: IntArray, conductivity: FloatArray, thicknesses: FloatArray
    ) -> FloatArray:
        """How each unknown moves the `corrected` readings over this ground, (n, m, k)."""
        ideal = self.raised(errors)(conductivity, thicknesses)[0][..., None]
        higher, nudge = self.nudged(errors)
        by_height = (higher(conductivity, thicknesses)[0][..., None] - ideal) / nudge
        own = np.eye(self.n_channels)
        by_offset = own / self.lines(errors, 0.0)[0] + 0 * ideal
        parts = ideal, ideal * own, by_offset, by_offset * self.times[rows, :, None]
        return -np.dstack([np.dstack(parts) * self.usual[:-1], by_height])

    def calibration(
        self, errors: FloatArray, covariance: FloatArray, faulty: BoolArray
    ) -> Calibration:
        """The correction of the quadrature in the middle of the survey, with its deviations."""
        coils, m = self.channels.coils, self.n_channels
        gain, offset = (values[0, : len(coils)] for values in self.lines(errors, np.zeros(m)))
        scaled = covariance * np.outer(self.usual, self.usual)
        variances, own = np.diag(scaled), 1 + np.arange(len(coils))
        return Calibration(
            coils,
            1 / gain,
            -offset / gain,
            np.full(len(coils), np.nan),
            height=float(errors[-1] * self.usual[-1]),
            gain_std=np.sqrt(variances[0] + variances[own] + 2 * scaled[0, own]) / gain,
            offset_std=np.sqrt(variances[m + own]) / gain,
            height_std=float(np.sqrt(variances[-1])),
            faulty=tuple(coil for coil, bad in zip(coils, faulty, strict=False) if bad),
        )
