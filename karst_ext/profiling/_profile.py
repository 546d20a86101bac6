"""Combined-profile curves from resistivity data, and what they show."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, ert
from .._checks import BoolArray, FloatArray
from .._errors import InputError, argument, keyword, warn
from .._numerics.robust import fill_with_median
from .._progress import progress_bar
from ..geology import Ground
from ._estimation import judge
from ._features import Crossing, Curves, Low, Pair
from ._layout import MIN_STATIONS, layout_of
from ._noise import FALSE_ALARM_RATE, Noise
from ._refine import SHAPES, BodyFit, fit
from ._search import Search
from ._targets import IsolatedTarget, Target, anomalies
from ._templates import bank_of

#: A change of slope, in radians, that moves readings by about a percent.
_NOTABLE_BEND = 0.03
#: How far a spacing that is asked for may be from one in the data, as a fraction.
_NEAR_ENOUGH = 0.02


class CombinedProfile:
    """The AMN and MNB curves of one line, and their interpretation (Liu et al. 2018).

    Parameters
    ----------
    data : karst_ext.ert.Data
        Any readings that include both pole-dipole directions, in any order and polarity. Other
        arrays are ignored, repeats are averaged, and complex values give their amplitude.
    relative_error : float, optional
        The noise of every reading, as a fraction, to be taken as it is. By default the data's
        own errors are used, raised where the curves are clearly rougher than they allow; and
        if the data have none, the noise is estimated from the curves.
    correct_terrain : bool, default False
        Divide each reading by that of uniform ground under the same topography. Uncorrected, a
        valley gives a normal crossing and a ridge a reverse one.

    Attributes
    ----------
    data : karst_ext.ert.Data
        The data as given.
    curves : tuple of Curves
        One `Curves` for each spacing that has both directions, by rising AO.

    References
    ----------
    Liu, Gan, Zhou and Zhang (2018), doi:10.11932/karst2017y39.
    """

    def __init__(
        self,
        data: ert.Data,
        *,
        relative_error: float | None = None,
        correct_terrain: bool = False,
    ) -> None:
        _checks.instance("data", data, ert.Data)
        if relative_error is not None:
            relative_error = _checks.positive_number("relative_error", relative_error)
            if relative_error >= 1:
                raise InputError(
                    f"{argument('relative_error')} is a fraction, so {relative_error:g} is too "
                    f"large: for {relative_error:g}% give {relative_error / 100:g}"
                )
        self.data = data
        self._given_error = relative_error
        self._layout = layout = layout_of(data.scheme)
        #: What uniform ground reads at each station, over its resistivity.
        self._terrain = np.ones((len(layout.positions), 2))
        bend = _sharpest_bend(data.scheme)
        if correct_terrain and bend > 0:
            self._terrain = _terrain_effect(data.scheme)
        elif bend > _NOTABLE_BEND:
            warn(
                "the line has topography, which makes crossings of its own: remove them with "
                f"{keyword('correct_terrain', True)}"
            )
        self._load(gaps=False)

    def __repr__(self) -> str:
        return f"CombinedProfile(AO = {', '.join(f'{curves.ao:g}' for curves in self.curves)} m)"

    @property
    def relative_error(self) -> float:
        """The median noise of one reading, as a fraction: given, recorded or estimated."""
        return self._noise.typical

    @property
    def threshold(self) -> float:
        """The least strength of a target. Noise alone passes it on at most 5% of lines."""
        return self._search().threshold

    def curves_at(self, ao: float, mn: float | None = None) -> Curves:
        """Select the curves of one spacing.

        Parameters
        ----------
        ao : float
            The spacing AO in m, to within 2%.
        mn : float, optional
            The length of MN in m. It is needed only if that AO was measured with several.

        Returns
        -------
        Curves
            The apparent resistivities from A and from B.
        """
        return self.curves[self._index(ao, mn)]

    def by_direction(self) -> tuple[ert.Data, ert.Data]:
        """Split the values of the curves by the side that the current is on.

        Returns
        -------
        from_a, from_b : karst_ext.ert.Data
            The AMN and the MNB readings, with repeats averaged and any terrain correction made.
        """
        slots, first = np.unique(self._layout.slots, return_index=True)
        scheme = self.data.scheme.subset(self._layout.rows[first])
        data = ert.Data(scheme, np.exp(self._values.ravel()[slots]), frequency=self.data.frequency)
        return data.subset(slots % 2 == 0), data.subset(slots % 2 == 1)

    def crossings(
        self, ao: float | None = None, mn: float | None = None, *, weak: bool = False
    ) -> list[Crossing]:
        """Find where the two curves cross, at one spacing or at all.

        Positions are interpolated linearly between stations, after smoothing as far as the noise
        calls for.

        Parameters
        ----------
        ao : float, optional
            The spacing AO in m. By default all spacings are searched.
        mn : float, optional
            The length of MN in m. It is needed only if that AO was measured with several.
        weak : bool, default False
            Whether to list also those that do not stand clear of the noise.

        Returns
        -------
        list of Crossing
            The strongest first.
        """
        # Each of two sides, in either sense, has about four independent widths to try.
        chance = np.sqrt(FALSE_ALARM_RATE / (2 * len(self._values))) / 4
        threshold = -np.inf if weak else self._noise.threshold(chance, sides=2)
        found = [
            crossing for pair in self._chosen(ao, mn) for crossing in pair.crossings(threshold)
        ]
        return sorted(found, key=lambda crossing: -crossing.strength)

    def lows(self, ao: float | None = None, mn: float | None = None) -> list[Low]:
        """Find the synchronous lows that stand clear of the noise, at one spacing or at all.

        Parameters
        ----------
        ao : float, optional
            The spacing AO in m. By default all spacings are searched.
        mn : float, optional
            The length of MN in m. It is needed only if that AO was measured with several.

        Returns
        -------
        list of Low
            The strongest first.
        """
        threshold = self._noise.threshold(FALSE_ALARM_RATE / (3 * len(self._values)))
        found = [low for pair in self._chosen(ao, mn) for low in pair.lows(threshold)]
        return sorted(found, key=lambda low: -low.strength)

    def targets(self) -> list[Target]:
        """Find the anomalies, conductive and resistive, and follow them across the spacings.

        A matched filter weighs all spacings at once. Position, depth and dip then follow the rules
        of Liu et al. (2018).

        Returns
        -------
        list of Target
            Those whose strength passes `threshold`, the strongest first.
        """
        return [anomaly.target for anomaly in self._anomalies]

    def peak_strength(self, *, conductive: bool | None = None) -> float:
        """Score the line's best-matching anomaly, even if it is below `threshold`.

        To compare lines, give each the same ``relative_error``, or see `with_readings`.

        Parameters
        ----------
        conductive : bool, optional
            True or False limits it to that kind of anomaly. By default either counts.

        Returns
        -------
        float
            The strength, in standard deviations of the noise.
        """
        scores = self._search().scores()
        if conductive is not None:
            scores = scores[bank_of(self._layout).conductive == conductive]
        return float(scores.max())

    def with_readings(self, apparent_resistivity: ArrayLike) -> "CombinedProfile":
        """Put other values on the same scheme, with this line's gaps, terrain and noise.

        Their strengths can be compared with this line's, as for simulated barren ground.

        Parameters
        ----------
        apparent_resistivity : (n_data,) array
            In ohm m, one for each reading of ``data``.

        Returns
        -------
        CombinedProfile
            The profile of those values.
        """
        other = object.__new__(CombinedProfile)
        other.data = ert.Data(self.data.scheme, apparent_resistivity)
        other._layout, other._terrain = self._layout, self._terrain
        other._load(np.isnan(self._values))
        other._noise = replace(
            self._noise, reading=np.where(np.isnan(other._values), np.inf, self._noise.reading)
        )
        return other

    def refine(
        self, target: Target, shape: str | None = None, *, progress: bool = False
    ) -> BodyFit:
        """Fit one of `targets` with a body, as `karst_ext.interpretation.interpret` would.

        Topography, uneven soil and rock, and the line's other bodies are fitted with it. The body
        is taken to be there, however unlikely that is. It takes some seconds.

        Parameters
        ----------
        target : Target
            One of this profile's own.
        shape : {"cave", "slab"}, optional
            By default a slab if the target dips, and otherwise the likelier of the two.
        progress : bool, default False
            Whether to show a progress bar.

        Returns
        -------
        BodyFit
            The body's place, size and resistivity, with their standard deviations.
        """
        anomaly = next((found for found in self._anomalies if found.target == target), None)
        if anomaly is None:
            raise InputError(f"{argument('target')} must be one of this profile's own targets()")
        if shape is not None:
            shapes = [_checks.choice("shape", shape, SHAPES)]
        else:
            shapes = list(SHAPES) if target.dip_direction == "undetermined" else ["slab"]
        data = self.data.subset(self._layout.rows)
        with progress_bar(progress, f"Fitting at {target.x:.0f} m", None) as bar:
            return fit(data, self.relative_error, anomaly.source, shapes, bar.update)

    @cached_property
    def _anomalies(self) -> list[IsolatedTarget]:
        sources = self._search().sources()
        return anomalies(sources, self._pairs_without) if sources else []

    def _search(self) -> Search:
        return Search(self._layout, self._values, self._noise)

    @cached_property
    def _noise(self) -> Noise:
        if self._given_error is not None:
            return Noise.uniform(self._values, self._given_error)
        return judge(self._layout, self._values, self._recorded_errors())

    def _recorded_errors(self) -> FloatArray | None:
        if self.data.relative_error is None:
            return None
        errors = self._layout.gather(self.data.relative_error)
        if not (errors > 0).any():
            return None
        # Stacking errors of zero, or nearly, are luck and not accuracy.
        return np.maximum(fill_with_median(errors), np.median(errors[errors > 0]) / 3)

    @cached_property
    def _pairs(self) -> list[Pair]:
        return self._pairs_without(0.0)

    def _pairs_without(self, effect: FloatArray | float) -> list[Pair]:
        values = self._values - effect
        return [Pair(self._layout, number, values, self._noise) for number in self._drawn]

    def _chosen(self, ao: float | None, mn: float | None) -> list[Pair]:
        if ao is None and mn is not None:
            raise InputError(
                f"{argument('mn')} picks among the curves of one {argument('ao')}: give "
                f"{argument('ao')} too"
            )
        return self._pairs if ao is None else [self._pairs[self._index(ao, mn)]]

    def _index(self, ao: float, mn: float | None) -> int:
        have = np.array([(curves.ao, curves.mn) for curves in self.curves])
        misfit = np.abs(have[:, 0] / _checks.positive_number("ao", ao) - 1)
        if mn is not None:
            misfit += np.abs(have[:, 1] / _checks.positive_number("mn", mn) - 1)
        (matches,) = np.nonzero((misfit == misfit.min()) & (misfit <= _NEAR_ENOUGH))
        if len(matches) == 1:
            return int(matches[0])
        if len(matches):
            lengths = ", ".join(f"{length:g}" for length in have[matches, 1])
            raise InputError(
                f"AO = {ao:g} m was measured with MN = {lengths} m: choose one by {keyword('mn')}"
            )
        wanted = f"AO = {ao:g} m" + ("" if mn is None else f" and MN = {mn:g} m")
        listed = ", ".join(f"{a:g} ({m:g})" for a, m in have)
        raise InputError(f"there are no curves with {wanted}; AO (MN) can be {listed}")

    def _load(self, gaps: BoolArray | bool) -> None:
        """Put the data on the layout, and make curves of the spacings that have enough."""
        layout, amplitude = self._layout, self.data.amplitude
        if n_bad := int((amplitude[layout.rows] <= 0).sum()):
            warn(
                f"{n_bad} of {len(layout.rows)} readings are zero or negative, and are left as "
                "gaps: check their polarity and contacts",
                stacklevel=3,
            )
        resistivity = layout.gather(np.where(amplitude > 0, amplitude, np.nan))
        resistivity = np.where(gaps | ~(self._terrain > 0), np.nan, resistivity / self._terrain)
        self._values = np.log(resistivity)
        n_complete = np.bincount(layout.spacing_index, np.isfinite(resistivity).all(axis=1))
        self._drawn = np.flatnonzero(n_complete >= MIN_STATIONS).tolist()
        if not self._drawn:
            n_a, n_b = np.isfinite(resistivity).sum(axis=0)
            raise InputError(
                f"only {n_a} readings from A and {n_b} from B have positive values: a combined "
                f"profile needs both directions at {MIN_STATIONS} or more stations"
            )
        columns = _checks.numbers("curves", np.vstack([layout.x, resistivity.T]))
        self.curves = tuple(
            Curves(*layout.spacings[number], *columns[:, layout.spans[number]])
            for number in self._drawn
        )


@lru_cache(maxsize=4)
def _sharpest_bend(scheme: ert.Scheme) -> float:
    """The range of the ground's slope along the line, in radians."""
    x, _, z = scheme.line_coordinates[scheme.in_spread].T
    order = np.argsort(x)
    return float(np.ptp(np.arctan2(np.diff(z[order]), np.diff(x[order]))).round(6))


@lru_cache(maxsize=4)
def _terrain_effect(scheme: ert.Scheme) -> FloatArray:
    return layout_of(scheme).gather(ert.simulate(Ground(1.0), scheme).amplitude)
