"""Layered ground under every sounding of a survey: what an inversion returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import ndtri

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, argument
from ._augers import AugerCheck
from ._calibrate import Calibration
from ._forward import eca_factors
from ._neighbours import link
from ._readings import Channels, prepare
from ._survey import Survey, checked_survey, subset_of, table
from ._track import resample

#: The share of a reading's sensitivity that lies below the depth of investigation.
_DEEP_SHARE = 0.3
#: The points at which a line across a map is sampled.
_N_STOPS = 4001


@dataclass(frozen=True, eq=False, init=False)
class Section:
    """A layered model for each sounding, with its fit to the readings.

    Attributes
    ----------
    survey : Survey
        The soundings.
    conductivity : (n, n_layers) array
        In S/m, from the top down. NaN under a sounding that has no model.
    thicknesses : (n, n_layers - 1) array
        In m. The last layer is a half-space.
    error : (n, n_coils) array
        The standard deviation of each reading, in S/m, as given or as estimated.
    inphase : bool
        Whether the in-phase readings were fitted too.
    depth_std, conductivity_std : array or None
        Standard deviations of `depths` in m and of the conductivity in S/m. They are None for a
        smooth model, whose layers only sample a continuous profile.
    flagged : (n,) array of bool
        True for each sounding that layered ground cannot explain, or that has no readings.
    bias : array or None
        What the meter's estimated errors add to each reading, in S/m, with any in-phase after the
        quadrature and in the same unit. None if the readings were taken as they are.
    calibration : Calibration or None
        The meter's errors as `invert_layers` estimated them. None if the survey was calibrated.
    augers : AugerCheck or None
        How the depths agree with the auger holes, if any were given.
    """

    survey: Survey
    conductivity: FloatArray
    thicknesses: FloatArray
    error: FloatArray
    inphase: bool
    depth_std: FloatArray | None
    conductivity_std: FloatArray | None
    flagged: BoolArray
    bias: FloatArray | None
    calibration: Calibration | None
    augers: AugerCheck | None

    def __init__(
        self,
        survey: Survey,
        conductivity: ArrayLike,
        thicknesses: ArrayLike,
        *,
        error: ArrayLike | None = None,
        inphase: bool = False,
        depth_std: ArrayLike | None = None,
        conductivity_std: ArrayLike | None = None,
        flagged: ArrayLike = False,
        bias: ArrayLike | None = None,
        calibration: Calibration | None = None,
        augers: AugerCheck | None = None,
    ) -> None:
        n, n_coils = checked_survey(survey).eca.shape
        n_layers = np.atleast_1d(_checks.numbers("conductivity", conductivity)).shape[-1]
        if error is None:
            error = prepare(survey, 1, inphase, None, None)[1].variance()[:, :n_coils] ** 0.5
        marks = table("flagged", flagged, (n,)).astype(bool)
        marks.flags.writeable = False
        layers, interfaces = (n, n_layers), (n, n_layers - 1)
        channels = (n, n_coils * (1 + bool(inphase)))
        _checks.assign(
            self,
            survey=survey,
            conductivity=table("conductivity", conductivity, layers),
            thicknesses=table("thicknesses", thicknesses, interfaces),
            error=table("error", np.where(np.isinf(error), np.nan, error), (n, n_coils)),
            inphase=Channels.of(survey, bool(inphase)).inphase,
            depth_std=None if depth_std is None else table("depth_std", depth_std, interfaces),
            conductivity_std=None
            if conductivity_std is None
            else table("conductivity_std", conductivity_std, layers),
            flagged=marks,
            bias=None if bias is None else table("bias", bias, channels, signed=True),
            calibration=calibration,
            augers=augers,
        )

    def __len__(self) -> int:
        return len(self.survey)

    def __repr__(self) -> str:
        return f"Section({len(self)} soundings, {self.conductivity.shape[1]} layers)"

    @property
    def depths(self) -> FloatArray:
        """The (n, n_layers - 1) depths of the interfaces between layers, in m."""
        return np.cumsum(self.thicknesses, axis=1)

    @property
    def predicted(self) -> FloatArray:
        """The model's low-induction ECa in S/m, with any `bias`, shaped like ``survey.eca``."""
        return self._predicted[:, : len(self.survey.coils)]

    @property
    def predicted_inphase(self) -> FloatArray | None:
        """The model's Re(Hs/Hp), if the in-phase was fitted."""
        coils = self.survey.coils
        return self._predicted[:, len(coils) :] / eca_factors(coils) if self.inphase else None

    @property
    def calibrated_survey(self) -> Survey:
        """The survey less any `bias`: what an ideal meter at the stated height would have read."""
        if self.bias is None:
            return self.survey
        coils, readings = self.survey.coils, self._observed - self.bias
        eca, inphase = np.hsplit(readings, [len(coils)])
        kept = inphase / eca_factors(coils) if self.inphase else self.survey.inphase
        return replace(self.survey, eca=eca, inphase=kept)

    @property
    def chi2(self) -> FloatArray:
        """Each sounding's mean squared residual, in units of `error`. NaN if it has no readings."""
        squares = ((self._observed - self._predicted) / self._error) ** 2
        return _ratio(np.nansum(squares, axis=1), np.isfinite(squares).sum(axis=1))

    @property
    def relative_misfit(self) -> FloatArray:
        """Each sounding's RMS residual over its RMS reading, both weighted by the errors."""
        signal, residual = (
            np.nansum((values / self._error) ** 2, axis=1)
            for values in (self._observed, self._observed - self._predicted)
        )
        return np.sqrt(_ratio(residual, signal))

    @cached_property
    def depth_of_investigation(self) -> FloatArray:
        """How deep each sounding sees, in m. Below this, the model is extrapolation.

        For every reading, the ground further down has either under 30% of the sensitivity, or too
        little for a change by the column's mean conductivity to exceed the reading's error.
        """
        spacings = [coil.spacing for coil in self.survey.coils]
        tops = np.append(0.0, np.geomspace(min(spacings) / 30, 8 * max(spacings), 27))
        blocks = np.array_split(np.arange(len(self)), 1 + len(self) // 2048)
        depth = np.concatenate([self._deepest_seen(rows, tops) for rows in blocks])
        return _checks.numbers("depth", depth)

    def depth_interval(self, probability: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Give a log-normal interval about each of `depths`.

        Parameters
        ----------
        probability : float, default 0.95
            The share of true depths that the intervals are to hold, between 0 and 1.

        Returns
        -------
        low, high : (n, n_layers - 1) array
            The shallow and the deep end, in m.

        Raises
        ------
        ValueError
            For a smooth section, which has no interfaces of its own.
        """
        if self.depth_std is None:
            raise InputError("a smooth section has no depth intervals: use invert_layers")
        probability = _checks.fraction("probability", probability)
        factor = np.exp(ndtri(0.5 + probability / 2) * _ratio(self.depth_std, self.depths))
        return self.depths / factor, self.depths * factor

    def interface(self, conductivity: float, *, direction: str = "either") -> FloatArray:
        """Find the depth at which each profile first passes a conductivity.

        A smooth profile is interpolated in ln conductivity between the middles of its layers.

        Parameters
        ----------
        conductivity : float
            The threshold, in S/m.
        direction : {"either", "falling", "rising"}, default "either"
            How conductivity must change with depth there. It falls under soil on limestone.

        Returns
        -------
        (n,) array
            Depths in m, and NaN where a profile does not pass the threshold.
        """
        level = _checks.positive_number("conductivity", conductivity)
        _checks.choice("direction", direction, ("either", "falling", "rising"))
        contrast = np.log(np.maximum(self.conductivity, 1e-300) / level)
        above, below = contrast[:, :-1], contrast[:, 1:]
        crosses = (above >= 0) & (below < 0) & (direction != "rising")
        crosses |= (above < 0) & (below >= 0) & (direction != "falling")
        depths = self.depths
        if self.depth_std is None:
            beneath = np.hstack([self.thicknesses[:, 1:], self.thicknesses[:, -1:]])
            share = _ratio(np.abs(above), np.abs(above - below))
            depths = depths - self.thicknesses / 2 + share * (self.thicknesses + beneath) / 2
        first = np.where(crosses, depths, np.inf).min(axis=1, initial=np.inf)
        return np.where(np.isfinite(first), first, np.nan)

    def conductivity_at(self, points: ArrayLike, *, surface: float | None = None) -> FloatArray:
        """Sample the section at points.

        Each point takes the nearest sounding that has a model, and points above the ground take its
        top layer.

        Parameters
        ----------
        points : (m, 2) or (m, 3) array
            In m, as ``survey.distance`` and z, or as x, y, z, with z up.
        surface : float, optional
            The z of the ground. By default it is at the survey's elevations.

        Returns
        -------
        (m,) array
            Conductivities in S/m.
        """
        points = np.atleast_2d(_checks.finite("points", points))
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError(
                f"{argument('points')} must be shaped (n, 2) or (n, 3), not {points.shape}"
            )
        on_line = points.shape[1] == 2
        places = self.survey.distance[:, None] if on_line else self.survey.locations[:, :2]
        modelled = np.flatnonzero(np.isfinite(self.conductivity).all(axis=1))
        rows = modelled[KDTree(places[modelled]).query(points[:, :-1])[1]]
        ground = (
            self.survey.elevation[rows] if surface is None else _checks.finite("surface", surface)
        )
        return self._sampled(rows, (ground - points[:, -1])[:, None])[:, 0]

    def mean_conductivity(self, depths: ArrayLike) -> FloatArray:
        """Average the conductivity over depth slices.

        Parameters
        ----------
        depths : sequence of float
            The slices' boundaries in m, rising, such as ``[0, 0.5, 1, 2]``.

        Returns
        -------
        (n, len(depths) - 1) array
            Each slice's conductance over its thickness, in S/m.
        """
        edges = _checks.non_negative("depths", depths)
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise InputError(f"{argument('depths')} must be two or more depths, each deeper")
        bounds = np.pad(self.depths, ((0, 0), (1, 1)), constant_values=(0, np.inf))
        shares = (np.diff(bounds.clip(top, base)) / (base - top) for top, base in pairwise(edges))
        return np.column_stack([np.vecdot(share, self.conductivity) for share in shares])

    def along(self, line: ArrayLike) -> "Section":
        """Cut a section out of a map, along a line.

        Parameters
        ----------
        line : (k, 2) array
            The x and y of two or more corners, in m.

        Returns
        -------
        Section
            The soundings nearest to the line, at their distance along it. Auger holes beside the
            line come along.
        """
        corners = _checks.finite("line", line)
        if corners.ndim != 2 or corners.shape[1] != 2 or not np.ptp(corners, axis=0).any():
            raise InputError(f"{argument('line')} must be the x and y of two or more points")
        knots = np.append(0.0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        distances = np.linspace(0, knots[-1], _N_STOPS)
        stops = KDTree(resample(knots, corners, distances))
        plan = self.survey.locations[:, :2]
        footprint = max(coil.spacing for coil in self.survey.coils)
        gaps, rows = KDTree(plan).query(stops.data)
        reach = max(footprint, np.percentile(np.append(link(plan).lengths, 0.0), 90))
        if not (rows := np.unique(rows[gaps <= reach])).size:
            raise InputError(
                f"{argument('line')} passes {gaps.min():.4g} m from the nearest sounding: give x "
                "and y as in the survey"
            )
        along = distances[stops.query(plan[rows])[1]]
        rows, along = rows[np.argsort(along, kind="stable")], np.sort(along)
        cut, augers = self.subset(rows), self.augers
        if augers is not None:
            gaps, nearest = stops.query(augers.places)
            places = np.outer(np.where(gaps <= reach, distances[nearest], np.nan), [1, 0])
            augers = replace(augers, places=places)
        places = np.column_stack([along, 0 * along, cut.survey.elevation])
        return replace(cut, survey=replace(cut.survey, locations=places, crs=None), augers=augers)

    def subset(self, rows: ArrayLike | slice) -> "Section":
        """Select some of the soundings.

        Parameters
        ----------
        rows : array of bool or int, or slice
            A mask, the indices or a slice of the soundings to keep.

        Returns
        -------
        Section
            Those soundings, with their models.
        """
        names = "conductivity", "thicknesses", "error", "depth_std", "conductivity_std", "flagged"
        tables = subset_of(self, (*names, "bias"), rows)
        return replace(self, survey=self.survey.subset(rows), **tables)

    @property
    def _channels(self) -> Channels:
        return Channels(self.survey.coils, self.inphase)

    @property
    def _observed(self) -> FloatArray:
        return self._channels.observed(self.survey)

    @property
    def _error(self) -> FloatArray:
        return np.tile(self.error, 2) if self.inphase else self.error

    @cached_property
    def _predicted(self) -> FloatArray:
        ideal = self._channels(self.conductivity, self.thicknesses)[0]
        return _checks.numbers("predicted", ideal if self.bias is None else ideal + self.bias)

    def _sampled(self, rows: IntArray, depths: FloatArray) -> FloatArray:
        """The conductivity at depths, (n_rows, k) or (k,), under these soundings."""
        layer = np.zeros((len(rows), depths.shape[-1]), int)
        base = np.zeros((len(rows), 1))
        for thickness in self.thicknesses.T:
            base += thickness[rows, None]
            layer += depths >= base
        return self.conductivity[rows[:, None], layer]

    def _deepest_seen(self, rows: IntArray, tops: FloatArray) -> FloatArray:
        middles = np.append((tops[:-1] + tops[1:]) / 2, tops[-1])
        conductivity = np.maximum(self._sampled(rows, middles), 1e-9)
        slopes = self._channels(conductivity, np.diff(tops), len(tops))[1] / conductivity[:, None]
        below = np.cumsum(np.abs(slopes[..., ::-1]), axis=2)[..., ::-1]
        weighted = np.sum(np.abs(slopes) * conductivity[:, None], axis=2) / below[..., 0]
        needed = np.maximum(_DEEP_SHARE * below[..., 0], self._error[rows] / weighted)
        needed[np.isnan(self._observed[rows])] = np.nan
        strength = np.fmax.reduce(below / needed[..., None], axis=1, initial=1e-30)
        # Strength falls with depth, so each layer is seen wholly, in part or not at all.
        upper, lower = np.log(strength[:, :-1]), np.log(strength[:, 1:])
        seen = np.clip(upper / np.maximum(upper - lower, 1e-12), 0, 1) @ np.diff(tops)
        return np.where(np.isfinite(conductivity[:, 0]), seen, np.nan)


def _ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    return numerator / np.where(denominator > 0, denominator, np.nan)
